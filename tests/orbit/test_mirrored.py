"""Sunlight, albedo and the planet's infrared by way of mirrors and windows."""

import numpy as np
import pytest
from helpers.plain_tracer import SIGMA, Scene, rectangle, unit
from pytest import approx
from scipy.integrate import quad

import enclosure as enc
from enclosure.model.model import model_from_table
from enclosure.orbit import memo
from enclosure.orbit.loads import external_loads
from enclosure.orbit.mirrored import estimate, sun
from enclosure.viewfactors.specular.common_rays import common_rays

pytestmark = pytest.mark.filterwarnings("ignore:Radiation lands on backs")

RADIUS = 6378137.0
MIRROR = {"emissivity": 0.1, "specularity": 1}
DISH = {"shape": "paraboloid", "radius": 0.5, "focal_length": 0.6, "inward": True} | MIRROR
CRAFT = {
    "deck": rectangle((0, 0, 0), (1, 0, 0), (0, 1, 0), emissivity=0.8),
    "fin": rectangle((0, 0, 0), (0, 1, 0), (0, 0, 0.8), emissivity=0.3, absorptivity=0.1, specularity=1),
    "glass": rectangle((0.2, 0, 0.5), (0.8, 0, 0.1), (0, 1, 0), **MIRROR, transmissivity=0.3, solar_transmissivity=0.8),
}


def model_of(surfaces, **keys):
    return model_from_table({"surfaces": surfaces, **keys})


def loads_of(surfaces, tol=1e-3, seed=0, threads=None, **keys):
    """With one zone to a side, the columns are the sides."""
    model = model_of(surfaces, **keys)
    return external_loads(
        model,
        enc.view_factors(model, 0.05, "auto" if model.dimensions == 2 else "montecarlo"),
        tol=tol,
        seed=seed,
        threads=threads,
    )


def sunlit(surfaces, toward, **keys):
    return loads_of(surfaces, sun={"direction": list(toward), "flux": 1}, **keys).solar[0]


def corner(toward, **keys):
    floor = enc.Surface("floor", enc.Segment((0, 0), (0.8, 0)), 0.1, absorptivity=0.8, temperature=350, **keys)
    mirror = enc.Surface("mirror", enc.Segment((0, 0.6), (0, 0)), 0.8, absorptivity=0.1, specularity=1, power=0)
    return enc.Model([floor, mirror], dimensions=2, sun=enc.Sun(toward, 1000), space={"temperature": 0})


def test_a_mirror_throws_sunlight_on_a_collector():
    """Modest's sample program SEMIGRXCH has 1203.5 W/m^2. The rest is from crossed strings."""
    model = corner((0.5, np.sqrt(0.75), 0))
    loads = enc.absorbed_loads(model)
    assert loads.mean_incident["floor"].solar == approx(1203.53, abs=1)
    assert loads.mean_absorbed["mirror"].solar == approx(34.8141, abs=0.06)
    result = enc.solve(model)
    assert result.temperature["mirror"] == approx(208.584, abs=0.2)
    assert loads.mean_absorbed["floor"].solar - result.heat["floor"] == approx(703.901, abs=0.8)


def test_the_mirrored_patch_has_its_place_in_a_duct_under_an_oblique_sun():
    model = corner((0.5 * 0.6, np.sqrt(0.75) * 0.6, 0.8), zones=4)
    flux = external_loads(model, enc.view_factors(model)).solar[0, :4]
    assert flux == approx(0.6 * 866.025 * (1 + 0.9 * np.array([1, 0.146410 / 0.2, 0, 0])), abs=2)


@pytest.mark.parametrize(("height", "caught"), [(0.6, 704.314), (0.55, 309.822)])
def test_a_dish_focuses_the_sun(height, caught):
    disc = {"shape": "disc", "radius": 0.03, "origin": [0, 0, height], "axis": [0, 0, -1], "back": True}
    flux = 1000 * sunlit({"dish": DISH, "disc": disc}, (0, 0, 1))
    assert flux[1:] * np.pi * 0.03**2 == approx([caught, 2.82743], rel=1e-3)


@pytest.mark.parametrize(("emissivity", "kelvin"), [(0.9, 419.810), (0.1, 597.873)])
def test_a_greenhouse(emissivity, kelvin):
    """Four perfect mirrors make the layers infinite."""
    perfect = {"emissivity": 0, "specularity": 1, "power": 0}
    glass = {"emissivity": 0.88, "absorptivity": 0.07, "solar_transmissivity": 0.85, "specularity": 1}
    surfaces = {
        "plate": rectangle((0, 0, 0), (1, 0, 0), (0, 1, 0), emissivity=emissivity, absorptivity=0.9, power=0),
        "cover": rectangle((0, 0, 0.2), (1, 0, 0), (0, 1, 0), **glass, power=0),
        "west": rectangle((0, 0, 0), (0, 1, 0), (0, 0, 0.2), **perfect),
        "east": rectangle((1, 0, 0), (0, 0, 0.2), (0, 1, 0), **perfect),
        "south": rectangle((0, 0, 0), (0, 0, 0.2), (1, 0, 0), **perfect),
        "north": rectangle((0, 1, 0), (1, 0, 0), (0, 0, 0.2), **perfect),
    }
    model = model_of(surfaces, sun={"direction": [0, 0, 1], "flux": 800}, space={"temperature": 250})
    assert enc.absorbed_loads(model).mean_absorbed["plate"].solar == approx(616.935, abs=0.8)
    result = enc.solve(model)
    assert (result.temperature["cover"], result.temperature["plate"]) == approx((363.653, kelvin), rel=5e-4)


def test_a_dome_passes_on_no_more_than_falls_on_it():
    dome = {"shape": "sphere", "radius": 1, "polar_deg": [0, 90], "emissivity": 0, "transmissivity": 1}
    for seed in range(4):
        flux = sunlit({"floor": {"shape": "disc", "radius": 1}, "dome": dome}, (0, 0, 1), seed=seed, tol=0.01)
        assert 0.995 < flux[0] <= 2 * flux[1] * (1 + 1e-12)


@pytest.mark.parametrize("width", [0.1, 1e-4])
def test_a_small_receiver_sees_each_image_of_the_sun(width):
    """In the corner of two mirrors it sees four Suns, all at the same height."""
    surfaces = {
        "chip": rectangle((0.5, 0.5, 0), (width, 0, 0), (0, width, 0)),
        "west": rectangle((0, 0, 0), (0, 3, 0), (0, 0, 3), **MIRROR),
        "south": rectangle((0, 0, 0), (0, 0, 3), (3, 0, 0), **MIRROR),
    }
    toward = unit(np.array([0.5, 0.4, 1]))
    assert sunlit(surfaces, toward)[0] == approx(1.9**2 * toward[2], abs=1e-3)


def test_a_small_receiver_that_rays_cannot_find_gets_a_warning(monkeypatch):
    monkeypatch.setattr(sun, "_BUDGET", 1 << 17)
    chip = rectangle((0, 0.1, 0.1), (0, 1e-4, 0), (1e-4, 0, 0))
    with pytest.warns(enc.EnclosureWarning, match="not within tol 0.001 on 'chip'"):
        assert not loads_of({"dish": DISH, "chip": chip}, sun={"direction": [0, 0, 1]}).converged


@pytest.mark.filterwarnings("ignore:Covered area")
def test_hidden_area_and_obstructions():
    """Half of the floor is under a block. That shades a quarter of the rest from the Sun, but not from its image."""
    surfaces = {
        "floor": rectangle((0, 0, 0), (1, 0, 0), (0, 1, 0)),
        "wall": rectangle((0, -1, 0), (0, 3, 0), (0, 0, 3), **MIRROR),
        "block": {"shape": "box", "size": [0.5, 1, 0.125], "origin": [0.5, 0, 0], "obstruction": True},
    }
    assert sunlit(surfaces, (1, 0, 1))[0] == approx(np.sqrt(0.5) * (0.75 + 0.9), abs=1e-3)


def test_light_between_perfect_mirrors_goes_all_the_way():
    perfect = {"emissivity": 0, "specularity": 1}
    surfaces = {
        "end": rectangle((0, 0, 0), (1, 0, 0), (0, 1, 0)),
        "west": rectangle((0, 0, 0), (0, 1, 0), (0, 0, 50), **perfect),
        "east": rectangle((1, 0, 0), (0, 0, 50), (0, 1, 0), **perfect),
    }
    assert sunlit(surfaces, (0.6, 0, 0.8), tol=0.01)[0] == approx(0.8, abs=0.01)


@pytest.mark.filterwarnings("ignore:Mirrored sunlight changes too quickly")
@pytest.mark.parametrize("attitude", ["nadir", "spinning"])
def test_an_orbit_agrees_with_the_plain_tracer(attitude):
    orbit = {"altitude": 600e3, "beta_deg": 35, "attitude": attitude, "positions": 6}
    if attitude == "spinning":
        orbit |= {"toward": "nadir", "planet": {"night_ir": 100}}
    found = loads_of(CRAFT, tol=4e-3, orbit=orbit)
    visible, infrared = Scene(CRAFT, solar=True, power=12), Scene(CRAFT, power=14)
    phases = (np.arange(36) + 0.25) * np.pi / 18 if attitude == "spinning" else [0]
    night = 100 if attitude == "spinning" else 237

    def expected(angle, phase):
        up, ahead = np.array([np.cos(angle), np.sin(angle), 0]), np.array([-np.sin(angle), np.cos(angle), 0])
        first = np.cos(phase) * ahead + np.sin(phase) * np.cross(-up, ahead)
        body = np.array([first, np.cross(-up, first), -up])
        toward, place = body @ [np.cos(np.radians(35)), 0, np.sin(np.radians(35))], body @ up * (1 + 600e3 / RADIUS)
        return [
            list(visible.sunlight(toward).values()),
            [visible.planet(name, place, lambda x: (x @ toward).clip(0)) for name in visible.sides],
            [
                infrared.planet(name, place, lambda x: np.where(x @ toward > 0, 1, night / 237))
                for name in visible.sides
            ],
            [infrared.planet(name, place, lambda x: np.ones(len(x))) for name in visible.sides],
        ]

    for share in [1 / 6] if attitude == "spinning" else [1 / 6, 5 / 6]:
        row = np.abs(found.times - share * found.period).argmin()
        tables = found.solar / 1361, found.albedo / 1361 / 0.3, found.planet_ir / 237, found.planet_view_by_band[0]
        mean = np.mean([expected(2 * np.pi * share, phase) for phase in phases], axis=0)
        assert np.array(tables)[:, row] == approx(mean, abs=5e-3)


def test_a_duct_sees_the_planet_as_a_long_box_does():
    orbit = {"altitude": 500e3, "beta_deg": 20, "body_axis": [0.3, 1, 0.5], "positions": 4}
    long = {
        "floor": rectangle((0, 0, -500), (0, 0, 1000), (0.8, 0, 0)),
        "mirror": rectangle((0, 0, -500), (0, 0.6, 0), (0, 0, 1000), **MIRROR),
    }
    section = {
        "floor": {"shape": "segment", "start": [0, 0], "end": [0.8, 0]},
        "mirror": {"shape": "segment", "start": [0, 0.6], "end": [0, 0]} | MIRROR,
    }
    solid, flat = loads_of(long, tol=3e-3, orbit=orbit), loads_of(section, tol=3e-3, orbit=orbit, dimensions=2)
    for key, full in ("solar", 1361), ("albedo", 408), ("planet_ir", 237):
        assert getattr(flat, key) == approx(getattr(solid, key), abs=4e-3 * full)


def test_a_focus_that_sweeps_past_between_two_steps_is_not_missed():
    """The dish turns once an orbit, and its axis meets the Sun at 2.5 degrees past noon."""
    surfaces = {"dish": DISH, "ball": {"shape": "sphere", "radius": 0.02, "origin": [0, 0, 0.6]}}
    tilt = np.radians(2.5)
    orbit = {"altitude": 500e3, "body_axis": [np.sin(tilt), 0, -np.cos(tilt)], "albedo": 0}
    found = loads_of(surfaces, tol=0.03, orbit=orbit)
    plain = loads_of({"dish": DISH | {"specularity": 0}, "ball": surfaces["ball"]}, tol=0.03, orbit=orbit)
    added = np.trapezoid(found.solar[:, 1], found.times) - np.trapezoid(plain.solar[:, 1], plain.times)
    scene = Scene(surfaces, power=12)
    angles = np.radians(np.linspace(-2.1, 2.1, 43))
    focused = [scene.sunlight([np.sin(angle), 0, np.cos(angle)])["ball"] - 0.25 for angle in angles]
    assert added / found.period / 1361 == approx(np.trapezoid(focused, angles) / (2 * np.pi), rel=0.02)


def test_each_belt_of_the_planet_has_its_own_spectrum():
    def below(edge, kelvin):
        return 15 / np.pi**4 * quad(lambda x: x**3 / np.expm1(x), 14387.76877 / edge / kelvin, 200)[0]

    plate = {"plate": rectangle((0, 0, 0), (1, 0, 0), (0, 1, 0), emissivity={"by_band": [0.9, 0.1]})}
    orbit = {"altitude": 100e3, "planet": {"temperature": 390, "night_temperature": 120}, "positions": 4}
    found = loads_of(plate, orbit=orbit, band_edges=["10 um"])
    view = (RADIUS / (RADIUS + 100e3)) ** 2
    for share, kelvin in (0, 390), (0.5, 120):
        bands = found.planet_ir_by_band[:, np.abs(found.times - share * found.period).argmin(), 0]
        assert bands == approx(view * SIGMA * kelvin**4 * np.array([below(10, kelvin), 1 - below(10, kelvin)]))


def test_the_seed_decides_and_the_threads_do_not():
    def flux(seed, threads):
        memo.forget()
        found = loads_of(CRAFT, tol=0.02, seed=seed, threads=threads, orbit={"altitude": 600e3, "positions": 8})
        return np.array([found.solar, found.albedo, found.planet_ir])

    assert np.array_equal(flux(1, 1), flux(1, 2))
    assert not np.array_equal(flux(1, 1), flux(2, 1))


def test_only_what_moves_a_ray_traces_again(monkeypatch):
    orbit = {"altitude": 600e3, "positions": 4}
    loads_of(CRAFT, tol=0.02, orbit=orbit)
    monkeypatch.setattr(estimate.Estimator, "converge", lambda *_: pytest.fail("traced again"))
    darker = CRAFT | {"deck": CRAFT["deck"] | {"emissivity": 0.5, "absorptivity": 0.2}}
    loads_of(darker, tol=0.02, orbit=orbit | {"albedo": 0.1, "planet_ir": 200, "solar_flux": 1400})
    loads_of({"cube": {"shape": "box", "size": 1} | MIRROR}, orbit=orbit)  # nothing can reach a convex craft


def test_common_rays_give_a_derivative_without_noise():
    def floor(reflectivity):
        wall = rectangle((0, 0, 0), (0, 1, 0), (0, 0, 0.5), emissivity=1 - reflectivity, specularity=1)
        with common_rays():
            return sunlit({"floor": CRAFT["deck"], "wall": wall}, (0.6, 0, 0.8), tol=0.01)[0]

    assert (floor(0.5001) - floor(0.5)) / 1e-4 == approx(0.5 * 0.6, rel=1e-3)
