"""Reference cases for mirrors, windows and bands, from closed forms, image sums and quadrature.

Each case solves one model at a ``tol``, and returns its largest miss as a share of the power that one surface emits.
"""

from functools import partial
from math import cos, radians, sin

import enclosure as enc
from helpers.builders import square
from helpers.references import SIGMA

DARK = {"temperature": 0}
PERFECT = {"emissivity": 0, "specularity": 1}


def finish(emissivity, mirrored, transmitted=0):
    reflected = 1 - emissivity - transmitted
    specularity = min(mirrored / reflected, 1) if reflected else 0
    return {"emissivity": emissivity, "specularity": specularity, "transmissivity": transmitted}


def miss(result, heat, temperature=None):
    """A temperature counts by the emission that it stands for."""
    emitting = {side.name: side.emissivity * SIGMA * result.area[side.name] for side in result.model._sides}
    misses = [result.heat[name] - watts for name, watts in heat.items()]
    for name, kelvin in (temperature or {}).items():
        misses.append(emitting[name] * (result.temperature[name] ** 4 - kelvin**4))
    return max(map(abs, misses)) / max(each * result.temperature[name] ** 4 for name, each in emitting.items())


def layers(*surfaces, **keys):
    """Unit squares from z = 0 to 1 between perfect mirrors, which make them infinite."""
    corners = (0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)
    edges = (1, 0, 0), (0, 1, 0), (-1, 0, 0), (0, -1, 0)
    walls = [
        enc.Surface(f"wall{index}", enc.Rectangle(corner, (0, 0, 1), edge), **PERFECT)
        for index, (corner, edge) in enumerate(zip(corners, edges, strict=True))
    ]
    return enc.Model([*surfaces, *walls], **keys)


def concentric(dimensions, mirrored, watts, tol):
    shape = enc.Sphere if dimensions == 3 else enc.Arc
    inner = enc.Surface("inner", shape(0.1), 0.5, temperature=400)
    outer = enc.Surface("outer", shape(0.2, inward=True), **finish(0.1, mirrored), temperature=300)
    return miss(enc.solve(enc.Model([inner, outer], dimensions=dimensions, closed=True), tol=tol), {"inner": watts})


def facing(dimensions, first, second, watts, zones, tol):
    shapes = square(0), square(0.25, up=False)
    if dimensions == 2:
        shapes = enc.Segment((0, 0), (1, 0)), enc.Segment((1, 0.25), (0, 0.25))
    surfaces = [
        enc.Surface(name, shape, **finish(*optics), temperature=kelvin, zones=zones)
        for name, shape, optics, kelvin in zip("ab", shapes, (first, second), (400, 300), strict=True)
    ]
    result = enc.solve(enc.Model(surfaces, dimensions=dimensions, space=DARK), tol=tol)
    return miss(result, dict(zip("ab", watts, strict=True)))


def duct(zones, watts, tol):
    hot = {"emissivity": 0.3, "temperature": 1000, "zones": zones}
    cold = {"emissivity": 0.8, "temperature": 600, "zones": zones}
    surfaces = [
        enc.Surface("bottom", enc.Segment((0, 0), (0.4, 0)), **hot, specularity=1),
        enc.Surface("left", enc.Segment((0, 0.3), (0, 0)), **cold, specularity=1),
        enc.Surface("top", enc.Segment((0.4, 0.3), (0, 0.3)), **hot),
        enc.Surface("right", enc.Segment((0.4, 0), (0.4, 0.3)), **cold),
    ]
    result = enc.solve(enc.Model(surfaces, dimensions=2, closed=True), tol=tol)
    return miss(result, dict(zip(result.heat, watts, strict=True)))


def light_pipe(is_round, reflectance, length, share, tol):
    wall = {"emissivity": 1 - reflectance, "specularity": 1, "temperature": 0}
    if is_round:
        surfaces = [
            enc.Surface("pipe.zm", enc.Disc(0.5), temperature=300),
            enc.Surface("wall", enc.Cylinder(0.5, length, inward=True), **wall),
            enc.Surface("pipe.zp", enc.Disc(0.5, origin=(0, 0, length), axis=(0, 0, -1)), temperature=0),
        ]
    else:
        ends = {"zm": {"emissivity": 1, "temperature": 300}, "zp": {"emissivity": 1}}
        surfaces = [enc.Surface("pipe", enc.Box((1, 1, length), inward=True), **wall, parts=ends)]
    result = enc.solve(enc.Model(surfaces, closed=True), tol=tol)
    emitted = SIGMA * 300**4 * result.area["pipe.zm"]
    return max(miss(result, {"pipe.zp": -share * emitted}), abs(result.gebhart["pipe.zm", "pipe.zp"] - share))


def groove_model(degrees, emissivity, second):
    x, y = sin(radians(degrees / 2)), cos(radians(degrees / 2))
    mirror = {"emissivity": emissivity, "specularity": 1}
    surfaces = [
        enc.Surface("a", enc.Segment((0, 0), (x, y)), **mirror, temperature=300),
        enc.Surface("b", enc.Segment((-x, y), (0, 0)), **mirror, temperature=second),
    ]
    return enc.Model(surfaces, dimensions=2, space=DARK)


def groove(degrees, emissivity, apparent, exchange, tol):
    result = enc.solve(groove_model(degrees, emissivity, 300), tol=tol)
    half_mouth = sin(radians(degrees / 2))
    heat = apparent * half_mouth * SIGMA * 300**4
    return max(miss(result, {"a": heat, "b": heat}), abs(result.script_f["a", "b"] - exchange) / emissivity)


def floating_groove(tol):
    return miss(enc.solve(groove_model(6, 0.03, None), tol=tol), {}, {"b": 187.642})


def window_between_plates(first, second, watts, kelvin, tol):
    model = layers(
        enc.Surface("hot", square(0), first, temperature=500),
        enc.Surface("window", square(0.5), **finish(0.3, 0.1, 0.6)),
        enc.Surface("cold", square(1, up=False), second, temperature=300),
        closed=True,
    )
    return miss(enc.solve(model, tol=tol), {"hot": watts, "cold": -watts}, {"window": kelvin})


def greenhouse(emissivity, kelvin, tol):
    cover = {"emissivity": 0.88, "absorptivity": 0.07, "solar_transmissivity": 0.85, "specularity": 1}
    model = layers(
        enc.Surface("plate", square(0), emissivity, absorptivity=0.9),
        enc.Surface("cover", square(1), **cover),
        sun=enc.Sun((0, 0, 1), 800),
        space={"temperature": 250},
    )
    result = enc.solve(model, tol=tol)
    sunlight = result.sunlight["plate"] - 616.935, result.sunlight["cover"] + result.sunlight["cover.back"] - 60.7984
    return max(miss(result, {}, {"plate": kelvin, "cover": 363.653}), max(map(abs, sunlight)) / 800)


def window_in_cavity(tol):
    surfaces = [
        enc.Surface("base", enc.Disc(0.1), temperature=600),
        enc.Surface("lower", enc.Cylinder(0.1, 0.1, inward=True), temperature=400),
        enc.Surface("window", enc.Disc(0.1, origin=(0, 0, 0.1)), **finish(0.2, 0.1, 0.7)),
        enc.Surface("upper", enc.Cylinder(0.1, 0.2, origin=(0, 0, 0.1), inward=True), temperature=300),
        enc.Surface("lid", enc.Disc(0.1, origin=(0, 0, 0.3), axis=(0, 0, -1)), temperature=100),
    ]
    result = enc.solve(enc.Model(surfaces, closed=True), tol=tol)
    shares = result.gebhart["base", "lid"] - 0.0641712, result.gebhart["base", "base"] - 0.0171573
    return max(miss(result, {"base": 189.918, "lid": -31.5116}, {"window": 435.666}), *map(abs, shares))


def quarter(zones, watts, tol):
    """The quarter of a box of 2 x 1.5 x 1 that two perfect mirrors cut off. ``watts`` are those of the whole."""
    walls = {"zm": (0.8, 500), "zp": (0.5, 300), "xp": (0.3, 400), "yp": (0.6, 350)}
    parts = {name: {"emissivity": e, "temperature": kelvin, "zones": zones} for name, (e, kelvin) in walls.items()}
    box = enc.Surface(
        "box", enc.Box((1, 0.75, 1), (1, 0.75, 0), inward=True), parts=parts | {"xm": PERFECT, "ym": PERFECT}
    )
    result = enc.solve(enc.Model([box], closed=True), tol=tol)
    return miss(result, {f"box.{name}": w / n for name, w, n in zip(walls, watts, (4, 4, 2, 2), strict=True)})


_PIPES = {
    (True, 0.5): {1: 0.446882, 2: 0.256665, 5: 0.0847411, 10: 0.0277729},
    (True, 0.9): {1: 0.838604, 2: 0.723805, 5: 0.504003, 10: 0.315426},
    (False, 0.5): {1: 0.446823, 4: 0.109105},
    (False, 0.9): {1: 0.836492, 4: 0.553088},
}

CASES = {
    "spheres, diffuse": partial(concentric, 3, 0, 29.3407),
    "spheres, half specular": partial(concentric, 3, 0.45, 25.6389),
    "spheres, specular": partial(concentric, 3, 0.9, 11.3362),
    "cylinders, diffuse": partial(concentric, 2, 0, 95.9216),
    "cylinders, half specular": partial(concentric, 2, 0.45, 90.2420),
    "cylinders, specular": partial(concentric, 2, 0.9, 56.6809),
    "strips, one mirror": partial(facing, 2, (1, 0), (0.1, 0.9), (608.322, -67.4087), 1),
    "strips, two mirrors": partial(facing, 2, (0.2, 0.8), (0.1, 0.9), (207.974, -4.46466), 1),
    "strips, half specular": partial(facing, 2, (0.2, 0.4), (0.1, 0.45), (216.681, -0.31509), 40),
    "strips, diffuse": partial(facing, 2, (0.2, 0), (0.1, 0), (215.663, -0.77863), 40),
    "squares, one mirror": partial(facing, 3, (1, 0), (0.1, 0.9), (880.077, -45.8174), 1),
    "squares, two mirrors": partial(facing, 3, (0.2, 0.8), (0.1, 0.9), (246.404, 15.1578), 1),
    "duct, one zone": partial(duct, 1, (4168.85, -4173.88, 4092.66, -4087.62)),
    "duct, converged": partial(duct, 16, (4165.72, -4174.60, 4091.87, -4082.98)),
    **{
        f"{'round' if is_round else 'square'} pipe, {rho}, {length}": partial(light_pipe, is_round, rho, length, share)
        for (is_round, rho), shares in _PIPES.items()
        for length, share in shares.items()
    },
    "groove, 90, 0.5": partial(groove, 90, 0.5, 0.603553, 0.0732233),
    "groove, 30, 0.5": partial(groove, 30, 0.5, 0.885483, 0.204133),
    "groove, 30, 0.1": partial(groove, 30, 0.1, 0.326543, 0.0100078),
    "groove, 6, 0.03": partial(groove, 6, 0.03, 0.427289, 0.00404107),
    "groove, floating": floating_groove,
    "window, black plates": partial(window_between_plates, 1, 1, 2313.51, 433.455),
    "window, grey plates": partial(window_between_plates, 0.8, 0.4, 1000.44, 463.937),
    "greenhouse, grey": partial(greenhouse, 0.9, 419.810),
    "greenhouse, selective": partial(greenhouse, 0.1, 597.873),
    "window in a cavity": window_in_cavity,
    "quarter, one zone": partial(quarter, 1, (5197.03, -2391.52, -157.493, -1245.26)),
    "quarter, converged": partial(quarter, (6, 6), (5138.56, -2358.99, -154.90, -1234.89)),
}
