"""From four numbers between 0 and 1 to a ray: two choose its heading by the cosine law, and two where it starts."""

import math
from typing import TypeAlias

from enclosure.arrays import Floats, Ints, Records
from enclosure.kernels.jit import entry, inlined, kernel
from enclosure.kernels.records import Record
from enclosure.kernels.sampling.fused import along, dot, multiply_add
from enclosure.kernels.sampling.records import BALL, CONE, FACET, PARABOLOID, PARALLELOGRAM, RING
from enclosure.kernels.vectors import Vector, direction, scaled, store, vec

Ray: TypeAlias = tuple[Vector, Vector]  # its origin and its heading

_WHOLE_TURN = 2 * math.pi - 1e-12


@inlined
def _sine(x: float) -> float:
    """To 1e-11 within a quarter of pi. Unlike the library's, it runs in vector registers."""
    y = x * x
    series = -1 / 39916800
    for coefficient in (1 / 362880, -1 / 5040, 1 / 120, -1 / 6, 1.0):
        series = multiply_add(series, y, coefficient)
    return x * series


@inlined
def _turn(angle: float) -> tuple[float, float]:
    """Return the cosine and the sine of an angle between -pi and 3 pi, by doubling a quarter of it twice."""
    sine = _sine(0.25 * (angle - 2 * math.pi if angle > math.pi else angle))
    cosine = math.sqrt(1.0 - sine * sine)
    cosine, sine = 1.0 - 2.0 * sine * sine, 2.0 * sine * cosine
    return 1.0 - 2.0 * sine * sine, 2.0 * sine * cosine


@inlined
def to_hemisphere(first: float, second: float) -> Vector:
    """Shirley's map from the square to the disc, which keeps neighbours together, lifted onto the unit sphere."""
    a, b = 2.0 * first - 1.0, 2.0 * second - 1.0
    wide = abs(a) > abs(b)
    radius, other = (a, b) if wide else (b, a)
    sine = _sine(math.pi / 4 * other / (radius + 1e-300))
    cosine = math.sqrt(1.0 - sine * sine)
    x, y = (cosine, sine) if wide else (sine, cosine)
    return radius * x, radius * y, math.sqrt(1.0 - radius * radius)


@inlined
def source_at(sources: Records, run: Record, share: float) -> Record:
    return sources[find_source(sources, run.start, run.stop, share)]


@inlined
def find_source(sources: Records, start: int, stop: int, share: float) -> int:
    """Find which of a zone's sources holds this share of its area."""
    low, high = start, stop - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if share >= sources[middle].stop else (low, middle)
    return low


@inlined
def _sweep(source: Record, share: float) -> float:
    """Turn a share of the zone into one of this source."""
    return float((share - source.start) * (1.0 / (source.stop - source.start)))


@inlined
def point_on(source: Record, share: float, outward: float) -> Vector:
    """On a triangle ``share`` sweeps round the apex, so the map is continuous across the triangles of one polygon."""
    sweep = _sweep(source, share)
    reach = math.sqrt(outward)
    left, right = (sweep, outward) if source.kind == PARALLELOGRAM else (reach * (1.0 - sweep), reach * sweep)
    return along(along(vec(source.apex), vec(source.left), left), vec(source.right), right)


@inlined
def in_frame(source: Record, x: float, y: float, z: float) -> Vector:
    return along(along(scaled(vec(source.u), x), vec(source.v), y), vec(source.normal), z)


@inlined
def from_plate(source: Record, share: float, outward: float, local: Vector) -> Ray:
    return point_on(source, share, outward), in_frame(source, local[0], local[1], local[2])


@inlined
def from_parallelogram(source: Record, share: float, outward: float, local: Vector) -> Ray:
    """Do as ``from_plate`` does, for a parallelogram that is a whole zone."""
    origin = along(along(vec(source.apex), vec(source.left), share), vec(source.right), outward)
    return origin, in_frame(source, local[0], local[1], local[2])


@inlined
def _placed(source: Record, point: Vector, heading: Vector) -> Ray:
    """Take a ray from the frame of its quadric into that of the scene."""
    origin = along(vec(source.origin), in_frame(source, point[0], point[1], point[2]), 1.0)
    return origin, in_frame(source, heading[0], heading[1], heading[2])


@inlined
def _swung(vector: Vector, cosine: float, sine: float) -> Vector:
    return vector[0] * cosine - vector[1] * sine, vector[0] * sine + vector[1] * cosine, vector[2]


@inlined
def _radius_at(source: Record, height: float) -> float:
    a, b, c = vec(source.profile)
    return math.sqrt(max(a + (b + c * height) * height, 0.0))


@inlined
def _leaving(source: Record, radius: float, height: float, local: Vector) -> tuple[Vector, Vector]:
    """Return the normal and a ray's heading at a point of a curved quadric at azimuth 0."""
    normal = scaled(direction((radius, 0.0, -0.5 * source.profile[1] - source.profile[2] * height)), source.facing)
    x, y, z = local
    return normal, (z * normal[0] - y * normal[2], x, z * normal[2] + y * normal[0])


@inlined
def _on_line(source: Record, outward: float) -> tuple[float, float]:
    """Return the radius and the height that have this share of a ring's or a cone's area before them."""
    first, last = source.apex[0], source.apex[0] + source.right[0]
    radius = math.sqrt(first * first + outward * source.right[0] * (first + last))
    return radius, source.apex[1] + source.right[1] * outward * (first + last) / (first + radius + 1e-300)


@inlined
def from_ring(source: Record, share: float, outward: float, local: Vector) -> Ray:
    radius, _ = _on_line(source, outward)
    cosine, sine = _turn(source.apex[2] + _sweep(source, share) * source.right[2])
    return _placed(source, (radius * cosine, radius * sine, 0.0), (local[0], local[1], local[2] * source.facing))


@inlined
def _from_profile(source: Record, share: float, radius: float, height: float, heading: Vector) -> Ray:
    """Turn a ray from a point of the profile to its azimuth.

    Where a ray ends depends more on its heading than on its start. So on a zone that goes all round, ``share`` is the
    azimuth of the heading, which leaves less noise than that of the start would.
    """
    x, y, _ = direction((heading[0], -heading[1], 0.0))
    x, y = (x, y) if source.right[2] > _WHOLE_TURN else (1.0, 0.0)
    cosine, sine = _turn(source.apex[2] + _sweep(source, share) * source.right[2])
    cosine, sine, _ = _swung((x, y, 0.0), cosine, sine)
    return _placed(source, (radius * cosine, radius * sine, height), _swung(heading, cosine, sine))


@inlined
def from_cone(source: Record, share: float, outward: float, local: Vector) -> Ray:
    radius, height = _on_line(source, outward)
    # The normal is the same all along the line. Taken at its middle, it need not wait for the radius.
    _, heading = _leaving(source, source.apex[0] + source.right[0] / 2, source.apex[1] + source.right[1] / 2, local)
    return _from_profile(source, share, radius, height, heading)


@inlined
def from_ball(source: Record, share: float, outward: float, local: Vector) -> Ray:
    """On a whole sphere the normal and the heading can change places. Then two numbers alone choose the heading."""
    height = 2.0 * outward - 1.0
    radius = math.sqrt(1.0 - height * height)
    x, y, z = local
    normal = z * radius - y * height, x, z * height + y * radius
    cosine, sine = _turn(2 * math.pi * _sweep(source, share))
    point = scaled(_swung(normal, cosine, sine), source.facing * math.sqrt(source.profile[0]))
    return _placed(source, point, (radius * cosine, radius * sine, height))


@kernel
def _from_curve(source: Record, share: float, outward: float, local: Vector) -> Ray:
    if source.kind == RING:
        return from_ring(source, share, outward, local)
    if source.kind == CONE:
        return from_cone(source, share, outward, local)
    if source.kind == BALL:
        return from_ball(source, share, outward, local)
    if source.kind == FACET:
        return _from_facet(source, share, outward, local)
    height = source.apex[1] + outward * source.right[1]  # on a sphere, area is in proportion to height
    if source.kind == PARABOLOID:
        focal_length = source.profile[1] / 4
        first = (focal_length + source.apex[1]) ** 1.5
        last = (focal_length + source.apex[1] + source.right[1]) ** 1.5
        height = max((first + outward * (last - first)) ** (2 / 3) - focal_length, 0.0)
    radius = _radius_at(source, height)
    _, heading = _leaving(source, radius, height, local)
    return _from_profile(source, share, radius, height, heading)


@inlined
def _from_facet(source: Record, share: float, outward: float, local: Vector) -> Ray:
    x, y, height = point = point_on(source, share, outward)
    a, b, c = vec(source.profile)
    if c < 0.0:  # a sphere
        height *= math.sqrt(a / dot(point, point))
    elif a == 0.0 and c == 0.0:  # a paraboloid
        height = (x * x + y * y) / b
    radius = _radius_at(source, height)
    cosine, sine, _ = direction((x + 1e-150, y, 0.0))
    _, heading = _leaving(source, radius, height, local)
    return _placed(source, (radius * cosine, radius * sine, height), _swung(heading, cosine, sine))


@inlined
def ray_from(source: Record, share: float, outward: float, local: Vector) -> Ray:
    """Return a ray from any source. ``local`` is from ``to_hemisphere``, and ``share`` is of the whole zone.

    Over all numbers the rays are even over the area, and follow the cosine law. On a curved zone the heading has a say
    in the start too. With ``local = (0, 0, 1)`` the heading is the normal, and the starts are still even.
    """
    if source.kind <= PARALLELOGRAM:
        return from_plate(source, share, outward, local)
    return _from_curve(source, share, outward, local)


@entry
def start_rays(sources: Records, first_source: Ints, zones: Ints, points: Floats, rays: Floats, flats: Ints) -> None:
    """Give each ray its origin, its heading and its flat, from its zone and its four ``points``."""
    for k in range(len(zones)):
        source = sources[find_source(sources, first_source[zones[k]], first_source[zones[k] + 1], points[k, 2])]
        origin, heading = ray_from(source, points[k, 2], points[k, 3], to_hemisphere(points[k, 0], points[k, 1]))
        store(rays[k, 0], origin)
        store(rays[k, 1], heading)
        flats[k] = source.flat
