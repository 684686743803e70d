"""``enclosure size``."""

from typing import Annotated

import typer

from enclosure.cli import varying
from enclosure.cli.cases import chosen_cases
from enclosure.cli.options import SharedOptions, print_json, takes_shared_options
from enclosure.cli.terminal import assignments, command, hint, print_table
from enclosure.errors import ModelError, in_case


@takes_shared_options(helps={"cases": "Size in this case."})
def size(
    shared: SharedOptions,
    vary: Annotated[list[str], typer.Option(metavar="KEY=LOW:HIGH", help="The key to find, and its range.")],
    target: Annotated[
        list[str], typer.Option(metavar="NAME.QUANTITY=VALUE", help="What to meet, as in radiator.temperature=300.")
    ],
    periodic: varying.Periodic = False,
    duration: varying.Duration = None,
) -> None:
    """Find the value of a key that meets a target. If the range holds none, say so and exit with 2."""
    from enclosure.cli import running
    from enclosure.studies.size import size

    with command(shared):
        if len(vary) > 1 or len(target) > 1:
            raise ModelError("size finds one value for one target. Give --vary and --target once each.")
        texts = varying.texts_by_key(vary, "--vary surfaces.fin.u.0=0.1:2")
        ranges = {key: varying.ends(key, text) for key, text in texts.items()}
        wanted = assignments(target, "--target radiator.temperature=300")
        model = running.load_model(shared)
        models = chosen_cases(model, shared.cases, shared.changes)
        if len(models) > 1:
            raise ModelError("size works in one case at a time. Give --case once, with the case that is worst.")
        case, model = next(iter(models.items()), (None, model))
        keys = varying.analysis(periodic, duration)
        keys["factors"] = running.given_factors(shared, model)
        with in_case(case):
            point = running.run(
                lambda progress: size(model, ranges, wanted, **keys, **vars(running.run_options(shared, progress)))
            )
        if model.cases:
            hint(f"No case was applied. To size in one of {', '.join(model.cases)}, add --case NAME.")
    if shared.as_json:
        print_json(point._summary())
    else:
        values = point._for_people()
        texts = {name: f"{values[name]:.7g}" for name in (*ranges, *wanted)} | point._with_errors()
        rows = [[name, texts[name], point._shown_unit(name)] for name in (*ranges, *wanted)]
        [(key, value)] = point.parameters.items()
        notes = [*point._error_notes(), f"For the whole result, use --set {key}={value:.10g}"]
        print_table(["", "Value", "Unit"], rows, notes, words=(0, 2))
    raise typer.Exit(0 if point.converged else 3)
