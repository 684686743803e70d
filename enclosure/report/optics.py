"""What tables for people say of mirrors, windows, bands and backs that are nodes, on a page or in a terminal."""

from typing import TYPE_CHECKING, TypeAlias

from enclosure.errors import listing
from enclosure.model.spectrum import band_name
from enclosure.report.figures import Figures

if TYPE_CHECKING:
    from enclosure.model.model import Model
    from enclosure.thermal.steady.result import Result

Rows: TypeAlias = tuple[list[str], list[list[str]]]  # a header, and the rows below it


def band_names(model: "Model") -> list[str]:
    return [band_name(model.band_edges, band) for band in range(len(model.band_edges) + 1)]


def mirror_notes(model: "Model") -> list[str]:
    """Name the surfaces that mirror radiation or let it through, if there are any."""
    owners = {
        "Mirrors": dict.fromkeys(side.owner for side in model._sides if side.optics.is_specular),
        "Windows": dict.fromkeys(side.owner for side in model._sides if side.optics.is_window),
    }
    return [f"{kind}: {listing(names)}." for kind, names in owners.items() if names]


def band_table(result: "Result", per: str) -> Rows:
    """Divide the heat of each surface among the bands. A grey model has no rows."""
    header = ["Surface", *(f"Heat {name} (W{per})" for name in band_names(result.model))]
    if not result.model.band_edges:
        return header, []
    figures = Figures(result)
    return header, [[name, *map(figures.derived, figures.rounded.heat_by_band(name))] for name in result.heat]


def across_table(result: "Result", per: str) -> Rows:
    """List the heat that crosses each sheet whose back is a node of its own."""
    figures = Figures(result)
    rows = [[name.removesuffix(".back"), figures.derived(watts)] for name, watts in figures.rounded.heat_across.items()]
    return ["Sheet", f"Heat from front to back (W{per})"], rows
