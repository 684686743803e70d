"""The commands and their options. Whatever is slow to import waits until a command runs."""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Annotated

import typer

from enclosure import __version__
from enclosure.cli.cases import Case, analyse
from enclosure.cli.catalogue import catalogue
from enclosure.cli.options import (
    AsJson,
    ByZone,
    Changes,
    Method,
    ModelFile,
    Outputs,
    Scheduler,
    Threads,
    Tol,
    print_json,
)

if TYPE_CHECKING:
    from enclosure.cli.running import Show
    from enclosure.model.model import Model
    from enclosure.thermal.result import Result

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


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
    cases: Case = None,
    solver: Annotated[str, typer.Option(help="The equations: radiosity or gebhart.")] = "radiosity",
    threads: Threads = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
    outputs: Outputs = None,
    by_zone: ByZone = False,
) -> None:
    """Find the steady temperature and heat flow of every surface."""
    from enclosure.thermal.solve import solve

    def analysis(loaded: "Model", show: "Show") -> "Result":
        return solve(loaded, solver=solver, tol=tol, method=method, threads=threads, progress=show)

    analyse(analysis, model, changes, cases, outputs, as_json, by_zone, scheduler=scheduler)


@app.command()
def viewfactors(
    model: ModelFile,
    changes: Changes = None,
    tol: Tol = 1e-3,
    method: Method = "auto",
    enforce: Annotated[bool, typer.Option(help="Close the rows exactly after integrating.")] = True,
    seed: Annotated[int, typer.Option(help="For rays and hemicubes: the same seed gives the same result.")] = 0,
    threads: Threads = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
    outputs: Outputs = None,
    by_zone: ByZone = False,
) -> None:
    """Find the view factors between all surfaces."""
    from enclosure.cli import running, tables, terminal
    from enclosure.io import save
    from enclosure.viewfactors.compute import view_factors

    with terminal.command(scheduler):
        loaded = running.inputs(model, changes, outputs)
        factors = running.run(
            lambda show: view_factors(loaded, tol, method, enforce, threads, seed=seed, progress=show)
        )
        for path in outputs or ():
            save.save_factors(factors if by_zone else factors.by_surface(), path)
    if as_json:
        print_json(save.factors_json(factors.by_surface()))
    else:
        tables.print_factors(factors, loaded.dimensions)
    raise typer.Exit(0 if factors.converged else 3)


app.command()(catalogue)
for _name in "check", "transient", "orbit", "sweep", "size", "report", "export":
    if find_spec(f"enclosure.cli.{_name}"):
        app.command(_name)(getattr(import_module(f"enclosure.cli.{_name}"), _name))


def main() -> None:
    app(prog_name="enclosure")
