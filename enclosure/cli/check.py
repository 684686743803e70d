"""``enclosure check``."""

import warnings

import typer

from enclosure.cli.cases import one_case
from enclosure.cli.options import ONE_CASE, SharedOptions, print_json, takes_shared_options
from enclosure.errors import in_case

_HELPS = ONE_CASE | {
    "tol": "A smaller value traces more rays, and finds smaller leaks.",
    "method": "Accepted as by the other commands; a check always uses rays.",
}


# A check computes no view factors, and traces its rays on one thread.
@takes_shared_options(without=["factors", "accuracy", "threads", "scheduler", "no_cache"], helps=_HELPS)
def check(shared: SharedOptions) -> None:
    """Look for wrong units, faulty facets, mixed winding, leaks and visible backs."""
    from enclosure.checking.check import check
    from enclosure.cli import running, terminal
    from enclosure.viewfactors.options import check_method

    with terminal.command(shared):
        check_method(shared.method)
        warnings.filterwarnings("ignore", r"'.*' (has \d+ facet|is not planar)")  # these are among the findings
        case, model = one_case(running.load_model(shared), shared.cases, shared.changes)
        with in_case(case):
            report = running.run(lambda _: check(model, shared.tol, seed=shared.seed))
    if shared.as_json:
        print_json(report._json())
    else:
        print("\n".join(terminal.encodable(terminal.printable(line)) for line in report._lines()))
    if errors := [finding for finding in report.findings if finding.level == "error"]:
        terminal.say(f"Error: {shared.model}: closed = true, but '{errors[0].surface}' {errors[0].message}")
        raise typer.Exit(2)
