"""The lowest and highest temperatures of a run in time, or of several cases, as a table."""

from collections.abc import Mapping

from scipy.constants import hour, zero_Celsius

from enclosure.report import tables
from enclosure.report.figures import error_cell, error_notes, has_errors, node_error, temperature_cell
from enclosure.report.heat import node_groups
from enclosure.thermal.cases import Extremes, extremes
from enclosure.thermal.digits import with_error
from enclosure.thermal.steady.result import Result
from enclosure.thermal.unsteady.history import History


def by_group(outcome: Result | History) -> dict[str, Extremes]:
    """Take the zones of each surface together."""
    by_node = extremes(outcome)
    names, group = node_groups(list(by_node))
    members: list[list[Extremes]] = [[] for _ in names]
    for k, figures in zip(group, by_node.values(), strict=True):
        members[k].append(figures)
    found = {}
    for name, each in zip(names, members, strict=True):
        low, high, power, energy = zip(*each, strict=True)
        found[name] = Extremes(min(low), max(high), sum(power), None if energy[0] is None else sum(energy))
    return found


def _errors_by_group(outcome: Result | History) -> dict[str, float]:
    """Return the largest error among the nodes of each group (K), which is 0 where there is no estimate."""
    nodes = outcome._system.node_names
    names, group = node_groups(list(nodes))
    errors = dict.fromkeys(names, 0.0)
    for k, node in zip(group, nodes, strict=True):
        errors[names[k]] = max(errors[names[k]], node_error(outcome, [node]))
    return errors


def extremes_html(outcomes: Mapping[str, Result | History], most: int = tables.MOST_ROWS) -> str:
    """Make a row for each node in each case. The one outcome of a model without cases has no name."""
    figures = {case: by_group(outcome) for case, outcome in outcomes.items()}
    per = "/m" * any(outcome.model.dimensions == 2 for outcome in outcomes.values())
    heated = any(outcome.model.heaters for outcome in outcomes.values())
    named = any(outcomes)
    errors = {case: _errors_by_group(outcome) for case, outcome in outcomes.items()}
    estimated = any(map(has_errors, outcomes.values()))

    def row(node: str, case: str) -> list[str]:
        low, high, power, energy = figures[case][node]
        heating = [f"{power:.4g}", "" if energy is None else f"{energy / hour:.5g}"]
        error = errors[case][node]
        kelvin = [temperature_cell(end, error) for end in (low, high)]
        if estimated:
            kelvin.append(error_cell(error) * has_errors(outcomes[case]))
        celsius = " to ".join(with_error(end - zero_Celsius, error, decimals=1)[0] for end in (low, high))
        return [node, *[case] * named, *kelvin, celsius, *heating[:heater_columns]]

    nodes = dict.fromkeys(node for each in figures.values() for node in each)
    header = ["Node", *["Case"] * named, "Lowest (K)", "Highest (K)", *["± (K)"] * estimated, "(°C)"]
    in_time = [outcome for outcome in outcomes.values() if isinstance(outcome, History)]
    repeats = any(history.period for history in in_time)
    titles = [f"Mean heater power (W{per})", f"Heater energy (Wh{per}{' per period' * repeats})"]
    heater_columns = heated * (2 if in_time else 1)
    header += titles[:heater_columns]
    rows = (row(node, case) for node in nodes for case in figures if node in figures[case])
    settled = all(outcome.converged for outcome in outcomes.values())
    remarks = error_notes(outcomes) + [tables.NOT_REACHED] * (not settled)
    return tables.table(header, rows, (0, int(named)), most) + tables.note(" ".join(remarks))
