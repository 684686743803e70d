"""Cosine-weighted rays from zones."""

import math

from enclosure.arrays import Floats, Ints
from enclosure.kernels.jit import entry, inlined, kernel, vectorised
from enclosure.kernels.sampling.records import Blockers, Path, Sampling, Tally
from enclosure.kernels.sampling.sobol import Digits, point_after, point_at, scrambled
from enclosure.kernels.sampling.tally import close_row, in_frame, point_on, record, source_at
from enclosure.kernels.sampling.trace import first_hit

BATCH = 256


@inlined
def _sine(x: float) -> float:
    """To 1e-11 within a quarter of pi. Unlike the library's, it runs in vector registers."""
    y = x * x
    return x * (1.0 + y * (-1 / 6 + y * (1 / 120 + y * (-1 / 5040 + y * (1 / 362880 - y / 39916800)))))


@vectorised
def _to_hemisphere(xs: Floats, ys: Floats, zs: Floats) -> None:
    """Shirley's map from the square to the disc, which keeps neighbours together, lifted onto the unit sphere."""
    for k in range(len(xs)):
        a, b = 2.0 * xs[k] - 1.0, 2.0 * ys[k] - 1.0
        wide = abs(a) > abs(b)
        radius, other = (a, b) if wide else (b, a)
        sine = _sine(math.pi / 4 * other / radius)
        cosine = math.sqrt(1.0 - sine * sine)
        xs[k], ys[k] = (radius * cosine, radius * sine) if wide else (radius * sine, radius * cosine)
        zs[k] = math.sqrt(1.0 - radius * radius)


@kernel
def _draw(digits: Digits, directions: Ints, number: int, seeds: Ints, count: int, batch: Floats) -> Digits:
    """Fill the rows of ``batch`` with a heading and a place on the zone. Returns the sequence's next point."""
    for k in range(count):
        # The first two dimensions are the most even, and the heading matters most.
        batch[0, k], batch[1, k] = scrambled(digits[0], seeds[0]), scrambled(digits[1], seeds[1])
        batch[3, k], batch[4, k] = scrambled(digits[2], seeds[2]), scrambled(digits[3], seeds[3])
        digits = point_after(digits, directions, number + k)
    _to_hemisphere(batch[0, :count], batch[1, :count], batch[2, :count])
    return digits


@entry
def cast_rays(blockers: Blockers, path: Path, sampling: Sampling, batch: Floats, tally: Tally) -> None:
    for index in range(len(sampling.runs)):
        run = sampling.runs[index]
        start = point_at(sampling.directions, run.first)
        for replicate in range(len(sampling.scrambles)):
            digits, seeds = start, sampling.scrambles[replicate]
            for done in range(0, run.count, BATCH):
                count = min(run.count - done, BATCH)
                digits = _draw(digits, sampling.directions, run.first + done, seeds, count, batch)
                for k in range(count):
                    source = source_at(sampling.sources, run, batch[3, k])
                    origin = point_on(source, batch[3, k], batch[4, k])
                    heading = in_frame(source, batch[0, k], batch[1, k], batch[2, k])
                    column, _ = first_hit(blockers, path, origin, heading, source.flat)
                    record(tally, index, replicate, column, run.weight)
        close_row(tally, index)
        if sampling.stop[0]:
            break
