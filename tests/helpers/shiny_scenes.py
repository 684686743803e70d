"""Random scenes with mirrors and windows, as the tables of a model file, which the plain tracer reads too."""

import numpy as np

from enclosure.model.model import model_from_table
from helpers.plain_tracer import rectangle

KINDS = ("rectangle", "disc", "cylinder", "cone", "sphere", "paraboloid")


def random_shape(random, kind, centre):
    size, axis = random.uniform(0.25, 0.5), random.normal(size=3)
    if kind == "rectangle":
        u, v = np.linalg.qr(random.normal(size=(3, 3)))[0][:2] * random.uniform(0.5, 1, (2, 1))
        return rectangle(centre - (u + v) / 2, u, v)
    table = {"shape": kind, "radius": size, "origin": centre.tolist(), "axis": axis.tolist()}
    if random.random() < 0.5:
        table["azimuth_deg"] = (random.uniform(-90, 90) + np.array([0, random.uniform(120, 330)])).tolist()
    return (
        table
        | {
            "disc": {"inner_radius": size * random.choice([0, 0.4])},
            "cylinder": {"height": random.uniform(0.3, 0.6)},
            "cone": {"height": random.uniform(0.3, 0.6), "top_radius": size * random.choice([0, 0.5, 1.5])},
            "sphere": {"polar_deg": [random.choice([0, 30]), random.uniform(80, 150)]},
            "paraboloid": {"focal_length": random.uniform(0.15, 0.5)},
        }[kind]
    )


def random_optics(random, kind):
    """Every side radiates. The kinds are a window, a mirror with another back, and a diffuse sheet."""
    emissivity = random.uniform(0.1, 0.6)
    if kind == 0:
        return {
            "emissivity": emissivity / 2,
            "transmissivity": random.uniform(0.2, 0.7),
            "specularity": random.random(),
        }
    back = {"emissivity": random.uniform(0.1, 0.9), "specularity": random.random()}
    return {"emissivity": emissivity, "specularity": random.choice([0.6, 1.0]) * (kind == 1), "back": back}


def random_scene(seed, count=4, cuts=False):
    """Return sheets of one zone and a given temperature. They lie close together, and may cross."""
    random = np.random.default_rng(seed)
    surfaces = {}
    for index, kind in enumerate(random.choice(KINDS, count)):
        centre = random.uniform(-0.4, 0.4, 3)
        table = random_shape(random, str(kind), centre) | random_optics(random, index % 3)
        if cuts and index % 2:
            corner = centre + random.uniform(0, 0.05, 3)
            table["cut"] = [{"shape": "box", "size": 1, "origin": corner.tolist()}]
        surfaces[f"s{index}"] = table | {"temperature": random.uniform(250, 500), "zones": 1}
    return surfaces


def model_of(surfaces, **keys):
    return model_from_table({"surfaces": surfaces, "space": {"temperature": 0}} | keys)


def temperatures_of(surfaces):
    return {side: table["temperature"] for name, table in surfaces.items() for side in (name, f"{name}.back")}
