"""The accuracy is read alike as a key and as an argument, and the argument overrides the key."""

import pickle

import pytest
from helpers.builders import pair

import enclosure as enc
from enclosure.viewfactors.options import RunOptions
from enclosure.viewfactors.reuse import key_of

MODEL = enc.Model(pair(), cases={"fine": {"accuracy": 1e-4}})


@pytest.mark.parametrize(
    ("given", "read"), [(1e-3, 1e-3), ("1 %", 0.01), ("1e-2", 0.01), (False, False), ("off", False)]
)
def test_it_is_understood(given, read):
    for found in MODEL.with_values({"accuracy": given}).accuracy, RunOptions(accuracy=given).accuracy_for(MODEL):
        assert (found, type(found)) == (read, type(read))


@pytest.mark.parametrize("given", [True, 0, 5, -0.1, "1 K", "high", float("nan"), [0.1]])
def test_a_bad_value_is_refused_with_the_choices(given):
    with pytest.raises(enc.ModelError, match=r"^accuracy is .* Give a share above 0 and below 1"):
        MODEL.with_values({"accuracy": given})
    with pytest.raises(enc.ModelError, match=r"^accuracy is .* Give a share above 0 and below 1"):
        enc.solve(MODEL, accuracy=given)


@pytest.mark.estimates
def test_the_argument_overrides_the_key():
    fine = MODEL.case("fine")
    assert RunOptions().accuracy_for(MODEL) is None
    assert RunOptions().accuracy_for(fine) == 1e-4
    assert RunOptions(accuracy=0.01).accuracy_for(fine) == 0.01
    assert RunOptions(accuracy=False).accuracy_for(fine) is False


def test_the_view_factors_do_not_depend_on_it():
    assert key_of(MODEL.case("fine"), 1e-3, "auto") == key_of(MODEL, 1e-3, "auto")


def test_a_model_that_was_pickled_without_the_key_has_none():
    old = enc.Model(pair())
    del vars(old)["accuracy"]
    assert pickle.loads(pickle.dumps(old)).with_values({"closed": False}).accuracy is None
