"""Results as tables for people."""

import numpy as np

from enclosure.cli.terminal import print_table
from enclosure.thermal.result import Result
from enclosure.viewfactors.factors import ViewFactors

_MOST_COLUMNS = 12  # beyond which each surface lists only its largest factors
_LISTED = 3
_PER = {3: "", 2: "/m"}  # by dimensions


def _accuracy(factors: ViewFactors) -> str:
    passes = len(factors.history)
    return (
        f"View factors: {len(factors.area)} zones, {'within' if factors.converged else 'NOT within'} tol "
        f"{factors.tol:g} after {passes} pass{'es' * (passes > 1)}; worst row residual "
        f"{np.abs(factors.residual).max():.1e}, largest correction {factors.adjustment:.1e}."
    )


def print_result(result: Result, dimensions: int) -> None:
    emitted = float(result.zones.radiosity @ result.factors.area)

    def heat(watts: float) -> str:
        return f"{watts if abs(watts) > 1e-13 * emitted else 0:.6g}"  # rounding is not heat

    def row(name: str, label: str) -> list[str]:
        kelvin = result.temperature[name]
        return [label, f"{result.area[name]:.5g}", f"{kelvin:.2f}", f"{kelvin - 273.15:.2f}", heat(result.heat[name])]

    groups = result._system.directory.groups
    closing = {members[-1]: name for name, members in groups.items() if len(members) > 1}
    rows = []
    for index, name in enumerate(result.heat):
        rows.append(row(name, name))
        if index in closing:
            rows.append(row(closing[index], f"{closing[index]} (all parts)"))
    rows.append(["(space)", "", "", "", heat(result.space_heat)])
    notes = [
        f"Heat is the net infrared that leaves. Energy balance: {result.balance:.1e} W.",
        _accuracy(result.factors),
    ]
    per = _PER[dimensions]
    print_table(["Surface", f"Area (m^2{per})", "Temperature (K)", "(degC)", f"Heat (W{per})"], rows, notes)


def print_factors(factors: ViewFactors, dimensions: int) -> None:
    merged = factors.by_surface()
    names, digits = merged.names, int(np.clip(np.ceil(-np.log10(factors.tol)) + 1, 4, 12))

    def share(value: float) -> str:
        return f"{value:.{digits}f}" if value else "0"

    def largest(row: int) -> str:
        order = np.argsort(-merged.matrix[row], kind="stable")[:_LISTED]
        return ", ".join(f"{names[k]} {share(merged.matrix[row, k])}" for k in order if merged.matrix[row, k])

    header = ["From", f"Area (m^2{_PER[dimensions]})", "(space)", "(inactive)"]
    rows = [
        [name, f"{merged.area[k]:.5g}", share(merged.space[k]), share(merged.inactive[k])]
        for k, name in enumerate(names)
    ]
    if len(names) <= _MOST_COLUMNS:
        rows = [[*row[:2], *map(share, merged.matrix[k]), *row[2:]] for k, row in enumerate(rows)]
        print_table([*header[:2], *names, *header[2:]], rows, [_accuracy(factors)])
    else:
        notes = ["For every factor, use --json or --output.", _accuracy(factors)]
        print_table(
            [*header, "Largest factors"], [[*row, largest(k)] for k, row in enumerate(rows)], notes, words=(0, 4)
        )
