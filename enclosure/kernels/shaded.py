"""Pairs that are partly hidden, and the view to space."""

import math

from enclosure.arrays import Ints, Records
from enclosure.kernels.convex import measure, rim_distance
from enclosure.kernels.cubature import View, integrate
from enclosure.kernels.jit import kernel
from enclosure.kernels.nusselt import point_factor
from enclosure.kernels.outline import add_blockers, add_target, clip_blockers, frame_of, nearest_edges, release_blockers
from enclosure.kernels.records import Record, Scene, Work
from enclosure.kernels.vectors import vec


@kernel
def shaded_pair(
    scene: Scene, work: Work, source: Record, viewer: Records, target: Record, seen: Records, listed: Ints, pair: Record
) -> None:
    """Integrate between the parts of two panels that face each other, past the listed shades.

    With nothing ``seen``, the target is space. ``pair.allowed`` is set here unless it is positive already.
    """
    shading, eps, bounded = work.shading, scene.eps, len(seen) > 0
    clip_blockers(listed, source, target, bounded, scene.faces, shading, eps, work.buffers[2], work.clipped)
    area, centre, radius = measure(viewer)
    _, other_centre, other_radius = measure(seen if bounded else viewer)
    distance, other_distance = nearest_edges(listed, shading, work.clipped, centre, other_centre)
    normal, backward, open_factor = vec(source.normal), False, 1.0
    if bounded:
        distance = min(distance, rim_distance(seen, centre))
        other_distance = min(other_distance, rim_distance(viewer, other_centre))
        # Shadows are softer, and so easier to integrate, on the panel that looks smaller from the nearest edge.
        backward = other_radius * distance < radius * other_distance
        if backward:
            viewer, seen, normal, distance = seen, viewer, vec(target.normal), other_distance
            area, centre, radius = measure(viewer)
        open_factor = abs(point_factor(centre, normal, seen))

    if pair.allowed <= 0.0:
        # This share keeps the root sum of squares over a row within the tolerance, however many pairs it has.
        pair.allowed = scene.tolerance * math.sqrt(open_factor * area * min(source.zone_area, target.zone_area))
    frame = frame_of(viewer, centre, normal)
    targets = add_target(seen, frame, work.sweep.edges)
    edges = targets + add_blockers(listed, shading, work.clipped, viewer, frame, backward, eps, work.sweep.edges[targets:])
    release_blockers(listed, shading.shades)
    view = View(targets, edges, open_factor, max(distance, radius), eps)
    integrate(viewer, frame, work.sweep, view, work.cells, work.stop, pair)
    if pair.value < open_factor * area * min(10.0 * eps / min(radius, other_radius), 0.1 * scene.accuracy):
        pair.value = 0.0  # only the cracks that rounding opens between blockers
