"""The command that writes files for other programs."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from enclosure.cli.cases import last_case, one_case
from enclosure.cli.options import ONE_CASE, ByZone, SharedOptions, print_json, takes_shared_options
from enclosure.errors import ModelError, in_case

if TYPE_CHECKING:
    from enclosure.parallel.pool import Progress

_OUTPUT = (
    "The file to write: .vtu (ParaView), .csv, .graphml, .vs3 (View3D input), .out (View3D output), "
    ".sin (SINDA/FLUINT) or .d (ESATAN). Repeatable."
)
_FORMAT = (
    "vtu, csv, factors (CSV), conductors (CSV), graphml, vs3, view3d, sinda or esatan. [default: by the file's ending]"
)
_CUTOFF = "Drop radiative conductors below this share of a node's total, such as 0.001. Each node keeps its total."
_SUBMODEL = "The submodel that holds all of a SINDA deck. [default: MAIN, and SPACE for space]"
_SCALE = "That of a SINDA deck: kelvin or celsius. [default: kelvin]"


@takes_shared_options(helps=ONE_CASE)
def export(
    shared: SharedOptions,
    outputs: Annotated[list[Path] | None, typer.Option("--output", "-o", metavar="FILE", help=_OUTPUT)] = None,
    format: Annotated[str | None, typer.Option(help=_FORMAT)] = None,
    cutoff: Annotated[float, typer.Option(help=_CUTOFF)] = 0.0,
    by_zone: ByZone = False,
    with_sigma: Annotated[bool, typer.Option("--with-sigma", help="Multiply sigma into SINDA's conductors.")] = False,
    submodel: Annotated[str | None, typer.Option(metavar="NAME", help=_SUBMODEL)] = None,
    temperature_scale: Annotated[str | None, typer.Option(metavar="SCALE", help=_SCALE)] = None,
) -> None:
    """Write VTU, CSV, GraphML, View3D, SINDA/FLUINT or ESATAN files."""
    from enclosure.cli import running, terminal
    from enclosure.destinations import destination
    from enclosure.io.export.write import FORMATS, FormatOptions, check_options, has_conductors, target, write
    from enclosure.thermal.lazy_solution import LazySolution

    with terminal.command(shared):
        if not outputs and format is None:
            raise ModelError("Say what to write, as in -o result.vtu or --format sinda.")
        outputs = outputs or [Path(shared.model.stem + FORMATS.get(str(format).lower(), ("",))[0])]
        targets = [target(path, format) for path in outputs]
        options = FormatOptions(cutoff, by_zone, with_sigma, submodel, temperature_scale)
        check_options(options, targets)
        case, model = one_case(running.load_model(shared), last_case(shared), shared.changes)
        factors = running.given_factors(shared, model)
        for path in outputs:
            destination(path)  # again, now that the input is known

        def work(progress: "Progress") -> bool:
            solution = LazySolution(model, factors, running.run_options(shared, progress), has_conductors(targets))
            for each in targets:
                write(solution, each, options)
            return solution.converged

        with in_case(case):
            converged = running.run(work)
    if shared.as_json:
        print_json({"files": {str(path): format for path, format in targets}, "converged": converged})
    else:
        for path, format in targets:
            terminal.print_written(f"{path} ({format})")
    raise typer.Exit(0 if converged else 3)
