"""The errors of a result, by name."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple


class ErrorShares(NamedTuple):
    """The largest error of a temperature and of a heat flow, as ``accuracy`` measures them."""

    temperature: float = 0.0
    heat: float = 0.0


@dataclass(frozen=True, eq=False)
class ErrorBars:
    """How far each temperature and heat flow of a result may be from the exact answer, as ``result.error``.

    The exact answer is that of the true shapes, with radiosity that varies from point to point. The errors cover all
    numerical causes together, and not the uncertainty of the inputs. They are looked up as the values are.

    Attributes
    ----------
    temperature : mapping of str to float
        The error of each surface's mean temperature [K].
    heat : mapping of str to float
        The error of the net infrared that leaves each surface [W].
    node_temperature : mapping of str to float
        The error of each node's temperature [K].
    """

    temperature: Mapping[str, float]
    heat: Mapping[str, float]
    node_temperature: Mapping[str, float]
