"""What users may write passes ``mypy --strict``, and attributes have the converted types.

mypy checks this file, and ``test_signatures.py`` runs it. An ``ignore`` marks what must be refused: strict mypy fails
if one is not needed.
"""

from datetime import date, datetime
from pathlib import Path
from typing import assert_type

import numpy as np
import pint

import enclosure as enc


def readme() -> enc.Model:
    wall = enc.Cone(radius=0.075, top_radius=0.05, height=0.075, inward=True)
    lid = enc.Disc(radius=0.05, origin=(0, 0, 0.075), axis=(0, 0, -1))
    model = enc.Model(
        [
            enc.Surface("base", enc.Disc(radius=0.075), emissivity=0.6, heat_flux=6000),
            enc.Surface("wall", wall, emissivity=0.8),
            enc.Surface("lid", lid, emissivity=0.5, temperature=550),
        ]
    )
    result = enc.solve(model, accuracy=1e-3)
    print(result.temperature["base"], result.heat["lid"], result.factors["base", "lid"])
    print(result.error)
    return model


def shapes() -> None:
    disc = enc.Disc("75 mm", np.float32(0.01), origin=[0, "1 in", 0.5], axis=np.ones(3), azimuth_deg=90)
    assert_type(disc.radius, float)
    assert_type(disc.origin, tuple[float, float, float])
    enc.Cylinder(pint.Quantity(2, "cm"), height=1, origin=pint.Quantity(np.ones(3), "mm"), transform=np.eye(4))
    enc.Sphere(1, polar_deg=[0, "90 deg"], transform={"translate": [0, 0, 1]})
    enc.Paraboloid("1 m", "0.5 m", transform=enc.Transform([1, 0, 0], "90 deg", (0, "2 m")))
    enc.Rectangle(u=["1 m", 0, 0], v=(0, 1, 0), inward=np.True_)
    enc.Polygon([[0, 0, 0], (1, 0, 0), ["0 m", "1 m", "0 m"]])
    enc.Polygon(np.eye(3))
    enc.Box("1 m")
    enc.Box([1, 2, "3 m"])
    enc.Segment([0, 0], ("1 m", 0))
    enc.Arc("5 cm", angles_deg=180)


def network() -> None:
    bus = enc.Surface(
        "bus",
        enc.Box(1),
        emissivity=[("20 degC", 0.5), (400, "60 %")],
        power={"points": [[0, 5], [60, 1]], "steps": True},
        zones=[2, 2],
        back={"emissivity": 0.1},
        convection={"fluid": "air", "coefficient": 5},
        capacity=None,
        parts={"xm": {"emissivity": 0.1}, "xp": enc.Part(convection=False, back=enc.Back(blanket="3 %"), zones=4)},
    )
    assert_type(bus.power, float | enc.Table | None)
    model = enc.Model(
        bus,
        space={"temperature": "20 degC"},
        nodes={"air": {"temperature": 300}, "battery": enc.Node(power=enc.Table(np.eye(2)[::-1], period="1 h"))},
        conductors=[enc.Conductor(["battery", "bus"], "2 W/K"), {"between": ["air", "bus"], "conductance": 1}],
        heaters={"warm": enc.Heater("battery", "5 W", on_below="0 degC", off_above="5 degC")},
        initial_temperature="20 degC",
        sun={"direction": [0, 0, 1]},
        cases=None,
    )
    assert_type(model.surfaces, tuple[enc.Surface, ...])
    assert_type(model.nodes["air"], enc.Node)
    assert_type(model.sun, enc.Sun | None)


def orbits() -> None:
    orbit = enc.Orbit(altitude="400 km", inclination_deg=98, date=date(2030, 6, 21), planet="earth")
    assert_type(orbit.date, datetime | None)
    bands = [enc.Band(sun_angle_deg=[0, 30], albedo="20 %")]
    enc.Orbit(altitude=1e5, attitude="spinning", toward=[0, 0, 1], planet=enc.Planet(radius="1737 km", bands=bands))


def files() -> None:
    enc.Mesh(Path("craft.stl"), "mm", orient="outward")
    enc.load("craft.step", chord_tol="0.1 %", zones=500)


def mistakes() -> None:
    enc.Disc()  # type: ignore[call-arg]
    enc.Disc(radius=[1, 2])  # type: ignore[arg-type]
    enc.Disc(radius=None)  # type: ignore[arg-type]
    enc.Cone(1, 0)  # type: ignore[call-arg]
    enc.Surface("lid", emisivity=0.5)  # type: ignore[call-arg]
    enc.Model([enc.Disc(1)])  # type: ignore[list-item]
