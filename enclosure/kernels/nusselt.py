"""The exact factor from a point to a polygon: the area of its projection through the unit sphere onto the unit disc."""

import math

from enclosure.arrays import Records
from enclosure.kernels.jit import inlined, kernel
from enclosure.kernels.vectors import Vector, at, cross, dot, sub


@inlined
def _angle_over_sine(sine_squared: float, cosine: float) -> float:
    """``atan2(sine, cosine) / sine``, where both may carry one common factor."""
    if cosine > 0.0 and sine_squared < 0.0625 * cosine * cosine:  # most edges subtend little: spare the arc tangent
        inverse = 1.0 / cosine
        t = sine_squared * inverse * inverse
        t2 = t * t
        even = 1.0 + t2 * (1 / 5 + t2 * (1 / 9 + t2 * (1 / 13 + t2 * (1 / 17 + t2 * (1 / 21)))))
        odd = 1 / 3 + t2 * (1 / 7 + t2 * (1 / 11 + t2 * (1 / 15 + t2 * (1 / 19 + t2 * (1 / 23)))))
        return (even - t * odd) * inverse
    sine = math.sqrt(sine_squared)
    return math.atan2(sine, cosine) / sine if sine > 0.0 else 0.0


@inlined
def sector(a: Vector, b: Vector, normal: Vector) -> float:
    """The signed factor from the origin to the spherical triangle between the directions a, b and its normal."""
    pole = cross(a, b)
    return dot(pole, normal) * _angle_over_sine(dot(pole, pole), dot(a, b)) * (0.5 / math.pi)


@kernel
def point_factor(point: Vector, normal: Vector, corners: Records) -> float:
    """From a point to a polygon that faces it and lies wholly above its horizon."""
    total = 0.0
    a = sub(at(corners[len(corners) - 1]), point)
    for k in range(len(corners)):
        b = sub(at(corners[k]), point)
        total -= sector(a, b, normal)
        a = b
    return total
