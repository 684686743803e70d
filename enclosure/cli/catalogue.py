"""The command that lists, describes and evaluates closed forms. NumPy waits until it runs, and Numba never loads."""

import json
import textwrap
from typing import TYPE_CHECKING, Annotated, Any

import typer

from enclosure.errors import KeyedError, ModelError, listing, suggestion, under

if TYPE_CHECKING:
    from enclosure.catalogue.entry import Entry


def catalogue(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="A configuration. Without one, list all.")
    ] = None,
    values: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[KEY=VALUE]...",
            help='Its parameters, as in radius="75 mm" distance=1,2,3. Plain numbers are metres and radians. '
            "Without any, describe it.",
        ),
    ] = None,
    search: Annotated[str | None, typer.Option(metavar="WORDS", help="List only what has all these words.")] = None,
    changes: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Another way to give a parameter. Repeatable."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON instead of text.")] = False,
    tol: Annotated[float, typer.Option(help="Has no effect here: closed forms are exact.")] = 1e-3,
    method: Annotated[str, typer.Option(help="Has no effect here.")] = "auto",
) -> None:
    """List, describe or evaluate view factors in closed form."""
    from enclosure.cli import terminal

    with terminal.command():
        given = terminal.assignments([*(values or ()), *(changes or ())], "radius=0.5")
        if name is None and given:
            raise ModelError("Name a configuration before its parameters, as in: patch_to_disc radius=1 distance=2.")
        if name is not None and search is not None:
            raise ModelError('Give a name or --search, not both. Quote several words, as in --search "disc sphere".')
        if name is None:
            _list(_matches(search or ""), as_json)
        elif given:
            _evaluate(_find(name), given, as_json)
        else:
            _describe(_find(name), as_json)


def _find(name: str) -> "Entry":
    from enclosure.catalogue.entry import ENTRIES

    if name not in ENTRIES:
        raise ModelError(f"The catalogue has no '{name}'. {suggestion(name, ENTRIES)} Leave the name out to list all.")
    return ENTRIES[name]


def _matches(search: str) -> list["Entry"]:
    from enclosure.catalogue.entry import in_order

    def text(entry: "Entry") -> str:
        return " ".join([entry.name, entry.family, entry.summary, *entry.parameters]).lower()

    words = search.lower().replace("disk", "disc").split()
    return [entry for entry in in_order() if all(word in text(entry) for word in words)]


def _record(entry: "Entry") -> dict[str, Any]:
    record = {key: getattr(entry, key) for key in ("name", "family", "summary", "description", "domain")}
    units = {name: kind.unit for name, kind in entry.parameters.items()}
    return {**record, "parameters": units, "factors": entry.fields, "source": entry.source.replace("*", "")}


def _list(entries: list["Entry"], as_json: bool) -> None:
    from enclosure.cli.terminal import print_table

    if as_json:
        print(json.dumps([_record(entry) for entry in entries]))
    elif entries:
        rows = [(entry.name, entry.family, entry.summary) for entry in entries]
        print_table(["Name", "Family", "Surfaces"], rows, ["For details: enclosure catalogue NAME"], words=(0, 1, 2))
    else:
        print("Nothing matches. Try fewer words, or leave --search out to list all.")


def _describe(entry: "Entry", as_json: bool) -> None:
    from enclosure.cli.terminal import encodable

    record = _record(entry)
    if as_json:
        print(json.dumps(record))
        return
    prose = [part.replace("``", "") for part in entry.description.split("\n\n") if not part.startswith(">>>")]
    facts = {
        "Parameters": ", ".join(f"{name} ({unit})" for name, unit in record["parameters"].items()),
        "Domain": "; ".join(entry.domain),
        "Factors": ", ".join(entry.fields).upper(),
        "Source": record["source"],
    }
    lines = [textwrap.fill(f"{key + ':':12}{fact}", 100, subsequent_indent=" " * 12) for key, fact in facts.items()]
    print(encodable("\n\n".join([entry.name, *(textwrap.fill(part, 100) for part in prose), "\n".join(lines)])))


def _quantity(value: Any, unit: str) -> float | list[float]:
    from enclosure.values import complaint, number

    if isinstance(value, str) and ("," in value or value.startswith("[")):  # a list that is not TOML: 1 m, 2 m
        value = [item.strip(" \"'") for item in value.removeprefix("[").removesuffix("]").split(",")]
    if value == []:
        raise complaint("is an empty list.")
    return [number(item, unit) for item in value] if isinstance(value, list) else number(value, unit)


def _parameters(entry: "Entry", given: dict[str, Any]) -> dict[str, float | list[float]]:
    for key in given:
        if key not in entry.parameters:
            raise KeyedError(key, f"is not a parameter of {entry.name}. {suggestion(key, entry.parameters)}")
    if missing := [key for key in entry.parameters if key not in given]:
        raise ModelError(f"{entry.name} also needs {listing(missing)}.")
    parameters = {}
    for key, kind in entry.parameters.items():
        with under(key):
            parameters[key] = _quantity(given[key], kind.unit)
    return parameters


def _evaluate(entry: "Entry", given: dict[str, Any], as_json: bool) -> None:
    import numpy as np

    from enclosure.cli.terminal import print_table

    parameters = _parameters(entry, given)
    factors = {key: factor.tolist() for key, factor in entry.evaluate(parameters).items()}
    if as_json:
        print(json.dumps({"name": entry.name, "parameters": parameters, "factors": factors}))
        return
    header = [*(f"{key} ({kind.unit})" for key, kind in entry.parameters.items()), *map(str.upper, factors)]
    rows = np.column_stack(np.broadcast_arrays(*parameters.values(), *factors.values()))
    print_table(header, ([f"{value:.10g}" for value in row] for row in rows), [entry.summary], words=())
