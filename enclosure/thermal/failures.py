"""What a solve says when it has no answer."""

import numpy as np

from enclosure.arrays import Flags, Floats
from enclosure.errors import ModelError, listing


class ConvergenceError(ModelError):
    """A solve that found no temperatures. The message says where it was furthest from them."""

    exit_code = 3


def not_converged(names: list[str], residual: Floats, kelvin: Floats, steps: int) -> ConvergenceError:
    size = np.nan_to_num(np.abs(residual), nan=np.inf)
    worst = [index for index in np.argsort(-size, kind="stable")[:4] if size[index] >= 0.01 * size.max()]
    places = listing(f"'{names[k]}' ({residual[k]:.3g} W at {kelvin[k]:.6g} K)" for k in worst)
    return ConvergenceError(
        f"The temperatures did not converge in {steps} steps. Most out of balance: {places}. Check the loads, "
        "conductors and emissivity tables there, or give an initial_temperature near the answer."
    )


def impossible_load(names: list[str], impossible: Flags, load: Floats, when: str = "") -> ModelError:
    cooled = impossible & (load < 0)
    blamed = cooled if cooled.any() else load < 0 if (load < 0).any() else impossible
    return ModelError(
        f"No temperature above 0 K meets the load on {listing(repr(names[k]) for k in np.flatnonzero(blamed))}{when}: "
        "it removes more heat than arrives. Make it smaller, or give a temperature instead."
    )


def refuse_negative(names: list[str], kelvin: Floats, load: Floats, when: str = "") -> None:
    """Rounding in sigma T^4 can leave a node at 0 K a little to either side, but only a load takes it further."""
    if (load < 0).any() and (impossible := kelvin < -1e-4 * max(np.abs(kelvin).max(), 1)).any():
        raise impossible_load(names, impossible, load, when)
