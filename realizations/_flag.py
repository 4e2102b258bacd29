"""The validator of a field that is on or off."""

import numbers
import reprlib
from typing import Any

import numpy as np

from polecraft.core._errors import SpecError


def flag(_instance: object, field: Any, value: object) -> None:
    """True or False, or 1 or 0. A field whose default is None may be None."""
    if value is None and field.default is None:
        return
    if not isinstance(value, numbers.Real | np.bool_) or value not in (0, 1):
        raise SpecError(f"{field.name} must be True or False, got {reprlib.repr(value)}")
