"""Checking sensitivities against differences of whole solves."""

from pytest import approx

import enclosure as enc
from enclosure.studies.names import named_numbers


def assert_like_differences(model, outputs, least=1.0, without=(), tol=1e-3):
    """Against central differences of whole solves, or second-order ones from one side at 0 and 1.

    ``least`` is the size of a key whose value is 0. The keys ``without`` are not checked.
    """
    found = enc.sensitivities(model, outputs, tol=tol)

    def solved(key, value):
        return named_numbers(enc.solve(model.with_values({key: value}), tol=tol)._summary() | {"radiators": {}})

    expected = {output: {} for output in outputs}
    for key, value, *_ in found[outputs[0]].ranked:
        if key in without:
            continue
        step = 1e-5 * (abs(value) or least) * (-1 if value == 1 else 1)
        weights = {0: -1.5, 1: 2, 2: -0.5} if value in (0, 1) else {-1: -0.5, 1: 0.5}
        runs = {count: solved(key, value + count * step) for count in weights}
        for output in outputs:
            change = sum(weight * runs[count][output] for count, weight in weights.items())
            expected[output][key] = change / step, abs(value) or least
    for output, derivatives in expected.items():
        assert found[output].value == approx(runs[1][output], rel=1e-3)
        # The largest of the derivatives as they stand, and of those by the logarithm of each key.
        for power in 0, 1:
            scaled = {key: slope * size**power for key, (slope, size) in derivatives.items()}
            ours = {key: found[output][key] * size**power for key, (_, size) in derivatives.items()}
            assert ours == approx(scaled, rel=0, abs=1e-6 * max(map(abs, scaled.values())) + 1e-9), output
    return set(found[outputs[0]])
