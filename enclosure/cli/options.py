"""The arguments and options that several commands share."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

ModelFile = Annotated[Path, typer.Argument(metavar="MODEL", help="A TOML model, or a geometry file.")]
Changes = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a key of the model, as in surfaces.lid.emissivity=0.7. The value none removes it. Repeatable.",
    ),
]
Tol = Annotated[float, typer.Option(help="The largest error allowed in a view factor between surfaces.")]
Method = Annotated[str, typer.Option(help="The kernel: auto, analytic, panel, hemicube or montecarlo.")]
Threads = Annotated[int | None, typer.Option(help="How many threads to use. [default: all cores]")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Compute on this Dask cluster, as in tcp://127.0.0.1:8786.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON instead of tables.")]
Outputs = Annotated[
    list[Path] | None,
    typer.Option("--output", "-o", metavar="FILE", help="Also write a .csv or .npz file. Repeatable."),
]
ByZone = Annotated[bool, typer.Option("--by-zone", help="Give the files a row for each zone, not for each surface.")]
Factors = Annotated[
    Path | None,
    typer.Option("--factors", metavar="FILE", help="Use these view factors: a saved file, CSV or View3D output."),
]


def print_json(content: Any) -> None:
    print(json.dumps(content, allow_nan=False))
