"""Checks of arguments (`require_*`), and the same checks as attrs converters and validators."""

import math
import numbers
import reprlib
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polecraft.core._errors import SpecError

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Validator = Callable[[Any, Any, Any], None]

# Past this, 10^(dB/10) and its products leave float64.
MAX_DB = 1000.0
MIN_DB = 1e-9


def as_float(value: Any) -> Any:
    """Any real number as a float. Other values pass through, for a validator to refuse by name."""
    if type(value) is float:
        return value
    if type(value) is int and abs(value) < 1e300:
        return float(value)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        try:
            return float(value)
        except OverflowError:
            return math.inf
    return value


def as_int(value: Any) -> Any:
    """Any whole number as an int. Other values pass through."""
    if type(value) is int:
        return value
    value = as_float(value)
    return int(value) if isinstance(value, float) and value.is_integer() else value


def require_finite(name: str, value: object) -> float:
    number = as_float(value)
    if not isinstance(number, float) or not math.isfinite(number):
        raise SpecError(f"{name} must be a finite number, got {reprlib.repr(number)}")
    return number


def require_positive(name: str, value: object) -> float:
    if type(value) is float and 0 < value < math.inf:
        return value
    number = as_float(value)
    if not isinstance(number, float) or not 0 < number < math.inf:
        raise SpecError(f"{name} must be a positive, finite number, got {reprlib.repr(number)}")
    return number


def require_level(name: str, value: object) -> float:
    level = require_positive(name, value)
    if not MIN_DB <= level <= MAX_DB:
        raise SpecError(f"{name} must be between {MIN_DB:g} and {MAX_DB:g} dB, got {level:g}")
    return level


def require_integer(name: str, value: object, least: int = 1) -> int:
    number = as_int(value)
    if type(number) is not int or number < least:
        raise SpecError(f"{name} must be an integer of at least {least}, got {reprlib.repr(number)}")
    return number


def require_choice(name: str, value: object, choices: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise SpecError(f"{name} must be one of {', '.join(map(repr, choices))}, got {reprlib.repr(value)}")
    return value


def require_below_nyquist(name: str, value: float, fs: float | None) -> None:
    if fs is not None and value >= fs / 2:
        raise SpecError(f"{name} = {value:.10g} Hz is not below fs/2 = {fs / 2:.10g} Hz: lower it, or raise fs")


def require_reals(name: str, values: object) -> Floats:
    """An array of finite real numbers, of any shape."""
    try:
        array = np.asarray(values)
        if array.dtype.kind == "c" and not array.imag.any():
            array = array.real
        if array.dtype.kind not in "iufO":
            raise TypeError
        result = array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise SpecError(f"{name} must be real numbers, got {reprlib.repr(values)}") from None
    if not np.isfinite(result).all():
        index = int(np.flatnonzero(~np.isfinite(result))[0])
        raise SpecError(f"{name} must be finite, got {result.flat[index]} at index {index}")
    return result


def require_vector(name: str, values: object) -> Floats:
    """A flat array of at least one finite real number."""
    array = np.atleast_1d(require_reals(name, values))
    if array.ndim != 1 or not array.size:
        raise SpecError(f"{name} must be a flat sequence of at least one number, got shape {array.shape}")
    return array


def _validator(check: Callable[..., object], *arguments: object) -> Validator:
    def validate(_instance: object, field: Any, value: object) -> None:
        if value is not None or field.default is not None:
            check(field.name, value, *arguments)

    return validate


# A field whose default is None may be None.
finite = _validator(require_finite)
positive = _validator(require_positive)
level = _validator(require_level)


def stated(plugin: object, field: str) -> float:
    """A level that may be left for `design` to fill from the spec, but is needed now."""
    value: float | None = getattr(plugin, field)
    if value is None:
        raise SpecError(f"{type(plugin).__name__} needs a value for {field}: give one, or design from a spec")
    return value


def at_least(least: int) -> Validator:
    return _validator(require_integer, least)


def one_of(*choices: str) -> Validator:
    return _validator(require_choice, choices)
