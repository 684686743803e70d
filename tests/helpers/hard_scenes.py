"""Seeded random scenes on which zones, small factors and small openings give wrong answers.

Each family draws its scene about 1 m across, on the axes. ``hard_scene`` then turns, moves and scales it. Every side
that can be seen radiates, and no surfaces touch but at shared edges.
"""

from typing import NamedTuple

import numpy as np

SIGMA = 5.670374419e-8
X, Y, Z = np.eye(3)
CENTRE = np.zeros(3)


class HardScene(NamedTuple):
    family: str
    table: dict  # of a model file
    openings: list  # the tables of discs that span its pinholes, for the tracer


def rectangle(centre, u, v):
    return {"shape": "rectangle", "origin": centre - (u + v) / 2, "u": u, "v": v}


def disc(centre, radius, axis=Z, **keys):
    return {"shape": "disc", "origin": centre, "radius": radius, "axis": axis, **keys}


def cylinder(base, radius, height, axis=Z, **keys):
    return {"shape": "cylinder", "origin": base, "radius": radius, "height": height, "axis": axis, **keys}


def sphere(centre, radius, **keys):
    return {"shape": "sphere", "origin": centre, "radius": radius, "axis": Z, **keys}


def room(size):
    """Return the six walls of a box about the centre, facing inward."""
    edges = np.diag(size)
    walls = {}
    for index, axis in enumerate("xyz"):
        across, u, v = np.roll(edges, -index, axis=0)
        walls[f"{axis}m"] = rectangle(-across / 2, u, v)
        walls[f"{axis}p"] = rectangle(across / 2, v, u)
    return walls


def area_of(shape):
    if shape["shape"] == "rectangle":
        return np.linalg.norm(np.cross(shape["u"], shape["v"]))
    radius = shape["radius"]
    return np.pi * radius * {"disc": radius, "sphere": 4 * radius}.get(shape["shape"], 2 * shape.get("height", 0))


def corners_of(plate):
    return plate["origin"] + np.array([0 * X, plate["u"], plate["v"], plate["u"] + plate["v"]])


def lies_beside(plate, other):
    """Tell whether a plate is wholly on one side of another's plane."""
    heights = (corners_of(plate) - other["origin"]) @ np.cross(other["u"], other["v"]) / area_of(other)
    return heights.min() > 0.01 or heights.max() < -0.01


class Dice:
    """The random choices that the families share."""

    def __init__(self, seed):
        self.random = np.random.RandomState(seed)  # this generator's stream is frozen across NumPy versions
        self.between = self.random.uniform

    def chance(self, share):
        return self.between() < share

    def count(self, low, high):
        return int(self.random.randint(low, high + 1))

    def decades(self, low, high):
        return float(np.exp(self.between(np.log(low), np.log(high))))

    def axes(self):
        axes, upper = np.linalg.qr(self.random.normal(size=(3, 3)))
        axes *= np.sign(np.diag(upper))
        return axes * np.sign(np.linalg.det(axes))

    def emissivity(self):
        return 1.0 if self.chance(0.08) else self.decades(0.02, 0.3) if self.chance(0.5) else self.between(0.3, 1)

    def grey(self, shape, back=False):
        surface = shape | {"emissivity": self.emissivity()}
        return surface | {"back": self.chance(0.5) or {"emissivity": self.emissivity()}} if back else surface

    def polished(self, surface):
        specularity = 1.0 if self.chance(0.5) else self.between(0.3, 1)
        return surface | {"emissivity": self.decades(0.02, 0.4), "specularity": specularity}

    def hot(self, surface):
        return surface | {"temperature": self.between(400, 1200)}

    def cold(self, surface):
        return surface | {"temperature": self.between(20, 300)}

    def loaded(self, surface):
        """Give a surface the power that would keep it warm if it were alone."""
        return surface | {"power": surface["emissivity"] * area_of(surface) * SIGMA * self.between(250, 600) ** 4}

    def source(self, surface):
        return self.hot(surface) if self.chance(0.6) else self.loaded(surface)

    def any_condition(self, surface):
        return [self.hot, self.cold, self.cold, self.loaded, dict, dict][self.count(0, 5)](surface)

    def space(self):
        return {"temperature": 2.725 if self.chance(0.5) else self.between(77, 300)}

    def loose_plates(self, count):
        """Return grey plates, close together but apart, some of them round."""
        plates = []
        while len(plates) < count:
            u, v, _ = self.axes() * self.between(0.3, 1, (3, 1))
            plate = rectangle(self.between(-0.35, 0.35, 3), u, v)
            if all(lies_beside(plate, other) or lies_beside(other, plate) for other in plates):
                plates.append(plate)
        for index, plate in enumerate(plates):
            if self.chance(0.25):
                radius = np.linalg.norm([plate["u"], plate["v"]], axis=1).min() / 2
                plates[index] = disc(corners_of(plate).mean(axis=0), radius, np.cross(plate["u"], plate["v"]))
        return {f"plate{index}": self.grey(plate, back=True) for index, plate in enumerate(plates)}

    def body(self, centre, radius):
        """Return a grey ball, disc, square or tube that fits in this sphere."""
        u, v, axis = self.axes()
        shapes = [
            sphere(centre, radius),
            disc(centre, radius, axis),
            rectangle(centre, 1.4 * radius * u, 1.4 * radius * v),
            cylinder(centre - 0.8 * radius * axis, 0.5 * radius, 1.6 * radius, axis),
        ]
        shape = shapes[self.count(0, 3)]
        return self.grey(shape, back=shape["shape"] != "sphere")

    def conditioned(self, surfaces):
        """Make the first surface a source of heat, and give the others any condition."""
        first = next(iter(surfaces))
        return {name: (self.source if name == first else self.any_condition)(each) for name, each in surfaces.items()}


def plates(dice):
    return {"surfaces": dice.conditioned(dice.loose_plates(dice.count(3, 5)))}


def gap(dice):
    """Two plates that face each other across a narrow gap or a wedge, or a rod in a sleeve."""
    width = 1e-3 if dice.chance(0.25) else dice.decades(1e-3, 0.05)
    if dice.chance(0.25):
        first = dice.grey(cylinder(CENTRE, 0.3, 1.0), back=True)
        base = dice.between(0, 0.5) * (width * X + Z)
        second = dice.grey(cylinder(base, 0.3 + width, dice.between(0.3, 1)), back=True)
    else:
        first = dice.grey(rectangle(CENTRE, X, dice.between(0.5, 1) * Y))
        tilt = dice.decades(0.005, 0.3) if dice.chance(0.5) else 0.0
        size = dice.between(0.2, 1)
        slope = size * (np.cos(tilt) * X + np.sin(tilt) * Z)
        centre = np.array([*dice.between(-0.25, 0.25, 2), width + slope[2] / 2])
        second = dice.grey(rectangle(centre, size * Y, slope), back=True)
    return {"surfaces": {"first": dice.source(first), "second": (dice.cold if dice.chance(0.5) else dict)(second)}}


def small_body(dice):
    """A small body close to a large wall, in a corner or in a room."""
    walls = room(dice.between(0.7, 1.3, 3))
    is_closed = dice.chance(0.4)
    kept = walls if is_closed else ["zm", "xm"][: dice.count(1, 2)]
    surfaces = {name: dice.any_condition(dice.grey(walls[name])) for name in kept}
    surfaces["zm"] = (dice.hot if dice.chance(0.5) else dice.cold)(dice.grey(walls["zm"]))
    radius = dice.decades(1e-3, 0.03)
    centre = np.array([*dice.between(-0.3, 0.3, 2), walls["zm"]["origin"][2] + radius * dice.decades(1.1, 10)])
    body = dice.body(centre, radius)
    surfaces["body"] = dice.source(body) if dice.chance(0.6) else body
    return {"surfaces": surfaces, "closed": is_closed}


def pinhole(dice):
    """A box, can or ball that loses the heat of a body inside it through a small hole."""
    radius = dice.decades(1e-3, 0.05)
    kind = dice.count(0, 2)
    if kind == 0:
        walls = room(np.array([*dice.between(0.8, 1.2, 2), 1]))
        hole = np.array([*dice.between(-0.3, 0.3, 2), 0.5])
        walls["zp"]["cut"] = [cylinder(hole - 0.1 * Z, radius, 0.2)]
    elif kind == 1:
        hole = Z / 2
        tube = cylinder(-hole, 0.4, 1.0, inward=True)
        walls = {"base": disc(-hole, 0.4), "tube": tube, "lid": disc(hole, 0.4, -Z, inner_radius=radius)}
    else:
        hole = np.sqrt(0.25 - radius**2) * Z
        walls = {"shell": sphere(CENTRE, 0.5, inward=True, cut=[cylinder(0.3 * Z, radius, 0.4)])}
    is_watched = dice.chance(0.4)
    surfaces = {name: dice.grey(wall, back=is_watched) for name, wall in walls.items()}
    body = dice.body(dice.between(-0.1, 0.1, 3), dice.between(0.05, 0.2))
    if is_watched:  # by a plate outside, from which the walls hide all the rest
        surfaces = {name: dice.cold(wall) for name, wall in surfaces.items()}
        surfaces["target"] = dice.grey(disc(hole + dice.between(2, 6) * radius * Z, 3 * radius, -Z), back=True)
    if is_watched or dice.chance(0.4):
        surfaces["heater"] = dice.hot(body)
    else:
        surfaces["heater"] = body | {"power": np.pi * radius**2 * SIGMA * dice.between(300, 900) ** 4}
    return {"surfaces": surfaces, "openings": [disc(hole, radius)]}


def pipe(dice):
    """A round or square pipe from a hot port to a cold stage, or to space."""
    width = 1 / dice.decades(1.5, 20)
    if dice.chance(0.7):
        walls = {"pipe": cylinder(-Z / 2, width / 2, 1.0, inward=True)}
        port, stage = disc(-Z / 2, width / 2), disc(Z / 2, width / 2, -Z)
    else:
        walls = room(np.array([width, width, 1]))
        port, stage = walls.pop("zm"), walls.pop("zp")
    finish = dice.polished({}) if dice.chance(0.3) else dice.grey({})
    condition = [dice.cold({}), dice.cold({}), {}, {"isothermal": False}][dice.count(0, 3)]
    surfaces = {"port": dice.hot(dice.grey(port))} | {name: wall | finish | condition for name, wall in walls.items()}
    is_closed = dice.chance(0.7)
    if is_closed:
        surfaces["stage"] = dice.cold(dice.grey(stage))
    return {"surfaces": surfaces, "closed": is_closed}


def shields(dice):
    """Floating shields between a source and a sink: a stack of plates, sleeves, or spheres off centre."""
    layers = dice.count(3, 5)
    step = dice.decades(0.003, 0.1)
    kind = dice.count(0, 2)
    if kind == 0:
        shapes = [rectangle(k * step * Z + dice.between(-0.1, 0.1) * X, X, 0.8 * Y) for k in range(layers)]
    elif kind == 1:
        shapes = [cylinder(dice.between(-0.1, 0.1) * Z, 0.15 + k * step, 1.0) for k in range(layers)]
    else:
        shapes = [sphere(0.45 * step * dice.axes()[0], 0.3 + k * step) for k in range(layers)]
    source, *between, sink = shapes
    surfaces = {"source": dice.source(dice.grey(source, back=kind == 1))}
    for index, shape in enumerate(between):
        surfaces[f"shield{index}"] = dice.grey(shape, back=True) | {"emissivity": dice.decades(0.02, 0.2)}
    return {"surfaces": surfaces | {"sink": dice.cold(dice.grey(sink, back=True))}}


def mirrors(dice):
    """Loose plates, or a body in a trough or bowl, of which some are polished."""
    if dice.chance(0.4):
        surfaces = dice.loose_plates(4)
        surfaces |= {name: dice.polished(surfaces[name]) for name in ("plate1", "plate2")}
        return {"surfaces": dice.conditioned(surfaces)}
    if dice.chance(0.5):
        reflectors = {"bowl": sphere(CENTRE, 0.5, polar_deg=[dice.between(80, 130), 180], inward=True)}
        body = dice.body(np.array([*dice.between(-0.1, 0.1, 2), -0.25]), dice.between(0.03, 0.15))
    else:
        angle = dice.between(0.15, 0.7)
        left, right = (np.cos(angle) * Z + sign * np.sin(angle) * X for sign in (-1, 1))
        reflectors = {"left": rectangle(left / 2, Y, left), "right": rectangle(right / 2, right, Y)}
        body = dice.body(0.6 * Z, 0.6 * np.sin(angle) * dice.between(0.2, 0.9))
    surfaces = {"body": body} | {name: dice.polished(shape | {"back": True}) for name, shape in reflectors.items()}
    surfaces["screen"] = dice.grey(rectangle(1.2 * Z + dice.between(-0.4, 0.4) * X, Y, X), back=True)
    return {"surfaces": dice.conditioned(surfaces)}


def windows(dice):
    """A box with a body in it and a window for a lid, in sunlight or not."""
    walls = room(np.array([*dice.between(0.7, 1.3, 2), dice.between(0.3, 1)]))
    through, solar_through = dice.between(0.05, 0.9, 2)
    window = walls.pop("zp") | {
        "transmissivity": through,
        "emissivity": (1 - through) * dice.between(0.2, 1),
        "solar_transmissivity": solar_through,
        "absorptivity": (1 - solar_through) * dice.between(0.1, 1),
        "specularity": dice.count(0, 2) / 2,
    }
    body = dice.body(np.array([*dice.between(-0.2, 0.2, 2), 0]), dice.between(0.07, 0.13))
    surfaces = dice.conditioned({"body": body} | {name: dice.grey(wall, back=True) for name, wall in walls.items()})
    scene = {"surfaces": surfaces | {"window": window}}
    return scene | {"sun": {"direction": np.array([*dice.between(-1, 1, 2), 1])}} if dice.chance(0.5) else scene


def sunlight(dice):
    """The scene of another family in the Sun, or a shadow on a deck that re-radiates."""
    if dice.chance(0.25):
        # All are black in sunlight, since only then can the tracer find the deck's mean temperature.
        deck = dice.grey(rectangle(CENTRE, X, Y), back=True) | {"isothermal": False, "absorptivity": 1.0}
        shade = dice.body(np.array([*dice.between(-0.2, 0.2, 2), 0.35]), 0.3) | {"absorptivity": 1.0}
        surfaces = {"deck": deck, "shade": shade}
        for surface in surfaces.values():
            if isinstance(surface.get("back"), dict):
                surface["back"] |= {"absorptivity": 1.0}
    else:
        surfaces = [plates, mirrors][dice.count(0, 1)](dice)["surfaces"]
        for surface in surfaces.values():
            surface["absorptivity"] = dice.between(0.08, 0.95)
            surface.pop("power", None)
            if dice.chance(0.7):
                surface.pop("temperature", None)
    return {"surfaces": surfaces, "sun": {"direction": np.array([*dice.between(-0.8, 0.8, 2), 1])}}


def reradiating(dice):
    """Walls that are not isothermal: of a furnace, under a board, or among loose plates."""
    kind = dice.count(0, 2)
    if kind == 0:
        surfaces = {name: dice.grey(wall) for name, wall in room(dice.between(0.4, 1.5, 3)).items()}
        surfaces |= {"zm": dice.source(surfaces["zm"]), "xp": dice.cold(surfaces["xp"])}
        walls = ["xm", "ym", "yp", "zp"]
    elif kind == 1:
        size = dice.between(0.1, 0.5)
        centre = np.array([*dice.between(-0.2, 0.2, 2), dice.decades(2e-3, 0.1)])
        board = dice.source(dice.grey(rectangle(centre, size * X, size * Y), back=True))
        surfaces = {"board": board, "table": dice.grey(rectangle(CENTRE, X, Y), back=dice.chance(0.5))}
        walls = ["table"]
    else:
        surfaces = dice.loose_plates(4)
        surfaces |= {"plate0": dice.source(surfaces["plate0"]), "plate1": dice.cold(surfaces["plate1"])}
        surfaces["plate2"] = dice.loaded(surfaces["plate2"])
        walls = ["plate2", "plate3"]
    return {
        "surfaces": surfaces | {name: surfaces[name] | {"isothermal": False} for name in walls},
        "closed": kind == 0,
    }


FAMILIES = [plates, gap, small_body, pinhole, pipe, shields, mirrors, windows, sunlight, reradiating]


def placed(value, turn, scale, shift, key=None):
    """Return a table turned, scaled and moved, in plain numbers and lists."""
    if isinstance(value, dict):
        return {name: placed(entry, turn, scale, shift, name) for name, entry in value.items()}
    if isinstance(value, list):
        return [placed(entry, turn, scale, shift) for entry in value]
    if key in ("origin", "u", "v", "axis", "direction"):
        value = turn @ value
    if key in ("origin", "u", "v", "radius", "inner_radius", "height"):
        value = scale * value
    if key == "origin":
        value = value + shift
    if key == "power":
        value = scale**2 * value
    return np.asarray(value).tolist()


def family_of(seed):
    return FAMILIES[seed % len(FAMILIES)]


def hard_scene(seed):
    """Return the scene of a seed. The families take turns, and a quarter of the scenes state some zones."""
    dice = Dice(seed)
    family = family_of(seed)
    scene = {"openings": [], "space": dice.space()} | family(dice)
    if dice.chance(0.25):
        for surface in scene["surfaces"].values():
            if surface.get("isothermal", True) and dice.chance(0.7):
                surface["zones"] = [dice.count(1, 5), dice.count(1, 5)]
    scale = dice.decades(0.1, 3)
    table = placed(scene, dice.axes(), scale, scale * dice.between(-1, 1, 3))
    openings = table.pop("openings")
    return HardScene(family.__name__, table, openings)
