"""Direct sunlight from a fixed direction."""

import numpy as np
import pytest
import trimesh
from helpers.builders import sample, square
from helpers.plain_tracer import Scene, rectangle

import enclosure as enc
from enclosure.orbit import shadows
from enclosure.orbit.craft import Craft
from enclosure.orbit.sunlight import sunlight
from enclosure.parallel.pool import WorkerPool


def caught(surfaces, toward, tol=1e-3, threads=1, **keys):
    """The area that each surface presents to the beam, less its shadows."""
    craft = Craft(enc.Model(surfaces, **keys))
    with WorkerPool(threads) as pool:
        flux, error, _ = sunlight(craft, np.array([toward]) / np.linalg.norm(toward), tol, pool)
    assert error.max() <= tol
    return dict(zip(craft.names, np.bincount(craft.side, flux[0] * craft.area), strict=True))


@pytest.mark.parametrize("scale", [1e-6, 1, 1e4])
@pytest.mark.parametrize("obstruction", [False, True])
def test_partial_shadow_is_exact(scale, obstruction):
    roof = enc.Surface("roof", square(0.5, scale=scale), obstruction=obstruction)
    toward = np.array([0.6, -0.2, 1])
    lit = caught([enc.Surface("floor", square(0, scale=scale), zones=(3, 2)), roof], toward)
    assert lit["floor"] == pytest.approx(scale**2 * (1 - 0.7 * 0.9) / np.linalg.norm(toward), rel=1e-9)


def test_only_the_part_in_front_casts_a_shadow():
    wall = enc.Surface("wall", enc.Rectangle((0.5, -1, -3), (0, 3, 0), (0, 0, 3.2)))
    lit = caught([enc.Surface("floor", square(0)), wall], (1, 0, 1))
    assert lit["floor"] == pytest.approx(0.8 / np.sqrt(2), rel=1e-9)
    assert lit["wall"] == pytest.approx(3 * (3.2 - 0.5 / 3) / np.sqrt(2), rel=1e-9)


def test_covered_and_buried_area_gets_none():
    surfaces = [
        enc.Surface("panel", square(0, size=(2, 2)), back=True),
        enc.Surface("patch", square(0, size=(0.5, 0.5))),
        enc.Surface("block", enc.Box(0.5, (1, 1, 0))),
        enc.Surface("inside", square(0.2, low=(1.1, 1.1), size=(0.1, 0.1))),
    ]
    lit = caught(surfaces, (0, 0, 1))
    expected = {"panel": 3.5, "patch": 0.25, "block.zp": 0.25}
    assert lit == pytest.approx(dict.fromkeys(lit, 0) | expected, abs=1e-9)
    assert caught(surfaces, (0, 0, -1))["block.zm"] == 0


@pytest.mark.parametrize("seed", range(3))
def test_crossing_plates_agree_with_a_ray_count(seed):
    random = np.random.default_rng(seed)
    plates, toward = random.normal(size=(6, 3, 3)) * [[0.3], [1], [1]], random.normal(size=3)
    lit = caught([enc.Surface(str(k), enc.Rectangle(*each), back=True) for k, each in enumerate(plates)], toward)
    scene = Scene({str(k): rectangle(*each, back=True) for k, each in enumerate(plates)}, power=14)
    for name, counted in scene.sunlight(toward).items():
        assert lit[name] / scene.area[scene.sides[name]] == pytest.approx(counted, abs=2e-3)


def test_a_body_catches_its_outline_whatever_its_facets():
    """The lit area of a solid is that of its shadow, which for nested and touching boxes is known."""
    toward = np.array([1.0, 2, 3]) / np.sqrt(14)
    boxes = [enc.Surface(str(k), enc.Box(1, origin), zones=24) for k, origin in enumerate(np.ndindex(2, 2, 2))]
    boxes.append(enc.Surface("core", enc.Mesh(trimesh.creation.icosphere(2, 0.7).apply_translation((1, 1, 1)))))
    assert sum(caught(boxes, toward, threads=2).values()) == pytest.approx(4 * toward.sum(), rel=1e-9)


def test_a_shadow_of_many_pieces_outgrows_the_room(monkeypatch):
    grains = [
        enc.Surface(f"{i} {j}", square(1 + 0.01 * i, low=(i / 8, j / 8), size=(0.05, 0.05)))
        for i, j in np.ndindex(8, 8)
    ]
    room = shadows.Shadows._room
    monkeypatch.setattr(shadows.Shadows, "_room", lambda self, scale: cramped(room(self, scale), scale))

    def cramped(room, scale):
        return room._replace(fragments=room.fragments[: scale // 8], stack=room.stack[: scale // 2])

    assert caught([enc.Surface("floor", square(0)), *grains], (0, 0, 1))["floor"] == pytest.approx(0.84, rel=1e-9)


@pytest.mark.parametrize(
    ("shape", "area"),
    [
        (enc.Sphere(2), 4 * np.pi),
        (enc.Cylinder(1, 3), 6 * 0.6),
        (enc.Disc(1, 0.5), 0.75 * np.pi * 0.8),
        (enc.Paraboloid(1, 1, inward=True), np.pi * 0.8),
        (enc.Cone(1, height=1), np.pi * 0.8),
    ],
)
def test_curved_shapes_catch_their_true_outline(shape, area):
    lit = caught([enc.Surface("shape", shape)], (0.36, 0.48, 0.8))["shape"]
    assert lit == pytest.approx(area, abs=2e-4 * shape._patch(0, 1).areas.sum())


@pytest.mark.parametrize("turn", [0.0, 0.02, 0.045, 0.3])
@pytest.mark.parametrize("tol", [1e-3, 1e-4])
def test_the_shadow_of_a_tube_is_within_tol_on_a_narrow_strip(turn, tol):
    """At small turns the outline stays on one edge of the facets, however they are halved."""
    tube = enc.Cylinder(1, 3, origin=(0, -1, 2), axis=(0, 1, 0), azimuth_deg=np.degrees(turn) + np.array([0, 360]))
    strip = enc.Surface("strip", square(0, low=(0.9, 0), size=(0.2, 1)))
    assert caught([strip, enc.Surface("tube", tube)], (0, 0, 1), tol)["strip"] / 0.2 == pytest.approx(0.5, abs=tol)


def test_a_ball_shades_an_ellipse():
    floor = enc.Surface("floor", square(0, low=(-3, -1.5), size=(4, 3)))
    lit = caught([floor, enc.Surface("ball", enc.Sphere(1, origin=(0, 0, 1.5)))], (0.6, 0, 0.8))
    assert lit["floor"] / 12 == pytest.approx(0.8 - np.pi / 12, abs=1e-3)


def test_a_cross_section_is_lit_along_its_length():
    floor = enc.Surface("floor", enc.Segment((-4, 0), (4, 0)), zones=3)
    tube, cup = enc.Arc(0.5, (0, 1)), enc.Arc(0.5, (9, 3), (180, 360), inward=True)
    lit = caught([floor, enc.Surface("tube", tube), enc.Surface("cup", cup)], (2, 3, 6), dimensions=2)
    across = np.sqrt(13) / 7
    assert lit == pytest.approx({"floor": 24 / 7 - across, "tube": across, "cup": 3 / 7}, abs=1e-3)


@pytest.mark.filterwarnings("ignore::enclosure.EnclosureWarning")
def test_a_real_craft_catches_its_silhouette():
    """With both sides of every facet radiating, the lit area is the silhouette's."""
    path, toward = sample("spacecraft/tdrs-a.glb"), np.array([0.48, 0.6, 0.64])
    model = enc.Model([enc.Surface("craft", enc.Mesh(path), back=True)])
    triangles = np.concatenate([side.patch.polygons.points for side in model._sides[::2]]).reshape(-1, 3, 3)
    axes = np.linalg.svd(toward[None])[2][1:]
    flat, lines = triangles @ axes.T, 1500
    low, high = flat[..., 1].min(), flat[..., 1].max()
    width = 0.0
    for y in low + (np.arange(lines) + 0.5) / lines * (high - low):
        a = flat[(flat[..., 1].min(axis=1) < y) & (flat[..., 1].max(axis=1) > y)]
        b = np.roll(a, 1, axis=1)
        crosses = (a[..., 1] > y) != (b[..., 1] > y)
        a, b = a[crosses], b[crosses]
        x = np.sort((a[:, 0] + (y - a[:, 1]) * (b[:, 0] - a[:, 0]) / (b[:, 1] - a[:, 1])).reshape(-1, 2))
        x = x[np.argsort(x[:, 0])]
        reached = np.maximum.accumulate(np.append(-np.inf, x[:, 1]))
        width += np.maximum(x[:, 1] - np.maximum(x[:, 0], reached[:-1]), 0).sum()
    assert sum(caught(model.surfaces, toward).values()) == pytest.approx(width * (high - low) / lines, rel=3e-4)
