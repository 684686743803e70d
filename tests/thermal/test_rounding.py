"""Networks whose balance is limited by rounding."""

import numpy as np
import pytest
from pytest import approx
from scipy.constants import sigma

import enclosure as enc


def manufactured(seed):
    """Random links, and the loads that hold random temperatures from 3 K to 3000 K. Large ones nearly cancel."""
    rng = np.random.default_rng(seed)
    count = rng.integers(2, 14) + 1
    kelvin, power, links = np.exp(rng.uniform(np.log(3), np.log(3000), count)), np.zeros(count), []
    ends = [(k, rng.integers(k)) for k in range(1, count)]
    for i, j in ends + [rng.choice(count, 2, replace=False) for _ in range((count - 1) // 2)]:
        if rng.random() < 0.5:
            links.append(enc.Conductor((f"n{i}", f"n{j}"), value := 10 ** rng.uniform(-3, 2)))
            heat = value * (kelvin[i] - kelvin[j])
        else:
            links.append(enc.Conductor((f"n{i}", f"n{j}"), radiative=(value := 10 ** rng.uniform(-4, 0))))
            heat = value * sigma * (kelvin[i] ** 4 - kelvin[j] ** 4)
        power[[i, j]] += heat, -heat
    nodes = {"n0": {"temperature": kelvin[0]}} | {f"n{k}": {"power": power[k]} for k in range(1, count)}
    return nodes, links, kelvin


@pytest.mark.parametrize("start", [3, 3000])
@pytest.mark.parametrize("seed", [1, 16, 34])
def test_rounding_at_a_hot_node_does_not_keep_a_cold_one_from_converging(seed, start):
    nodes, links, kelvin = manufactured(seed)
    result = enc.solve(enc.Model([], nodes=nodes, conductors=links, initial_temperature=start))
    assert list(result.node_temperature.values()) == approx(kelvin, rel=1e-5)
