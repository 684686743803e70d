"""View factors in closed form. Only NumPy and SciPy are needed.

``Fij`` is the share of what leaves surface i that arrives directly at j. Lengths are in any one unit, angles are in
radians, and arguments broadcast together. A function with one factor returns it; one with several returns a named tuple
(``.f12``, ``.f21``, ...). Input outside a function's domain raises ``ModelError``.
"""

from enclosure.catalogue.cap import patch_to_spherical_cap
from enclosure.catalogue.cylinders import (
    concentric_cylinders,
    cylinder_adjacent_wall_bands,
    cylinder_base_to_wall_band,
    cylinder_interior,
    cylinder_separated_wall_bands,
    cylinder_to_base_annulus,
    cylinder_with_hemispherical_cap,
    disc_to_coaxial_cylinder,
    rod_to_end_disc,
    small_cylinder_to_sphere_coaxial,
    small_cylinder_to_sphere_perpendicular,
    small_cylinder_to_sphere_tilted,
)
from enclosure.catalogue.discs import coaxial_discs, coaxial_equal_discs
from enclosure.catalogue.patches import (
    patch_to_annulus,
    patch_to_disc,
    patch_to_frontal_cap,
    patch_to_infinite_plane,
    patch_to_offset_disc,
    patch_to_parallel_rectangle,
    patch_to_patch,
    patch_to_perpendicular_rectangle,
    patch_to_sphere_frontal,
    patch_to_sphere_level,
    patch_to_sphere_tilted,
    two_sided_patch_to_sphere,
)
from enclosure.catalogue.plates import (
    box_in_box,
    coaxial_squares,
    infinite_parallel_planes,
    parallel_rectangles,
    parallel_rectangles_offset,
    parallel_squares,
    perpendicular_equal_rectangles,
    perpendicular_rectangles,
    perpendicular_rectangles_offset,
    square_to_perpendicular_rectangle,
)
from enclosure.catalogue.spheres import (
    concave_hemisphere_to_plane,
    concentric_hemispheres,
    concentric_spheres,
    convex_hemisphere_to_plane,
    disc_to_sphere,
    hemisphere_interior,
    hemisphere_to_base_annulus,
    small_hemisphere_to_sphere,
    small_sphere_to_sphere,
    sphere_in_cylinder,
    sphere_in_hemisphere,
    sphere_to_disc,
    spherical_cap_interior,
    two_equal_spheres,
    two_spheres,
    two_spheres_felske_approximation,
)
from enclosure.catalogue.strips import (
    crossed_strings,
    hinged_equal_strips,
    hinged_strips,
    parallel_equal_strips,
    parallel_strips,
    patch_to_long_band,
    perpendicular_strips,
    triangular_duct,
)
from enclosure.catalogue.tubes import (
    long_concave_half_cylinder_to_plane,
    long_concentric_cylinders,
    long_concentric_half_cylinders,
    long_convex_half_cylinder_to_plane,
    long_cylinder_in_half_cylinder,
    long_half_cylinder_to_central_strip,
    long_half_cylinders_facing,
    long_half_cylinders_side_by_side,
    long_opposed_half_cylinders,
    long_parallel_cylinders,
    long_perpendicular_troughs,
    offset_strip_to_long_cylinder,
    strip_to_long_cylinder,
    wire_to_long_cylinder,
)

__all__ = [
    "box_in_box", "coaxial_discs", "coaxial_equal_discs", "coaxial_squares", "concave_hemisphere_to_plane",
    "concentric_cylinders", "concentric_hemispheres", "concentric_spheres", "convex_hemisphere_to_plane",
    "crossed_strings", "cylinder_adjacent_wall_bands", "cylinder_base_to_wall_band", "cylinder_interior",
    "cylinder_separated_wall_bands", "cylinder_to_base_annulus", "cylinder_with_hemispherical_cap",
    "disc_to_coaxial_cylinder", "disc_to_sphere", "hemisphere_interior", "hemisphere_to_base_annulus",
    "hinged_equal_strips", "hinged_strips", "infinite_parallel_planes", "long_concave_half_cylinder_to_plane",
    "long_concentric_cylinders", "long_concentric_half_cylinders", "long_convex_half_cylinder_to_plane",
    "long_cylinder_in_half_cylinder", "long_half_cylinder_to_central_strip", "long_half_cylinders_facing",
    "long_half_cylinders_side_by_side", "long_opposed_half_cylinders", "long_parallel_cylinders",
    "long_perpendicular_troughs", "offset_strip_to_long_cylinder", "parallel_equal_strips", "parallel_rectangles",
    "parallel_rectangles_offset", "parallel_squares", "parallel_strips", "patch_to_annulus", "patch_to_disc",
    "patch_to_frontal_cap", "patch_to_infinite_plane", "patch_to_long_band", "patch_to_offset_disc",
    "patch_to_parallel_rectangle", "patch_to_patch", "patch_to_perpendicular_rectangle", "patch_to_sphere_frontal",
    "patch_to_sphere_level", "patch_to_sphere_tilted", "patch_to_spherical_cap", "perpendicular_equal_rectangles",
    "perpendicular_rectangles", "perpendicular_rectangles_offset", "perpendicular_strips", "rod_to_end_disc",
    "small_cylinder_to_sphere_coaxial", "small_cylinder_to_sphere_perpendicular", "small_cylinder_to_sphere_tilted",
    "small_hemisphere_to_sphere", "small_sphere_to_sphere", "sphere_in_cylinder", "sphere_in_hemisphere",
    "sphere_to_disc", "spherical_cap_interior", "square_to_perpendicular_rectangle", "strip_to_long_cylinder",
    "triangular_duct", "two_equal_spheres", "two_sided_patch_to_sphere", "two_spheres",
    "two_spheres_felske_approximation", "wire_to_long_cylinder",
]  # fmt: skip


def __dir__() -> list[str]:
    return list(__all__)
