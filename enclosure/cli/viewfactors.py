"""``enclosure viewfactors``."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from enclosure.cli.cases import one_case
from enclosure.cli.options import ONE_CASE, ByZone, SharedOptions, print_json, takes_shared_options
from enclosure.errors import in_case

if TYPE_CHECKING:
    from enclosure.parallel.pool import Progress
    from enclosure.viewfactors.factors import ViewFactors


@takes_shared_options(without=["factors", "accuracy"], helps=ONE_CASE)
def viewfactors(
    shared: SharedOptions,
    enforce: Annotated[bool, typer.Option(help="Close the rows exactly after integrating.")] = True,
    outputs: Annotated[
        list[Path] | None,
        typer.Option("--output", "-o", metavar="FILE", help="Also write a .csv, .npz or .factors file. Repeatable."),
    ] = None,
    by_zone: ByZone = False,
) -> None:
    """Find the view factors between all surfaces."""
    from enclosure.cli import running, tables, terminal
    from enclosure.destinations import destination
    from enclosure.io import save, saved_factors
    from enclosure.thermal.steady.autozones import is_automatic
    from enclosure.viewfactors.compute import view_factors
    from enclosure.viewfactors.reuse import factors_for
    from enclosure.viewfactors.specular.reuse import trace_ahead

    def compute(progress: "Progress") -> "ViewFactors":
        options = running.run_options(shared, progress)
        if not enforce:
            return view_factors(model, enforce=False, **options.for_view_factors())
        factors = factors_for(model, options)  # these are cached, since a later solve wants them
        is_saved = any(path.suffix.lower() == saved_factors.SUFFIX for path in outputs or ())
        if is_saved and not is_automatic(model):  # a solve would choose other zones
            trace_ahead(model, factors, replace(options, method="auto"))
        return factors

    with terminal.command(shared):
        case, model = one_case(running.load_model(shared), shared.cases, shared.changes)
        for path in outputs or ():
            save.check_ending(path, (*save.ENDINGS, saved_factors.SUFFIX))
            destination(path)
        with in_case(case):
            factors = running.run(compute)
        for path in outputs or ():
            if path.suffix.lower() == saved_factors.SUFFIX:
                saved_factors.save_factors(factors, path)
            else:
                save.save_factors(factors if by_zone else factors.by_surface(), path, by_zone, model)
    if shared.as_json:
        print_json(save.factors_json(factors.by_surface()))
    else:
        tables.print_factors(factors, model.dimensions)
    converged = all(each.converged for each in (factors, *factors._specular.sets.values()))
    raise typer.Exit(0 if converged else 3)
