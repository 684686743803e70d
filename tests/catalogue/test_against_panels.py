"""Each closed form in three dimensions against the panel kernel, so that each checks the other."""

import numpy as np
import pytest
from pytest import approx

import enclosure as enc
from enclosure import Box, Cylinder, Disc, Rectangle, Sphere, catalogue
from enclosure.catalogue.entry import ENTRIES

TOL = 1e-3
TINY = 2e-3
DOWN = (0, 0, -1)


def heading(tilt, azimuth=0.0):
    return np.sin(tilt) * np.cos(azimuth), np.sin(tilt) * np.sin(azimuth), np.cos(tilt)


def patch(tilt=0.0, azimuth=0.0, side=TINY, centre=(0, 0, 0)):
    u, v = side * np.array([heading(tilt + np.pi / 2, azimuth), heading(np.pi / 2, azimuth + np.pi / 2)])
    return Rectangle(origin=centre - (u + v) / 2, u=u, v=v)


def floor(x0, x1, y0, y1, z=0.0):
    """Above z = 0, a ceiling."""
    return Rectangle(origin=(x0, y0, z), u=(x1 - x0, 0, 0), v=(0, y1 - y0, 0), inward=z > 0)


def wall(z0, z1, y0, y1, x=0.0):
    return Rectangle(origin=(x, y0, z0), u=(0, y1 - y0, 0), v=(0, 0, z1 - z0))


def lid(radius, z, inner=0.0, x=0.0):
    return Disc(radius=radius, inner_radius=inner, origin=(x, 0, z), axis=DOWN)


def tube(radius, z, height):
    return Cylinder(radius=radius, height=height, origin=(0, 0, z), inward=True)


def ball(radius, z=0.0):
    return Sphere(radius=radius, origin=(0, 0, z))


def dome(radius, z=0.0, inward=False):
    return Sphere(radius=radius, origin=(0, 0, z), polar_deg=(0, 90), inward=inward)


def stub(tilt):
    return Cylinder(radius=TINY, height=TINY, axis=heading(tilt), origin=-TINY / 2 * np.array(heading(tilt)))


def plane():
    return floor(-1e4, 1e4, -1e4, 1e4, 1)


def cap(distance, radius, phi, omega, gamma, psi):
    pole = -np.array(heading(phi))
    return patch(omega, gamma), Sphere(
        radius=radius, origin=(0, 0, distance), axis=pole, polar_deg=(0, np.degrees(psi))
    )


def bowl(base, height):
    radius = (base**2 + height**2) / (2 * height)
    polar = 0, np.degrees(np.arccos(1 - height / radius))
    return Disc(radius=base), Sphere(radius=radius, origin=(0, 0, height - radius), polar_deg=polar, inward=True)


def annular_gap(a, b, h):
    return Cylinder(radius=a, height=h), tube(b, 0, h), (Disc(radius=b, inner_radius=a), lid(b, h, a))


# The arguments, and the shapes 1, 2, ... that they describe. A tuple of shapes counts as one surface.
CASES = {
    "patch_to_patch": ((0.01, 1, 0.4, 0.7), lambda a, d, s, t: (patch(s), patch(np.pi - t, 1, a**0.5, (0, 0, d)))),
    "patch_to_disc": ((1, 0.8), lambda r, h: (patch(), lid(r, h))),
    "patch_to_annulus": ((0.5, 1, 0.8), lambda a, b, h: (patch(), lid(b, h, a))),
    "patch_to_offset_disc": ((1, 0.8, 1.2), lambda r, h, x: (patch(), lid(r, h, x=x))),
    "patch_to_parallel_rectangle": ((1, 2, 0.8), lambda w, h, z: (patch(), floor(0, w, 0, h, z))),
    "patch_to_perpendicular_rectangle": ((1, 2, 0.8), lambda w, h, d: (patch(), wall(0, h, 0, w, -d))),
    "patch_to_infinite_plane": ((1,), lambda tilt: (patch(tilt, side=1), plane())),
    "patch_to_sphere_frontal": ((1, 1.5), lambda r, d: (patch(), ball(r, d))),
    "patch_to_sphere_level": ((1, 1.5), lambda r, d: (patch(np.pi / 2), ball(r, d))),
    "patch_to_sphere_tilted": ((1, 1.5, 1.2), lambda r, d, t: (patch(t), ball(r, d))),
    "two_sided_patch_to_sphere": ((1, 1.5, 1.2), lambda r, d, t: ((patch(t), patch(t + np.pi)), ball(r, d))),
    "patch_to_frontal_cap": ((0.7,), lambda t: (patch(), Sphere(radius=1, polar_deg=(0, np.degrees(t)), inward=True))),
    "patch_to_spherical_cap": ((1.5, 1, 0.6, 1.2, 2, 0.7), cap),
    "infinite_parallel_planes": ((1,), lambda _: (floor(-1, 1, -1, 1), plane())),
    "parallel_squares": ((1, 0.7), lambda w, z: (floor(0, w, 0, w), floor(0, w, 0, w, z))),
    "parallel_rectangles": ((1, 2, 0.7), lambda w, h, z: (floor(0, w, 0, h), floor(0, w, 0, h, z))),
    "coaxial_squares": ((1, 2, 0.7), lambda a, b, z: (patch(side=a), patch(np.pi, side=b, centre=(0, 0, z)))),
    "parallel_rectangles_offset": ((0, 1, -1, 1, 0.5, 2, 0, 3, 0.7), lambda *p: (floor(*p[:4]), floor(*p[4:]))),
    "perpendicular_rectangles": ((1, 2, 1.5), lambda w, h, e: (floor(0, w, 0, e), wall(0, h, 0, e))),
    "square_to_perpendicular_rectangle": ((1, 2), lambda w, h: (floor(0, w, 0, w), wall(0, h, 0, w))),
    "perpendicular_equal_rectangles": ((1, 2), lambda w, e: (floor(0, w, 0, e), wall(0, w, 0, e))),
    "perpendicular_rectangles_offset": ((0, 1, -1, 1, 0.2, 2, 0, 3), lambda *p: (floor(*p[:4]), wall(*p[4:]))),
    "coaxial_equal_discs": ((1, 0.7), lambda r, h: (Disc(radius=r), lid(r, h))),
    "coaxial_discs": ((1, 2, 1.5), lambda a, b, h: (Disc(radius=a), lid(b, h))),
    "cylinder_interior": ((1, 1.5), lambda r, h: (Disc(radius=r), tube(r, 0, h), lid(r, h))),
    "cylinder_base_to_wall_band": ((1, 0.3, 0.8), lambda r, gap, h: (Disc(radius=r), tube(r, gap, h))),
    "cylinder_adjacent_wall_bands": ((1, 0.5, 0.8), lambda r, a, b: (tube(r, 0, a), tube(r, a, b))),
    "cylinder_separated_wall_bands": ((1, 0.5, 0.3, 0.8), lambda r, a, g, b: (tube(r, 0, a), tube(r, a + g, b))),
    "disc_to_coaxial_cylinder": ((0.6, 1, 0.3, 1.2), lambda a, b, s, t: (Disc(radius=a), tube(b, s, t - s))),
    "concentric_cylinders": ((1, 2, 1.5), annular_gap),
    "cylinder_to_base_annulus": ((1, 2, 1.5), lambda a, b, h: (Cylinder(radius=a, height=h), lid(b, h, a))),
    "rod_to_end_disc": ((1, 1.5), lambda h, r: (Cylinder(radius=1e-4, height=h), lid(r, h, 1e-4))),
    "cylinder_with_hemispherical_cap": ((1, 1.5), lambda r, h: (tube(r, 0, h), dome(r, h, True), Disc(radius=r))),
    "small_cylinder_to_sphere_coaxial": ((1, 1.5), lambda r, d: (stub(0), ball(r, d))),
    "small_cylinder_to_sphere_perpendicular": ((1, 1.5), lambda r, d: (stub(np.pi / 2), ball(r, d))),
    "small_cylinder_to_sphere_tilted": ((1, 1.5, 0.5), lambda r, d, t: (stub(t), ball(r, d))),
    "sphere_to_disc": ((1.5, 1), lambda r, d: (ball(0.5), lid(r, d))),
    "disc_to_sphere": ((1.5, 0.7, 1), lambda a, b, d: (lid(a, d), ball(b))),
    "sphere_in_cylinder": ((1, 1.5), lambda r, h: (ball(0.4), tube(r, -h / 2, h))),
    "small_sphere_to_sphere": ((1, 1.5), lambda r, d: (ball(TINY), ball(r, d))),
    "two_equal_spheres": ((1, 2.5), lambda r, d: (ball(r), ball(r, d))),
    "two_spheres": ((1, 2, 3.5), lambda a, b, d: (ball(a), ball(b, d))),
    "concentric_spheres": ((1, 2), lambda a, b: (ball(a), Sphere(radius=b, inward=True))),
    "sphere_in_hemisphere": ((1, 2), lambda a, b: (ball(a), dome(b, inward=True))),
    "concentric_hemispheres": ((1, 2), lambda a, b: (dome(a), dome(b, inward=True), Disc(radius=b, inner_radius=a))),
    "hemisphere_to_base_annulus": ((1, 2), lambda a, b: (dome(a), Disc(radius=b, inner_radius=a))),
    "small_hemisphere_to_sphere": ((1, 3), lambda r, d: (dome(TINY), ball(r, d))),
    "hemisphere_interior": ((1,), lambda r: (dome(r, inward=True), Disc(radius=r))),
    "convex_hemisphere_to_plane": ((0.5,), lambda r: (dome(r), plane())),
    "concave_hemisphere_to_plane": ((0.5,), lambda r: (Sphere(radius=r, polar_deg=(90, 180), inward=True), plane())),
    "spherical_cap_interior": ((1, 1.4), bowl),
}  # fmt: skip


def integrate(shapes):
    """By the numbers of the surfaces. The one after the last is the surroundings."""
    groups = [group if isinstance(group, tuple) else (group,) for group in shapes]
    members = [(number, shape) for number, group in enumerate(groups) for shape in group]
    model = enc.Model([enc.Surface(f"s{k}", shape) for k, (_, shape) in enumerate(members)])
    factors = enc.view_factors(model, TOL, method="panel").by_surface()
    assert factors.converged
    merge = np.eye(len(groups))[[number for number, _ in members]]
    exchange = merge.T @ (factors.area[:, None] * np.column_stack([factors.matrix @ merge, factors.space]))
    return exchange / (factors.area @ merge)[:, None]


@pytest.mark.parametrize("name", CASES)
def test_agrees_with_the_panel_kernel(name):
    (arguments, build), entry = CASES[name], ENTRIES[name]
    matrix = integrate(build(*arguments))
    for (_, i, j), factor in entry.evaluate(dict(zip(entry.parameters, arguments, strict=True))).items():
        assert matrix[int(i) - 1, int(j) - 1] == approx(factor, abs=TOL), f"F{i}{j}"


def test_box_in_box():
    outer, inner = Box(size=(2, 2, 2), inward=True), Box(size=(1.2, 1.2, 1.2), origin=(0.4, 0.4, 0.4))
    factors = enc.view_factors(enc.Model([enc.Surface("o", outer), enc.Surface("i", inner)]), TOL, method="panel")
    faces = {"1": "o.zm", "2": "o.xm", "3": "o.zp", "7": "i.zm", "8": "i.xm"}
    for (_, i, j), factor in catalogue.box_in_box(1.2, 2)._asdict().items():
        assert factors[faces[i], faces[j]] == approx(factor, abs=TOL)


def test_every_solid_configuration_is_here():
    solid = {name for name, entry in ENTRIES.items() if entry.family not in ("strips", "tubes")}
    assert solid - set(CASES) == {"box_in_box", "two_spheres_felske_approximation"}
