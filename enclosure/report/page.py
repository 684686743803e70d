"""The report: one HTML file that needs nothing else."""

import json
from collections.abc import Sequence
from importlib.resources import files

from enclosure.report.sections import Page
from enclosure.report.style import Spec
from enclosure.report.tables import escaped, note

# The browser itself then refuses whatever would reach the network.
_POLICY = "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; img-src data: blob:"


def _scrolling(html: str) -> str:
    """A long table scrolls by itself. The notes after it stay in sight."""
    return html.replace("<table", '<div class="scroll"><table').replace("</table>", "</table></div>")


def _script_json(content: Spec) -> str:
    """Nothing in it can end the element that holds it."""
    from plotly.utils import PlotlyJSONEncoder

    return json.dumps(content, cls=PlotlyJSONEncoder, separators=(",", ":")).replace("<", "\\u003c")


def _resource(name: str) -> str:
    return files("enclosure.report").joinpath(name).read_text("utf-8")


def render(page: Page, title: str, warnings: Sequence[str], converged: bool) -> list[str]:
    """Return the lines of the file."""
    from plotly.offline import get_plotlyjs

    listed = "".join(f"<li>{escaped(warning)}</li>" for warning in warnings)
    sections = ({"Warnings": f'<ul class="warnings">{listed}</ul>'} if warnings else {}) | page.sections
    failed = '<p class="failed">The accuracy or the tolerance was not reached. These are the best results found.</p>'
    return [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n<link rel="icon" href="data:,">',
        f"<title>{escaped(title)}</title>\n<style>\n{_resource('page.css')}</style>\n</head>\n<body>",
        f"<h1>{escaped(title)}</h1>{note(page.summary)}{failed * (not converged)}",
        "<nav>" + " ".join(f'<a href="#part-{k}">{heading}</a>' for k, heading in enumerate(sections)) + "</nav>",
        '<noscript><p class="note">The plots need JavaScript.</p></noscript>',
        *(
            f'<section id="part-{k}"><h2>{heading}</h2>{_scrolling(html)}</section>'
            for k, (heading, html) in enumerate(sections.items())
        ),
        f'<script id="content" type="application/json">{_script_json(page.content)}</script>',
        f"<script>{get_plotlyjs()}</script>",
        f"<script>\n{_resource('page.js')}</script>\n</body>\n</html>",
    ]
