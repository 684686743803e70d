import re

import pytest
from helpers.builders import ROOT, pair, square
from helpers.designs import EMISSIVITY, POWER, plate, plate_temperature
from helpers.differences import assert_like_differences
from pytest import approx

import enclosure as enc
from enclosure.thermal.conduction import meetings
from enclosure.thermal.radiation import exchange
from enclosure.thermal.steady import linear


def test_a_plate_in_closed_form():
    kelvin, found = plate_temperature(), enc.sensitivities(plate(), "plate.temperature")
    assert found.value == approx(kelvin)
    assert (found[EMISSIVITY], found[POWER]) == approx((-kelvin / 4 / 0.8, kelvin / 4 / 400), rel=1e-9)


def test_the_cavity():
    keys = assert_like_differences(enc.load(ROOT / "examples/cavity.toml"), ["base.temperature", "lid.heat"])
    emissivities = {f"surfaces.{name}.emissivity" for name in ("base", "wall", "lid")}
    assert keys == emissivities | {"surfaces.base.heat_flux", "surfaces.wall.power", "surfaces.lid.temperature"}


@pytest.mark.parametrize("conductors", [[], [enc.Conductor(("bus.yp", "bus.xm"), 2)]])
@pytest.mark.parametrize("iterated", [False, True])
def test_parts_backs_and_zones(iterated, conductors, monkeypatch):
    """With and without a conductor, since radiation alone has an adjoint of its own."""
    if iterated:
        monkeypatch.setattr(linear, "_DENSE_UP_TO", 0)
        monkeypatch.setattr(exchange, "_MOST_SMALL", 0)
    changes = {
        "surfaces.bus.zones": 6,
        "surfaces.wing.zones": [1, 3],
        "space.temperature": 150,
        "conductors": conductors,
    }
    model = enc.load(ROOT / "examples/radiator.toml").with_values(changes)
    assert_like_differences(model, ["bus.yp.temperature", "wing.temperature", "wing.back.heat", "bus.heat"])


def test_blankets_conductors_and_tables():
    changes = {"surfaces.vessel.power": {"points": [[10, 0.01], [20, 0.05], [70, 0.02]], "period": 100}}
    model = enc.load(ROOT / "examples/cryostat.toml").with_values(changes | {"conductors.3.radiative": 1e-4})
    outputs = ["foil.temperature", "shield.node_temperature", "second_stage.supplied", "conductors.3.heat"]
    keys = assert_like_differences(model, outputs, least=1e-3)
    assert {"surfaces.shield.blanket", "surfaces.vessel.emissivity.points.1.1", "conductors.3.radiative"} < keys


@pytest.mark.parametrize(("most", "output"), [(3, "battery_heater.power"), (0.1, "battery.temperature")])
def test_an_orbit_with_a_heater_that_holds_or_is_at_full_power(most, output):
    changes = {"heaters.battery_heater.power": most, "orbit.positions": 8}
    model = enc.load(ROOT / "examples/cubesat.toml").case("cold").with_values(changes)
    keys = assert_like_differences(model, [output, "electronics.temperature", "space.heat"])
    assert {"orbit.albedo", "orbit.planet_ir", "surfaces.body.parts.yp.absorptivity"} < keys


def test_reflected_sunlight_and_an_absorptivity_that_follows_the_emissivity():
    lower = {"emissivity": 0.7, "absorptivity": 0.3, "zones": 2, "power": {"points": [[0, 9], [5, 1]], "steps": True}}
    upper = {"emissivity": 0.4, "back": {"coating": "black_paint"}, "convection": {"fluid": "air", "coefficient": 2}}
    model = enc.Model(
        pair(lower=lower, upper=upper), sun={"direction": (1, 0, 1.5)}, nodes={"air": {"temperature": 250}}
    )
    keys = assert_like_differences(model, ["upper.temperature", "upper.sunlight", "air.supplied"])
    assert {"sun.flux", "surfaces.upper.back.absorptivity", "surfaces.upper.convection.coefficient"} < keys


def test_sheets_with_contacts_and_shared_edges():
    def fin(name, low, conductivity):
        return enc.Surface(name, square(0, low=(low, 0)), 0.8, conductivity=conductivity, thickness=0.01, zones=(3, 1))

    box = enc.Surface(
        "box", enc.Box(0.5, (0, 3, 0)), 0.5, conductivity=20, thickness=0.01,
        parts={"xm": {"power": 50}, "zp": {"thickness": 0.002}},
    )  # fmt: skip
    conductors = [
        enc.Conductor(("root", "near"), 5, edge="u_min"),
        enc.Conductor(("near", "far"), 3, edge="shared"),
        enc.Conductor(("root", "other"), 2, edge="u_max"),
        enc.Conductor(("far", "space"), 0.01),
    ]
    surfaces = [fin("near", 0, 200), fin("far", 1, 50), fin("other", -2, 100), box]
    model = enc.Model(surfaces, nodes={"root": {"power": 300}}, conductors=conductors)
    assert_like_differences(model, ["root.temperature", "far.heat", "box.zp.temperature"])


def test_a_perfect_reflector_and_awkward_names():
    surfaces = pair(lower={"emissivity": 0.5, "power": 100}, upper={"emissivity": 0})
    surfaces.append(enc.Surface('a "b". c', enc.Rectangle((0, 0, 0), (0, 1, 0), (0, 0, 1)), 0.3, temperature=400))
    assert_like_differences(enc.Model(surfaces), ["lower.temperature", "upper.temperature"])


@pytest.mark.filterwarnings("ignore:Covered area is inactive")
def test_a_surface_with_a_buried_zone():
    floor = enc.Surface("floor", square(0, size=(3, 1)), 0.6, power=200, zones=(3, 1), isothermal=False)
    block = enc.Surface("block", enc.Box(1), 0.4, temperature=400)
    assert_like_differences(enc.Model([floor, block]), ["floor.temperature", "floor[0].temperature"])


def test_ranks_and_bands():
    kelvin, found = plate_temperature(), enc.sensitivities(enc.solve(plate()), "plate.temperature")
    assert [abs(effect.change) for effect in found.ranked] == approx([kelvin / 400, kelvin / 400, 0])
    band = found.uncertainty({"surfaces.*": "12 %", POWER: "0.064 kW", "space.temperature": "2 degC"})
    assert [effect.key for effect in band.effects] == [POWER, EMISSIVITY, "space.temperature"]
    assert [effect.step for effect in band.effects] == approx([64, 0.096, 2])
    assert (band.low, band.high, band.worst) == approx((0.95 * kelvin, 1.05 * kelvin, 0.07 * kelvin))
    assert re.search(r"surfaces.plate.power +400 ", repr(found))
    assert re.search(r"surfaces.plate.power</td>.*?>400<.*?>64<", band._repr_html_())


def test_a_cross_section_is_per_metre():
    duct = enc.load(ROOT / "examples/duct.toml")
    assert re.match(r"line.heat = -0.251\d+ W/m\n", repr(enc.sensitivities(duct, "line.heat")))
    with pytest.raises(enc.ModelError, match=r"gives line.heat = 5 W/m"):
        enc.size(duct, {"surfaces.line.emissivity": (0.1, 1)}, {"line.heat": 5})


def test_unlike_sheets_need_no_assembly_beyond_the_solve(monkeypatch):
    parts = {name: {"thickness": 0.001 * k, "power": 10 * k} for k, name in enumerate(["xm", "yp", "zp"], 1)}
    box = enc.Surface("box", enc.Box(0.5), 0.5, conductivity=20, thickness=0.01, zones=24, parts=parts)
    assert_like_differences(enc.Model([box]), ["box.zp.temperature"])
    result = enc.solve(enc.Model([box]))
    monkeypatch.setattr(meetings, "contacts", None)
    assert enc.sensitivities(result, "box.zp.temperature")["surfaces.box.parts.zp.thickness"] < 0


def test_bad_input():
    found = enc.sensitivities(plate(), "plate.temperature")
    for call, message in [
        (lambda: enc.sensitivities(plate(), "plat.heat"), "Did you mean 'plate.heat'"),
        (lambda: enc.sensitivities(found.result, "plate.heat", tol=0.1), "solved already"),
        (lambda: found["surfaces.plate.emisivity"], "Did you mean"),
        (lambda: found.uncertainty({"*.absorptivity": 0.1}), "matches no key"),
        (lambda: found.uncertainty({POWER: "3 K"}), "not a power"),
        (lambda: found.uncertainty({POWER: -1}), "cannot be negative"),
    ]:
        with pytest.raises(enc.ModelError, match=message):
            call()
