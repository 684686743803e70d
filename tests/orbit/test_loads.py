"""Loads around an orbit."""

import pickle
from datetime import UTC, date, datetime

import numpy as np
import pytest
from helpers.builders import FACES
from helpers.plain_tracer import Scene, rectangle, unit
from scipy.integrate import solve_ivp

import enclosure as enc
from enclosure.orbit import memo, shadows
from enclosure.orbit.attitude import Attitude
from enclosure.orbit.loads import external_loads
from enclosure.orbit.trajectory import Trajectory, solar_flux, sun_on

pytestmark = pytest.mark.filterwarnings("ignore:Radiation lands on backs")

RADIUS, GM, SIGMA = 6378137.0, 3.986004418e14, 5.670374419e-8
CUBE = [enc.Surface("cube", enc.Box(1))]
# A deck with a fin standing on it and a tilted wing above, all one-sided, as (origin, u, v).
CRAFT = {
    "deck": ((0, 0, 0), (1, 0, 0), (0, 1, 0)),
    "fin": ((0.3, 0, 0), (0, 1, 0), (0, 0, 0.5)),
    "wing": ((0.6, -0.5, 0.2), (0, 1.2, 0.1), (0.9, 0, 0.6)),
    "side": ((0, 0, 0), (0, 0, 0.4), (1, 0, 0)),
}
PLATES = [enc.Surface(name, enc.Rectangle(*edges), zones=(2, 1)) for name, edges in CRAFT.items()]


def loads(surfaces=CUBE, tol=1e-3, threads=None, **orbit):
    model = enc.Model(surfaces, orbit=enc.Orbit(**orbit))
    return external_loads(model, enc.view_factors(model, 0.05), tol=tol, threads=threads)


def mean(found, key):
    return np.trapezoid(getattr(found, key), found.times, axis=0) / found.period


def at(found, key, time):
    return np.array([np.interp(time, found.times, column) for column in getattr(found, key).T])


def test_v11_eclipse():
    found = loads(altitude="400 km")
    entry, leaving = found.times[np.flatnonzero(np.diff(found.times) == 0)] / found.period * 360
    assert found.period == pytest.approx(5553.624, abs=1e-3)
    assert (entry, leaving) == pytest.approx((109.784, 250.216), abs=0.01)
    assert found.eclipse_fraction == pytest.approx(0.39010, abs=5e-6)


def test_v12_plates_over_the_earth():
    view = loads(altitude=550e3, planet={"radius": 6371e3}, positions=4).planet_view[0]
    assert view[:4] == pytest.approx([0.257772825310] * 4, abs=1e-12)
    assert view[4:] == pytest.approx([0, 0.8473786], abs=1e-7)


@pytest.mark.parametrize("positions", [None, 72])
@pytest.mark.parametrize(
    ("beta", "dark", "solar", "albedo"),
    [
        (0, 0.39010, [289.92, 289.92, 0, 0, 433.22, 25.57], [37.43, 37.43, 37.34, 37.34, 0, 114.85]),
        (45, 0.34113, [226.48, 226.48, 634.08, 0, 306.33, 37.37], [26.54, 26.54, 29.95, 23.13, 0, 81.37]),
    ],
)
def test_orbiting_cubes(beta, dark, solar, albedo, positions):
    found = loads(altitude=400e3, beta_deg=beta, positions=positions)
    assert found.eclipse_fraction == pytest.approx(dark, abs=5e-6)
    assert mean(found, "solar") == pytest.approx(solar, rel=2e-3)
    assert mean(found, "albedo") == pytest.approx(albedo, rel=2e-3)
    assert mean(found, "planet_ir") == pytest.approx([68.43] * 4 + [0, 209.85], rel=1e-4)
    assert beta or found.albedo[0, 5] == pytest.approx(360.07, rel=1e-4)


@pytest.fixture(scope="module")
def scene():
    return Scene({name: rectangle(*edges) for name, edges in CRAFT.items()}, power=17)


def by_plate(found, key, time):
    return at(found, key, time).reshape(-1, 2).mean(axis=1)


@pytest.mark.parametrize("attitude", ["nadir", "inertial"])
def test_a_self_shadowed_craft_agrees_with_a_ray_count(attitude, scene):
    found, beta = loads(PLATES, altitude=600e3, beta_deg=35, attitude=attitude), np.radians(35)
    shaded = 0
    for angle in np.radians([0, 50, 100, 180, 260, 310]):
        up, ahead = np.array([np.cos(angle), np.sin(angle), 0]), np.array([-np.sin(angle), np.cos(angle), 0])
        body = np.array([ahead, np.cross(-up, ahead), -up]) if attitude == "nadir" else np.eye(3)
        sun, place = body @ [np.cos(beta), 0, np.sin(beta)], body @ up * (1 + 600e3 / RADIUS)
        lit = place @ sun > 0 or np.linalg.norm(np.cross(place, sun)) > 1
        solar = lit * np.array(list(scene.sunlight(sun).values()))
        infrared, albedo = np.transpose(
            [scene.planet(name, place, lambda x, sun=sun: [np.ones(len(x)), (x @ sun).clip(0)]) for name in CRAFT]
        )
        time = angle / (2 * np.pi) * found.period
        assert by_plate(found, "solar", time) / 1361 == pytest.approx(solar, abs=2e-4)
        assert by_plate(found, "planet_ir", time) / 237 == pytest.approx(infrared, abs=1e-3)
        assert by_plate(found, "albedo", time) / 1361 / 0.3 == pytest.approx(albedo, abs=1e-3)
        clear = np.array([unit(np.cross(u, v)) @ sun for _, u, v in CRAFT.values()])
        shaded += np.sum((solar > 0.05) & (solar < clear - 0.05))
    assert shaded >= 3


@pytest.mark.parametrize("night", [None, 150.0])
@pytest.mark.parametrize("latitudes", [False, True])
def test_a_patterned_planet_agrees_with_a_ray_count(latitudes, night, scene):
    """Latitude with night has no closed form; each alone has."""
    sun, tilt = np.array([0.6, 0.64, 0.48]), np.radians(70)
    place = {"latitude_deg": (20, 50)} if latitudes else {"sun_angle_deg": (40, 70)}
    planet = enc.Planet(temperature=300, night_temperature=night, bands=[place | {"temperature": 220, "albedo": 0.8}])
    keys = {"altitude": 2000e3, "inclination_deg": 70, "sun_direction": sun, "attitude": "inertial", "positions": 7}
    found = loads(PLATES, planet=planet, **keys)

    def brightness(ground):
        angle = np.degrees(np.arccos(ground @ ([0, 0, 1] if latitudes else sun)))
        band = (angle > 40) & (angle < 70)
        kelvin = np.where(band, 220, np.where(ground @ sun < 0, night or 300, 300))
        return [SIGMA * kelvin**4.0, 1361 * np.where(band, 0.8, 0.3) * np.maximum(ground @ sun, 0)]

    plane = np.array([[1, 0, 0], [0, np.cos(tilt), np.sin(tilt)]])
    for share in np.arange(7) / 7:
        angle = np.arctan2(*(plane @ sun)[::-1]) + 2 * np.pi * share
        place = (1 + 2000e3 / RADIUS) * np.array([np.cos(angle), np.sin(angle)]) @ plane
        infrared, albedo = np.transpose([scene.planet(name, place, brightness) for name in CRAFT])
        assert by_plate(found, "planet_ir", share * found.period) == pytest.approx(infrared, abs=1e-3 * 459)
        assert by_plate(found, "albedo", share * found.period) == pytest.approx(albedo, abs=1e-3 * 1089)


@pytest.mark.parametrize("altitude", [400e3, 36000e3])
def test_a_ball_and_a_bowl_see_the_planet_as_their_true_shapes(altitude):
    """All that the bowl gets comes through its mouth, which is a disc."""
    sine = RADIUS / (RADIUS + altitude)
    ball = loads([enc.Surface("ball", enc.Sphere(1))], altitude=altitude, positions=4)
    assert ball.planet_view == pytest.approx((1 - np.sqrt(1 - sine**2)) / 2, abs=1e-4 * sine**2)
    bowl = enc.Sphere(1, polar_deg=(90, 180), inward=True, axis=(1, 0, 0))
    view = loads([enc.Surface("bowl", bowl)], altitude=altitude, positions=4).planet_view
    angle = np.arcsin(sine)
    assert view == pytest.approx((angle - sine * np.cos(angle)) / np.pi / 2, abs=1e-3 * sine**2)


def test_an_ellipse_follows_newtons_law():
    orbit = enc.Orbit(periapsis_altitude=500e3, apoapsis_altitude=30000e3, periapsis_deg=130, beta_deg=10)
    path, low, high, turn = Trajectory.of(orbit), RADIUS + 500e3, RADIUS + 30000e3, np.radians(130)
    speed = np.sqrt(2 * GM * high / (low * (low + high)))
    start = np.array([low * np.cos(turn), low * np.sin(turn), -speed * np.sin(turn), speed * np.cos(turn)])
    sun = np.array([np.cos(np.radians(10)), 0])

    def motion(_, state):
        return [*state[2:], *(-GM * state[:2] / np.linalg.norm(state[:2]) ** 3)]

    def shadow(_, state):
        return state[:2] @ state[:2] - min(state[:2] @ sun, 0) ** 2 - RADIUS**2

    events = [shadow, lambda _, state: state[1]]
    flight = solve_ivp(
        motion, (0, path.period), start, "DOP853", rtol=1e-11, events=events, dense_output=True, max_step=200
    )
    assert flight.y[:, -1] == pytest.approx(start, rel=1e-6)
    noon = flight.t_events[1][1]
    assert path.eclipse == pytest.approx(np.sort((flight.t_events[0] - noon) % path.period), abs=1e-2)

    found = external_loads(model := enc.Model(CUBE, orbit=orbit), enc.view_factors(model))
    times = np.linspace(0, path.period, 500)
    x, y, *velocity = flight.sol((times + noon) % path.period)
    nadir = np.interp(times, found.times, found.planet_view[:, 5])
    assert nadir == pytest.approx(RADIUS**2 / (x**2 + y**2), abs=1e-3)
    assert path.headings(path.angles(times))[:, :2] == pytest.approx(
        np.transpose(velocity / np.hypot(*velocity)), abs=1e-6
    )


def test_the_sun_by_date():
    """Equinox, solstice and perihelion of 2020, at their published times."""
    assert sun_on(datetime(2020, 3, 20, 3, 50, tzinfo=UTC))[0] == pytest.approx([1, 0, 0], abs=3e-4)
    tilt = np.radians(23.437)
    assert sun_on(datetime(2020, 6, 20, 21, 44, tzinfo=UTC))[0] == pytest.approx(
        [0, np.cos(tilt), np.sin(tilt)], abs=3e-4
    )
    orbit = enc.Orbit(altitude=4e5, inclination_deg=0, date=date(2020, 1, 5))
    assert solar_flux(orbit) == pytest.approx(1361 / 0.98324**2, rel=2e-4)


def test_elements_give_the_loads_of_their_beta_angle():
    elements = {"altitude": 500e3, "inclination_deg": 51.6, "raan_deg": 180, "date": "2020-06-20T21:44:00Z"}
    assert Trajectory.of(enc.Orbit(**elements)).beta_deg == pytest.approx(51.6 + 23.437, abs=0.02)
    by_date, by_beta = loads(solar_flux=1361, **elements), loads(altitude=500e3, beta_deg=75.037)
    assert by_date.eclipse_fraction == 0
    assert mean(by_date, "solar") == pytest.approx(mean(by_beta, "solar"), abs=0.5)


def test_a_grazing_eclipse_is_found():
    critical = np.arcsin(RADIUS / (RADIUS + 400e3))
    beta = critical - 1e-7
    fraction = np.arccos(np.cos(critical) / np.cos(beta)) / np.pi
    assert Trajectory.of(enc.Orbit(altitude=400e3, beta_deg=np.degrees(beta))).eclipse_fraction == pytest.approx(
        fraction, 1e-4
    )


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"attitude": "sun"}, {"zp": 1}),
        ({"attitude": "sun", "body_axis": (-1, 0, 0)}, {"xm": 1}),
        ({"attitude": "inertial"}, {"xp": 0.6, "zp": 0.8}),
        ({"attitude": "inertial", "toward": (0, 0, -1), "second_axis": (0, 1, 0)}, {"yp": 0.6, "zm": 0.8}),
        ({"attitude": "spinning"}, {"zp": 0.8} | dict.fromkeys(FACES[:4], 0.6 / np.pi)),
        ({"attitude": "spinning", "toward": "sun"}, {"zp": 1}),
    ],
)
def test_attitudes(keys, expected):
    found = loads(altitude=8000e3, beta_deg=np.degrees(np.arcsin(0.8)), positions=4, **keys)
    assert found.solar / 1361 == pytest.approx(np.tile([expected.get(face, 0) for face in FACES], (5, 1)), abs=2e-4)


def test_a_slow_spin_is_followed_and_a_quick_one_averaged():
    keys = {"altitude": 8000e3, "beta_deg": 30, "attitude": "spinning"}
    period = 2 * np.pi * np.sqrt((RADIUS + 8000e3) ** 3 / GM)
    slow, quick = loads(spin_period=period / 3, **keys), loads(positions=12, **keys)
    # A quarter turn about +z brings -y to where +x was.
    assert at(slow, "solar", period / 12)[:4] == pytest.approx([0, 0, 1361 * np.sqrt(0.75), 0], abs=1e-6)
    for key in "solar", "planet_ir":
        assert mean(slow, key) == pytest.approx(mean(quick, key), rel=3e-3)
    for spin, words in (period / 2.3, "is taken as"), (1, "averaged"):
        orbit = enc.Orbit(spin_period=spin, **keys)
        assert words in Attitude(orbit, Trajectory.of(orbit)).notes()[0]


def test_work_is_reused(monkeypatch):
    beams, lit = [], shadows.Shadows.lit
    monkeypatch.setattr(shadows.Shadows, "lit", lambda *job: beams.append(len(job[1])) or lit(*job))
    memo.forget()
    first = loads(PLATES, altitude=500e3, positions=12, threads=1)
    assert sum(beams) > 500
    beams.clear()
    painted = [enc.Surface(each.name, each.shape, 0.3, zones=(2, 1), power=5) for each in PLATES]
    again = loads(painted, altitude=500e3, positions=12, solar_flux=2722, albedo=0.6, planet_ir=474)
    assert not beams
    assert again.albedo == pytest.approx(4 * first.albedo)
    assert again.planet_ir == pytest.approx(2 * first.planet_ir)
    loads(PLATES, altitude=500e3, positions=12, beta_deg=20)
    assert 0 < sum(beams) <= 15
    memo.forget()
    assert np.array_equal(loads(PLATES, altitude=500e3, positions=12, threads=2).albedo, first.albedo)


def test_a_tolerance_out_of_reach_is_reported(monkeypatch):
    monkeypatch.setattr("enclosure.orbit.views._MOST_WORK", 1e5)
    sheets = [enc.Surface(each.name, each.shape, back=True) for each in PLATES]
    with pytest.warns(enc.EnclosureWarning, match="not within tol 1e-07 on '"):
        assert not loads(sheets, tol=1e-7, altitude=500e3, positions=4).converged


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"altitude": -1e3}, "altitude is -1000 m, which puts the orbit inside the planet"),
        ({"semi_major_axis": 7e6, "eccentricity": 0.2}, "semi_major_axis .* inside the planet"),
        ({"semi_major_axis": 7e6, "eccentricity": 1}, "eccentricity is 1"),
        ({}, "altitude is missing"),
        ({"periapsis_altitude": 5e5}, "needs both"),
        ({"periapsis_altitude": 5e5, "apoapsis_altitude": 4e5}, "Exchange them"),
        ({"altitude": 4e5, "semi_major_axis": 7e6}, "both altitude and semi_major_axis"),
        ({"altitude": 4e5, "eccentricity": 0.1}, "goes with semi_major_axis"),
        ({"altitude": 4e5, "beta_deg": 100}, "outside -90 to 90"),
        ({"altitude": 4e5, "albedo": 30}, "write 0.3"),
        ({"altitude": 4e5, "attitude": "nadr"}, "Did you mean 'nadir'"),
        ({"altitude": 4e5, "attitude": "Sun-pointing"}, "Did you mean 'sun'"),
        ({"altitude": 4e5, "inclination_deg": 50}, "date is missing"),
        ({"altitude": 4e5, "inclination_deg": 50, "date": "June"}, "not a date"),
        ({"altitude": 4e5, "beta_deg": 5, "date": "2030-01-01"}, "both beta_deg and date"),
        ({"altitude": 4e5, "inclination_deg": 5, "date": "2030-01-01", "planet": {"radius": 3e6}}, "Earth only"),
        ({"altitude": 4e5, "planet": "mars"}, "radius and gm"),
        ({"altitude": 4e5, "planet": {"bands": [{"latitude_deg": [0, 9], "albedo": 1}]}}, "need inclination_deg"),
        ({"altitude": 4e5, "planet": {"bands": [{"albedo": 1}]}}, "planet.bands.0 has no place"),
        ({"altitude": 4e5, "spin_period": 60}, "needs attitude = 'spinning'"),
        ({"altitude": 4e5, "second_axis": (0, 0, -2)}, "parallel to body_axis"),
        ({"altitude": 4e5, "positions": 2.5}, "must be a count"),
    ],
)
def test_bad_orbits_are_named(keys, words):
    with pytest.raises(enc.ModelError, match=f"^orbit.*{words}"):
        enc.Model(CUBE, orbit=keys)


def test_orbits_can_be_changed_and_pickled():
    bands = [enc.Band(sun_angle_deg=(0, 30), albedo=0.5)]
    model = enc.Model(CUBE, orbit=enc.Orbit(altitude=4e5, planet=enc.Planet(bands=bands)))
    changed = pickle.loads(pickle.dumps(model.with_values({"orbit.planet.bands.0.albedo": 0.1})))
    assert (changed.orbit.planet.bands[0].albedo, model.orbit.planet.bands[0].albedo) == (0.1, 0.5)
