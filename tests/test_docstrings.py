"""Every public name has a numpydoc docstring that describes all of it, and every example in one is true."""

import doctest
import inspect

import pytest
from numpydoc.docscrape import NumpyDocString

import enclosure as enc

TOP = {name: getattr(enc, name) for name in enc.__all__ if callable(getattr(enc, name))}
TOP |= {f"catalogue.{name}": getattr(enc.catalogue, name) for name in enc.catalogue.__all__}
FUNCTIONS = {name: each for name, each in TOP.items() if not inspect.isclass(each)}
CLASSES = {name: each for name, each in TOP.items() if inspect.isclass(each)}
METHODS = {
    f"{owner}.{name}": method
    for owner, each in CLASSES.items()
    for name, method in inspect.getmembers(each, inspect.isroutine)
    if not name.startswith("_") and getattr(method, "__module__", "").startswith("enclosure")
}
EVERYTHING = TOP | METHODS


def sections(name):
    return NumpyDocString(inspect.getdoc(EVERYTHING[name]) or "")


def described(name, *headings):
    entries = [entry for heading in headings for entry in sections(name)[heading] if entry.desc]
    return {each.strip(" *") for entry in entries for each in entry.name.split(",")}


def parameters(name):
    if inspect.isclass(EVERYTHING[name]) and issubclass(EVERYTHING[name], BaseException):
        return {}
    found = inspect.signature(EVERYTHING[name]).parameters
    return {key: value for key, value in found.items() if key != "self" and not key.startswith("_")}


def is_made_by_the_package(name):
    """Users read such a class and never call it, so it lists attributes in place of parameters."""
    return name in CLASSES and described(name, "Attributes") and not described(name, "Parameters")


@pytest.mark.parametrize("name", EVERYTHING)
def test_every_parameter_is_described(name):
    assert sections(name)["Summary"]
    if not is_made_by_the_package(name):
        assert described(name, "Parameters", "Other Parameters") == set(parameters(name))


@pytest.mark.parametrize("name", CLASSES)
def test_every_attribute_is_described(name):
    public = [
        key for key in [*dir(CLASSES[name]), *getattr(CLASSES[name], "__dataclass_fields__", ())] if key[0] != "_"
    ]
    bare = {
        key
        for key in public
        if f"{name}.{key}" not in METHODS
        and not hasattr(BaseException, key)
        and not (hasattr(type(member := getattr(CLASSES[name], key, None)), "__get__") and member.__doc__)
    }
    assert bare <= described(name, "Parameters", "Attributes")


@pytest.mark.parametrize("name", FUNCTIONS | METHODS)
def test_every_result_is_described(name):
    returns_nothing = inspect.signature(EVERYTHING[name]).return_annotation in (None, "None")
    assert returns_nothing or sections(name)["Returns"] or sections(name)["Yields"]


@pytest.mark.parametrize("name", EVERYTHING)
def test_signatures_show_no_machinery(name):
    shown = " ".join(map(str, parameters(name).values()))
    assert not any(word in shown for word in ("lambda", "<function", " at 0x", "functools.partial"))


@pytest.mark.estimates
@pytest.mark.parametrize("name", [name for name in EVERYTHING if name in FUNCTIONS or sections(name)["Examples"]])
def test_the_examples_are_true(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    test = doctest.DocTestParser().get_doctest(inspect.getdoc(EVERYTHING[name]), {"enc": enc}, name, None, None)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(test)
    assert outcome.attempted > 0
    assert outcome.failed == 0
