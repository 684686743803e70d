"""The accuracy that is asked of an answer, as a key of the model or as an argument."""

from typing import Any, Literal, TypeAlias

import numpy as np

from enclosure.errors import ModelError
from enclosure.inputs import Scalar
from enclosure.values import brief, complaint, number

# A share to refine to, False for no estimate of the errors, or None for an estimate without refinement.
Accuracy: TypeAlias = float | Literal[False] | None
GivenAccuracy: TypeAlias = Scalar | bool | None

_CHOICES = 'Give a share above 0 and below 1, such as 1e-3 or "0.1 %", or "off" for no estimate of the errors.'


def read_accuracy(value: Any) -> Accuracy:
    """Convert a share, a text such as "0.1 %", False or "off". None stays None."""
    if value is None:
        return None
    if isinstance(value, bool | np.bool_):
        if value:
            raise complaint(f"is true, which does not say how accurate the answer must be. {_CHOICES}")
        return False
    if isinstance(value, str) and value.strip().lower() in ("off", "false"):
        return False
    try:
        share = number(value)
    except ModelError:
        raise complaint(f"is {brief(value)}, which is not a number. {_CHOICES}") from None
    if not 0 < share < 1:
        raise complaint(f"is {brief(value)}, which is out of range. {_CHOICES}")
    return share
