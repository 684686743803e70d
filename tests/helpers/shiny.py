"""Models with mirrors, windows, bands and backs that are nodes, for studies, exports and reports."""

import enclosure as enc
from helpers.builders import square
from helpers.networks import COLD


def tubes(emissivity=0.1, specularity=0.5):
    """Long concentric cylinders, of which the outer is partly a mirror."""
    inner = enc.Surface("inner", enc.Arc(0.1), 0.5, temperature=400)
    outer = enc.Surface("outer", enc.Arc(0.2, inward=True), emissivity, specularity=specularity, temperature=300)
    return enc.Model([inner, outer], dimensions=2, closed=True)


def layers(lower, upper, *between, **keys):
    """Infinite plates, as strips between perfect mirrors. Each of the tables ``between`` is one more layer."""
    mirror = {"emissivity": 0, "specularity": 1}
    surfaces = [
        enc.Surface("lower", enc.Segment((0, 0), (1, 0)), **lower),
        enc.Surface("upper", enc.Segment((1, 0.2), (0, 0.2)), **upper),
        enc.Surface("left", enc.Segment((0, 0.2), (0, 0)), **mirror),
        enc.Surface("right", enc.Segment((1, 0), (1, 0.2)), **mirror),
    ]
    surfaces += [enc.Surface("pane", enc.Segment((0, 0.1), (1, 0.1)), **each) for each in between]
    return enc.Model(surfaces, dimensions=2, closed=True, **keys)


def collector(**keys):
    """A sunlit plate under a window and beside a mirror, whose insulated back is a node."""
    back = {"emissivity": 0.3, "conductance": 2, "effective_emittance": 0.05, "power": 10}
    surfaces = [
        enc.Surface("plate", square(0), 0.4, absorptivity=0.9, power=50, back=back),
        enc.Surface("glass", square(0.3), 0.7, transmissivity=0.2, absorptivity=0.05, solar_transmissivity=0.85),
        enc.Surface("mirror", enc.Rectangle((-0.1, 0, 0), (0, 1, 0), (0, 0, 1)), 0.1, specularity=0.8),
    ]
    return enc.Model(surfaces, sun={"direction": (0.5, 0, 1)}, space=COLD).with_values(keys)


def banded_collector():
    return collector(band_edges=["8 um"], **{"surfaces.plate.emissivity": {"by_band": [0.8, 0.1]}})
