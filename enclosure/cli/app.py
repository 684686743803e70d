"""The commands and their options. Whatever is slow to import waits until a command runs."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from enclosure import __version__
from enclosure.cli.catalogue import catalogue

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

ModelFile = Annotated[Path, typer.Argument(metavar="MODEL", help="A TOML model, or an OBJ or STL mesh.")]
Changes = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a key of the model, as in surfaces.lid.emissivity=0.7. The value none removes it. Repeatable.",
    ),
]
Tol = Annotated[float, typer.Option(help="The largest error allowed in a view factor between surfaces.")]
Method = Annotated[str, typer.Option(help="The kernel: auto, analytic or panel.")]
Threads = Annotated[int | None, typer.Option(help="How many threads to use. [default: all cores]")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON instead of tables.")]
Outputs = Annotated[
    list[Path] | None,
    typer.Option("--output", "-o", metavar="FILE", help="Also write a .csv or .npz file. Repeatable."),
]
ByZone = Annotated[bool, typer.Option("--by-zone", help="Give the files a row for each zone, not for each surface.")]


def _show_version(asked: bool) -> None:
    if asked:
        print(f"enclosure {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version and exit.")
    ] = False,
) -> None:
    """View factors, heat flows and temperatures of radiative enclosures.

    Exit codes: 0 done, 2 bad input, 3 tolerance not reached.
    """


@app.command()
def solve(
    model: ModelFile,
    changes: Changes = None,
    tol: Tol = 1e-3,
    method: Method = "auto",
    solver: Annotated[str, typer.Option(help="The equations: radiosity or gebhart.")] = "radiosity",
    threads: Threads = None,
    as_json: AsJson = False,
    outputs: Outputs = None,
    by_zone: ByZone = False,
) -> None:
    """Find the steady temperature and heat flow of every surface."""
    from enclosure.cli import running, tables, terminal
    from enclosure.io import save
    from enclosure.thermal.solve import solve

    with terminal.command():
        loaded = running.inputs(model, changes, outputs)
        result = running.run(
            lambda show: solve(loaded, solver=solver, tol=tol, method=method, threads=threads, progress=show)
        )
        for path in outputs or ():
            save.save_result(result, path, by_zone)
    if as_json:
        _print_json(save.result_json(result))
    else:
        tables.print_result(result, loaded.dimensions)
    raise typer.Exit(0 if result.converged else 3)


@app.command()
def viewfactors(
    model: ModelFile,
    changes: Changes = None,
    tol: Tol = 1e-3,
    method: Method = "auto",
    enforce: Annotated[bool, typer.Option(help="Close the rows exactly after integrating.")] = True,
    threads: Threads = None,
    as_json: AsJson = False,
    outputs: Outputs = None,
    by_zone: ByZone = False,
) -> None:
    """Find the view factors between all surfaces."""
    from enclosure.cli import running, tables, terminal
    from enclosure.io import save
    from enclosure.viewfactors.compute import view_factors

    with terminal.command():
        loaded = running.inputs(model, changes, outputs)
        factors = running.run(lambda show: view_factors(loaded, tol, method, enforce, threads, progress=show))
        for path in outputs or ():
            save.save_factors(factors if by_zone else factors.by_surface(), path)
    if as_json:
        _print_json(save.factors_json(factors.by_surface()))
    else:
        tables.print_factors(factors, loaded.dimensions)
    raise typer.Exit(0 if factors.converged else 3)


app.command()(catalogue)


def _print_json(content: dict[str, Any]) -> None:
    print(json.dumps(content, allow_nan=False))


def main() -> None:
    app(prog_name="enclosure")
