"""Thermal networks as input for SINDA/FLUINT and ESATAN. Nodes are numbered from 1, in the model's order."""

from collections.abc import Iterator

import numpy as np
from scipy.constants import Stefan_Boltzmann as SIGMA
from scipy.constants import zero_Celsius

from enclosure import __version__
from enclosure.io.export.lumped import Lumped
from enclosure.io.export.text import plain, remark, spelled

_LABEL_LENGTH = 24
# Printable ASCII, less whatever starts a comment, a block or an escape, or ends a statement.
_LABEL = r" !%-:<-\[\]-~"
_ESATAN_SPACE = 99999


def _real(value: float) -> str:
    return f"{value + 0.0:.11E}"


def _preamble(mark: str, lumped: Lumped, radiative: str) -> Iterator[str]:
    yield from remark(mark, f"Written by enclosure {__version__}, in SI units.")
    yield from remark(mark, f"Radiative conductors are area * emissivity * Gebhart factor, {radiative}.")
    for note in lumped.notes:
        yield from remark(mark, note)


def sinda_lines(lumped: Lumped, with_sigma: bool) -> Iterator[str]:
    def node(index: int) -> str:
        return "SPACE.1" if index == len(lumped.names) else f"MAIN.{index + 1}"

    flows, load = lumped.flows, lumped.load("power", "heater", "sunlight", "planet_ir")
    yield from _preamble("C", lumped, "times sigma, in W/K^4" if with_sigma else "in m^2, without sigma")
    yield "HEADER CONTROL DATA, GLOBAL"
    yield f"      ABSZRO = 0.0\n      SIGMA = {_real(1.0 if with_sigma else SIGMA)}"
    yield "HEADER NODE DATA, MAIN"
    for index, name in enumerate(lumped.names):
        number, capacity = (-1 if lumped.held[index] else 1) * (index + 1), lumped.capacity[index]
        yield from remark("C", f"Node {index + 1} is {spelled(name)}")
        yield f"      {number}, {_real(flows.kelvin[index])}, {_real(capacity) if capacity else '-1.0'}"
    if lumped.is_open:
        yield f"HEADER NODE DATA, SPACE\n      -1, {_real(flows.kelvin[-1])}, -1.0"
    if load.any():
        yield "HEADER SOURCE DATA, MAIN"
        yield from (f"      {index + 1}, {_real(load[index])}" for index in np.flatnonzero(load))
    yield "HEADER CONDUCTOR DATA, MAIN"
    for number, (first, second, value) in enumerate(linear := lumped.links(flows.conductance), 1):
        yield f"      {number}, {node(first)}, {node(second)}, {_real(value)}"
    for number, (first, second, value) in enumerate(lumped.links(flows.radiative), len(linear) + 1):
        yield f"      -{number}, {node(first)}, {node(second)}, {_real(value * (SIGMA if with_sigma else 1))}"


def _esatan_nodes(lumped: Lumped) -> Iterator[str]:
    loads = {"QI": lumped.load("power", "heater"), "QS": lumped.load("sunlight"), "QE": lumped.load("planet_ir")}
    for index, name in enumerate(lumped.names):
        if (label := plain(name, _LABEL, _LABEL_LENGTH)) != name:
            yield from remark("#", f"Node {index + 1} is {spelled(name)}")
        values = {"T": lumped.flows.kelvin[index] - zero_Celsius, "C": lumped.capacity[index]}
        if lumped.area[index]:
            values |= {"A": lumped.area[index], "EPS": lumped.emissivity[index]}
        values |= {key: watts[index] for key, watts in loads.items() if watts[index]}
        doubled = label.replace("'", "''")
        yield f"    {'B' if lumped.held[index] else 'D'}{index + 1} = '{doubled}',"
        items = [f"{key} = {_real(value)}" for key, value in values.items()]
        yield ",\n".join(f"      {', '.join(items[k : k + 2])}" for k in range(0, len(items), 2)) + ";"


def esatan_lines(lumped: Lumped) -> Iterator[str]:
    flows, count = lumped.flows, len(lumped.names)
    space = max(_ESATAN_SPACE, count + 1)
    yield "$MODEL ENCLOSURE"
    yield from _preamble("#", lumped, "in m^2, without sigma. Temperatures are in Celsius")
    yield "  $NODES"
    yield from _esatan_nodes(lumped)
    if lumped.is_open:
        yield f"    B{space} = 'ENVIRONMENT', T = {_real(flows.kelvin[-1] - zero_Celsius)},"
        yield "      A = 1.0E+20, ALP = 1.0, EPS = 1.0;"
    yield "  $CONDUCTORS"
    for kind, values in ("GL", flows.conductance), ("GR", flows.radiative):
        for first, second, value in lumped.links(values):
            yield f"    {kind}({first + 1}, {space if second == count else second + 1}) = {_real(value)};"
    yield f"  $EXECUTION\n      STEFAN={SIGMA:.9E}\n      RELXCA=1.0E-6\n      NLOOP=1000\n      CALL SOLVFM\n$ENDMODEL"
