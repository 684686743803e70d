"""The compiled part of the tracer in ``zoneless.py``: it follows paths from point to point, and tallies them.

Each sheet is the image of a unit shape under an affine map. Sheet k has the sides 2 k and 2 k + 1. A tally has a row
for each band, and a column for each side and a last one for space. Vectors are tuples, so that no loop allocates.
"""

import math

import numpy as np
from numba import njit

RECTANGLE, DISC, CYLINDER, SPHERE = range(4)
INFRARED, SOLAR = range(2)
NEAR = 1e-10  # m: a ray does not meet what is closer to its start than this
FAINT = 0.2  # the weight below which a path plays Russian roulette
DARK = (0.0, 0.0, 0.0)  # in place of the direction to the Sun
STEPS_2D = 1.324717957244746 ** -np.arange(1.0, 3)  # of lattices that fill a square and a 4-cube evenly
STEPS_4D = 1.167303978261419 ** -np.arange(1.0, 5)

# Numba compiles a function again for each constant that it is given, but not for these.
STOP, PASS = np.True_, np.False_  # at openings
AS_INFRARED, AS_SOLAR = np.int64(INFRARED), np.int64(SOLAR)

SHEET = np.dtype(
    [
        ("kind", "i8"),
        ("origin", "f8", 3),
        ("to_world", "f8", (3, 3)),
        ("to_unit", "f8", (3, 3)),
        ("sign", "f8"),  # -1 if the front faces inward
        ("low", "f8"),  # the range of r^2 on a disc, and of z on a cylinder or sphere
        ("high", "f8"),
        ("is_cut", "?"),
        ("cutter_kind", "i8"),
        ("cutter_origin", "f8", 3),
        ("to_cutter", "f8", (3, 3)),
        ("is_opening", "?"),
        ("reradiates", "?"),
        ("front_share", "f8"),  # of what the sheet emits
        ("absorbs", "f8", (2, 2)),  # by band and face
        ("mirrors", "f8", (2, 2)),
        ("transmits", "f8", (2, 2)),
    ],
    align=True,
)

compiled = njit(cache=True, error_model="numpy")
inner = njit(error_model="numpy", forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False)


@inner
def dot(a, b):
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inner
def times(factor, a):
    return factor * a[0], factor * a[1], factor * a[2]


@inner
def along(start, distance, heading):
    return start[0] + distance * heading[0], start[1] + distance * heading[1], start[2] + distance * heading[2]


@inner
def mapped(matrix, a):
    return (
        matrix[0, 0] * a[0] + matrix[0, 1] * a[1] + matrix[0, 2] * a[2],
        matrix[1, 0] * a[0] + matrix[1, 1] * a[1] + matrix[1, 2] * a[2],
        matrix[2, 0] * a[0] + matrix[2, 1] * a[1] + matrix[2, 2] * a[2],
    )


@inner
def unit(a):
    return times(1 / math.sqrt(dot(a, a)), a)


@inner
def ring(radius, turn, z):
    return radius * math.cos(2 * math.pi * turn), radius * math.sin(2 * math.pi * turn), z


@inner
def diffuse(normal, s, t):
    """A point on the unit sphere that rests on a surface is seen from its foot by the cosine law."""
    z = 2 * s - 1
    return unit(along(normal, 1.0, ring(math.sqrt(1 - z * z), t, z)))


@inner
def place(sheet, s, t):
    """Map the unit square onto the uncut sheet, evenly by area."""
    level = sheet.low + t * (sheet.high - sheet.low)
    if sheet.kind == RECTANGLE:
        local = s, t, 0.0
    elif sheet.kind == DISC:
        local = ring(math.sqrt(level), s, 0.0)
    else:
        local = ring(1.0 if sheet.kind == CYLINDER else math.sqrt(1 - level * level), s, level)
    return along(mapped(sheet.to_world, local), 1.0, sheet.origin)


@inner
def normal_at(sheet, point):
    local = 0.0, 0.0, 1.0
    if sheet.kind >= CYLINDER:
        x, y, z = mapped(sheet.to_unit, along(point, -1.0, sheet.origin))
        local = x, y, z if sheet.kind == SPHERE else 0.0
    return times(sheet.sign, unit(mapped(sheet.to_world, local)))


@inner
def is_removed(sheet, point):
    if not sheet.is_cut:
        return False
    x, y, z = mapped(sheet.to_cutter, along(point, -1.0, sheet.cutter_origin))
    if sheet.cutter_kind == SPHERE:
        return x * x + y * y + z * z < 1
    return x * x + y * y < 1 and 0 < z < 1


@inner
def distance_to(sheet, start, heading, limit):
    """Return how far a ray goes to meet a sheet, or ``limit`` if it does not meet it before that."""
    x, y, z = mapped(sheet.to_unit, along(start, -1.0, sheet.origin))
    dx, dy, dz = mapped(sheet.to_unit, heading)
    if sheet.kind <= DISC:
        root = -z / dz
        if not NEAR < root < limit:
            return limit
        x += root * dx
        y += root * dy
        holds = (0 <= x <= 1 and 0 <= y <= 1) if sheet.kind == RECTANGLE else sheet.low <= x * x + y * y <= 1
        return root if holds and not is_removed(sheet, along(start, root, heading)) else limit
    bend = 1.0 if sheet.kind == SPHERE else 0.0
    square = dx * dx + dy * dy + bend * dz * dz
    middle = -(x * dx + y * dy + bend * z * dz) / square
    # Measuring from the nearest approach keeps the digits of a small body that is far away.
    x += middle * dx
    y += middle * dy
    depth = 1 - x * x - y * y - bend * (z + middle * dz) ** 2
    if depth > 0:
        half_chord = math.sqrt(depth / square)
        for root in (middle - half_chord, middle + half_chord):
            holds = NEAR < root < limit and sheet.low <= z + root * dz <= sheet.high
            if holds and not is_removed(sheet, along(start, root, heading)):
                return root
    return limit


@njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False)
def first_hit(sheets, start, heading, openings_stop):
    """Return the sheet that a ray meets, or -1 for space, and the distance to it."""
    hit = -1
    nearest = math.inf
    for index in range(len(sheets)):
        if openings_stop or not sheets[index].is_opening:
            distance = distance_to(sheets[index], start, heading, nearest)
            if distance < nearest:
                hit = index
                nearest = distance
    return hit, nearest


@inner
def direct_sunlight(sheets, sheet, point, normal, sun):
    """Return the share of the Sun's flux that comes straight to a face that radiates."""
    cosine = dot(sun, normal)
    if cosine == 0 or (cosine < 0 and sheet.front_share == 1):
        return 0.0
    return abs(cosine) if first_hit(sheets, point, sun, PASS)[0] < 0 else 0.0


@compiled
def follow(sheets, point, heading, band, openings_stop, sun, random, tally):
    """Add to ``tally`` what each side absorbs of a path of weight 1, and return the number of its rays.

    A sheet that re-radiates tallies what it absorbs, and sends it on as infrared from the same point. Unless ``sun`` is
    DARK, it also tallies that share of the direct sunlight there, for a path that is followed backward.
    """
    weight = 1.0
    rays = 0
    while True:
        rays += 1
        hit, distance = first_hit(sheets, point, heading, openings_stop)
        if hit < 0:
            tally[band, -1] += weight
            return rays
        sheet = sheets[hit]
        if sheet.is_opening:
            return rays
        point = along(point, distance, heading)
        normal = normal_at(sheet, point)
        cosine = dot(heading, normal)
        face = int(cosine > 0)
        absorbs = sheet.absorbs[band, face]
        tally[band, 2 * hit + face] += weight * absorbs
        if face == 1 and sheet.front_share == 1:
            return rays  # a back that does not radiate stops all
        if sheet.reradiates:
            tally[SOLAR, 2 * hit + face] += weight * absorbs * direct_sunlight(sheets, sheet, point, normal, sun)

        survives = 1.0 if sheet.reradiates else 1 - absorbs
        weight *= survives
        if weight < FAINT:
            if weight <= FAINT * random.random():
                return rays
            weight = FAINT
        fate = survives * random.random()
        if fate < sheet.mirrors[band, face]:
            heading = along(heading, -2 * cosine, normal)
        elif fate >= sheet.mirrors[band, face] + sheet.transmits[band, face]:
            if fate >= 1 - absorbs:
                band = INFRARED
                face = int(random.random() >= sheet.front_share)
            heading = diffuse(times(1.0 - 2 * face, normal), random.random(), random.random())


@inner
def lattice(shift, steps, index, axis):
    value = shift[axis] + index * steps[axis]
    return value - math.floor(value)


@inner
def emitted_ray(sheet, face, shift, index):
    point = place(sheet, lattice(shift, STEPS_4D, index, 0), lattice(shift, STEPS_4D, index, 1))
    normal = times(1.0 - 2 * face, normal_at(sheet, point))
    return point, diffuse(normal, lattice(shift, STEPS_4D, index, 2), lattice(shift, STEPS_4D, index, 3))


@compiled
def emit(sheets, side, paths, shift, random, tally):
    """Tally paths that leave a side diffusely, as far as any opening. Those that would start in a hole are void."""
    sheet = sheets[side // 2]
    rays = 0
    for index in range(paths):
        point, heading = emitted_ray(sheet, side % 2, shift, index)
        if not is_removed(sheet, point):
            rays += follow(sheets, point, heading, AS_INFRARED, STOP, DARK, random, tally)
    return rays


@compiled
def cross(sheets, side, paths, shift, random, pairs):
    """Tally by both their ends the paths that first cross an opening toward this side of it."""
    before = np.zeros((2, len(pairs)))
    after = np.zeros((2, len(pairs)))
    rays = 0
    for index in range(paths):
        point, heading = emitted_ray(sheets[side // 2], side % 2, shift, index)
        rays += follow(sheets, point, times(-1.0, heading), AS_INFRARED, STOP, DARK, random, before)
        rays += follow(sheets, point, heading, AS_INFRARED, PASS, DARK, random, after)
        for first in range(len(pairs)):
            for last in range(len(pairs)):
                pairs[first, last] += before[INFRARED, first] * after[INFRARED, last]
        for column in range(len(pairs)):
            before[INFRARED, column] = after[INFRARED, column] = 0
    return rays


@compiled
def shine(sheets, lit, sun, paths, shift, random, tally):
    """Tally the sunlight that comes first to the sheet or opening ``lit``, per unit of flux."""
    sheet = sheets[lit]
    path = np.zeros(tally.shape)
    rays = paths
    for index in range(paths):
        point = place(sheet, lattice(shift, STEPS_2D, index, 0), lattice(shift, STEPS_2D, index, 1))
        if is_removed(sheet, point) or first_hit(sheets, point, sun, STOP)[0] >= 0:
            continue
        rays += follow(sheets, along(point, 100 * NEAR, sun), times(-1.0, sun), AS_SOLAR, PASS, DARK, random, path)
        cosine = abs(dot(sun, normal_at(sheet, point)))
        for band in range(2):
            for column in range(path.shape[1]):
                tally[band, column] += cosine * path[band, column]
                path[band, column] = 0
    return rays


@compiled
def gather(sheets, home, sun, paths, shift, random, tallies, direct):
    """Look out from points on a sheet that re-radiates, from each face as much as it emits.

    ``tallies`` has two independent tallies of ``paths`` paths for each point, which stay empty for a point in a hole.
    ``direct`` gets the share of the Sun's flux that comes straight to each point.
    """
    sheet = sheets[home]
    rays = 0
    for spot in range(len(tallies)):
        point = place(sheet, lattice(shift, STEPS_2D, spot, 0), lattice(shift, STEPS_2D, spot, 1))
        if is_removed(sheet, point):
            continue
        normal = normal_at(sheet, point)
        direct[spot] = direct_sunlight(sheets, sheet, point, normal, sun)
        for half in range(2):
            turn = random.random(), random.random(), random.random()
            for index in range(paths):
                outward = normal if (index + turn[2]) / paths < sheet.front_share else times(-1.0, normal)
                heading = diffuse(outward, lattice(turn, STEPS_2D, index, 0), lattice(turn, STEPS_2D, index, 1))
                rays += follow(sheets, point, heading, AS_INFRARED, PASS, sun, random, tallies[spot, half])
    return rays


@compiled
def share_left(sheets, index, points):
    """Return the share of a sheet's area that its cutter leaves."""
    left = 0
    for spot in range(points):
        point = place(sheets[index], (spot * 0.6180339887498949) % 1, (spot + 0.5) / points)
        left += not is_removed(sheets[index], point)
    return left / points
