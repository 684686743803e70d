"""View3D's input (.vs3) and its text output."""

from collections.abc import Iterator, Sequence

import numpy as np

from enclosure import __version__
from enclosure.arrays import Floats, dots, first_of, number_rows, unit
from enclosure.errors import ModelError, listing, warn
from enclosure.geometry.polygons import Polygons
from enclosure.geometry.tessellate import tessellate
from enclosure.io.export.outline import Outline, outline, welded
from enclosure.io.export.text import plain, remark, spelled
from enclosure.model.model import Model
from enclosure.thermal.lazy_solution import LazySolution
from enclosure.viewfactors.exposure.sheets import Sheets
from enclosure.viewfactors.exposure.skin import Skin

_NAME_LENGTH = 15
_MOST_FINENESS = 16
_FLAT = 1e-6  # of a quad's radius; View3D complains at 3e-6
_STRAIGHT = 1e-9  # the sine of a turn that is only rounding


def _fineness(tol: float) -> int:
    """A polygon of n sides lacks (2 pi / n)^2 / 6 of its circle's area."""
    return int(np.clip(np.ceil(np.pi / 4 / np.sqrt(6 * tol)), 2, _MOST_FINENESS))


def _cut_up(corners: Floats, normal: Floats, flat: bool) -> list[Floats]:
    """Return a convex polygon as quads and triangles, without corners that lie on a straight edge."""
    edges = unit(np.roll(corners, -1, axis=0) - corners)
    turning = np.cross(np.roll(edges, 1, axis=0), edges) @ normal > _STRAIGHT
    corners = corners[turning]
    step = 2 if flat else 1
    return [np.vstack([corners[:1], corners[k : k + step + 1]]) for k in range(1, len(corners) - 1, step)]


def _quads_and_triangles(shown: Outline) -> Outline:
    cells = shown.cells
    flat = cells.warps <= _FLAT * cells.radii
    turns = dots(np.cross(unit(cells.edges), unit(cells.edges[cells.following])), cells.normals[cells.owner])
    fit = (cells.counts == 3) | ((cells.counts == 4) & flat & (cells.largest(-turns) < -_STRAIGHT))
    pieces = [[cells[k]] if fit[k] else _cut_up(cells[k], cells.normals[k], flat[k]) for k in range(len(cells))]
    origin = np.repeat(np.arange(len(cells)), [len(each) for each in pieces])
    return Outline(Polygons.of([piece for each in pieces for piece in each]), shown.side[origin], shown.zone[origin])


def _short_names(names: Sequence[str]) -> list[str]:
    """Make names that all differ. A leading ``!``, ``*`` or ``/`` would be taken for a comment or the end."""
    stems = [plain(name, r"A-Za-z0-9_.#+\-\[\]", _NAME_LENGTH) or "_" for name in names]
    taken = {name for name, stem in zip(names, stems, strict=True) if name == stem}
    short = []
    for number, (name, stem) in enumerate(zip(names, stems, strict=True), 1):
        if name != stem:
            stem = stem if stem not in taken else f"{stem[: _NAME_LENGTH - 1 - len(str(number))]}~{number}"
            taken.add(stem)
        short.append(stem)
    return short


def _warn_of_overlaps(model: Model) -> None:
    skin = Skin(tessellate([side.patch for side in model._sides], 2), Sheets.of(model._sides))
    cover = skin.cover(crossings=False)
    if len(covered := np.unique(skin.facets.zone_side[cover.covered > 1e-6 * cover.area])):
        names = listing(repr(model._sides[index].name) for index in covered)
        warn(
            f"Area of {names} is covered by other surfaces. It is written whole, and View3D knows nothing of covered "
            "area, so its factors will differ. Cut that area out of the shapes first."
        )


def _warn_of_optics(model: Model) -> None:
    """Warn of the optics that View3D's one emittance for each surface cannot stand for."""
    sides = model._sides
    lost = {
        "specularity": [side.name for side in sides if side.optics.is_specular],
        "transmissivity": [side.name for side in sides if side.optics.is_window],
        "emissivity by band": [side.name for side in sides if len(set(side.optics.emissivities)) > 1],
    }
    if named := [f"the {key} of {listing(map(repr, names))}" for key, names in lost.items() if names]:
        warn(
            f"View3D's files hold only opaque, diffuse, grey surfaces, so they leave out {' and '.join(named)}. The "
            "view factors are right, but heat flows that are found from them will not be. For those, export a network."
        )


def vs3_lines(solution: LazySolution, by_zone: bool) -> Iterator[str]:
    """Facets combine into their surface or zone, so that View3D's rows are those of ``view_factors``."""
    model = solution.model
    if model.dimensions == 2:
        raise ModelError(
            "View3D's input is three-dimensional, and this model is a cross-section. Choose another format."
        )
    sides = model._sides + model._obstructions
    if not sides:
        raise ModelError("The model has no surfaces, so there is no geometry for View3D. Choose another format.")
    if shapeless := [repr(side.name) for side in sides if side.shape is None]:
        raise ModelError(f"View3D needs a shape for every surface. Give one to {listing(shapeless)}.")
    _warn_of_overlaps(model)
    _warn_of_optics(model)
    cells, side, zone = _quads_and_triangles(outline(sides, _fineness(solution.options.tol)))
    points, corner = welded(cells.points)
    radiating = np.flatnonzero(side < len(model._sides))
    row = number_rows(side[radiating], zone[radiating] * by_zone)
    heads = first_of(row)
    several = np.bincount(side[heads])[side[heads]] > 1
    names = [sides[side[k]].name + f"[{zone[k]}]" * int(many) for k, many in zip(heads, several, strict=True)]
    short = _short_names(names)

    def corners(k: int) -> str:
        return " ".join(map(str, [*(corner[cells.starts[k] : cells.starts[k + 1]] + 1).tolist(), 0][:4]))

    yield f"T Written by enclosure {__version__}; lengths in metres"
    yield f"C encl={int(model.closed)} emit=0 out=0 eps={np.clip(solution.options.tol / 10, 1e-6, 1e-2):g}\nF 3"
    for number, (name, word) in enumerate(zip(names, short, strict=True), 1):
        yield from remark("!", f"Surface {number} is {spelled(name)}") if name != word else ()
    yield from (f"V {k} {x!r} {y!r} {z!r}" for k, (x, y, z) in enumerate((points + 0.0).tolist(), 1))
    # Those that combine come last, because View3D does not renumber its emittances when it merges rows.
    for number, k in enumerate([*heads, *np.delete(radiating, heads)], 1):
        into = (row[k] + 1) * (number > len(heads))
        emissivity = sides[side[k]].emissivity
        yield f"S {number} {corners(k)} 0 {into} {emissivity!r} {short[row[k]]}"
    for k in range(len(radiating), len(cells)):
        yield f"O {k + 1} {corners(k)}"
    yield "End of data"


def output_lines(solution: LazySolution, by_zone: bool) -> Iterator[str]:
    """Yield View3D's output, with more digits than it writes; its readers split at blanks."""
    factors = solution.factors if by_zone else solution.factors.by_surface()
    emissivity = {side.name: side.emissivity for side in solution.model._sides} if solution.has_model else {}
    if solution.has_model:
        _warn_of_optics(solution.model)
    closed = not factors.space.any() and not factors.inactive.any()

    def numbers(values: Floats) -> str:
        return " ".join(f"{value:.15g}" for value in values.tolist())

    yield f"View3D 3.2 0 {int(closed)} 0 {len(factors.area)}".ljust(30)
    yield numbers(factors.area)
    yield from map(numbers, factors.matrix)
    yield numbers(np.array([emissivity.get(name, 1.0) for name in factors.names]))
