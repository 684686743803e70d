"""What all plots share."""

from typing import TYPE_CHECKING, Any, TypeAlias

from enclosure.errors import ModelError
from enclosure.io.export.text import visible

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

Spec: TypeAlias = dict[str, Any]

# After Okabe and Ito, for readers with any colour vision.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b4c9a", "#555555")
INK = "#1f2933"
_AXIS = {
    "gridcolor": "#e4e7eb",
    "zerolinecolor": "#9aa5b1",
    "automargin": True,
    "ticklabelstandoff": 4,
    "exponentformat": "e",
    "title": {"standoff": 12},
}
_LAYOUT = {
    "font": {"family": "system-ui, sans-serif", "size": 13, "color": INK},
    "colorway": PALETTE,
    "margin": {"l": 10, "r": 10, "t": 30, "b": 10},
    "hoverlabel": {"bgcolor": "white", "bordercolor": "#9aa5b1", "font": {"color": INK}, "align": "left"},
    "paper_bgcolor": "white",
    "plot_bgcolor": "white",
    "xaxis": _AXIS,
    "yaxis": _AXIS,
}
# Plotly reads tags in any text, fills in %{...}, and hands $...$ to MathJax. It knows no entity for quotes.
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "$": "&#36;", "%": "&#37;"})


def plotly() -> Any:
    try:
        import plotly.graph_objects
    except ImportError:
        raise ModelError("Plots and reports need Plotly. Run: pip install 'radiative-enclosure[report]'") from None
    return plotly.graph_objects


def figure(traces: list[Spec], **layout: Any) -> "Figure":
    return plotly().Figure(traces, {"template": {"layout": _LAYOUT}, **layout})


def literal(text: str, most: int = 60) -> str:
    """Text that Plotly shows as it is, with its middle left out if it is long."""
    text = visible(text)
    if len(text) > most:
        text = f"{text[: most // 2]}…{text[1 - most // 2 :]}"
    return text.translate(_ENTITIES)
