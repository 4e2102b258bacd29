"""What every filter value has in common."""

from __future__ import annotations

import reprlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Self, TypeVar

import attrs
from numpy.typing import ArrayLike

from polecraft.core._errors import SpecError
from polecraft.core._recipe import Fields, RecipeStep

if TYPE_CHECKING:
    from polecraft.core._forms import StateSpace
    from polecraft.core._spec import Spec
    from polecraft.core._validate import Complexes, Floats

Result = TypeVar("Result")
_NOTES = ("spec", "recipe", "info")


class Filter(ABC):
    """The base of `AnalogFilter`, `DigitalFilter` and `FirFilter`: an immutable transfer function.

    Attributes:
        fs: The sample rate in hertz, or None if the filter is analog.
        spec: The specification that it was designed to and checked against, if any.
        recipe: The calls that made it.
        info: Figures that its design method reports.

    Equality looks at the transfer function and `fs` alone.
    """

    fs: float | None
    spec: Spec | None = None
    recipe: tuple[RecipeStep, ...] = ()
    info: Mapping[str, Any] = Fields()

    # NumPy must not treat a filter as an array element in `np.float64(2) * filt`.
    __array_ufunc__ = None

    @property
    @abstractmethod
    def order(self) -> int:
        """The degree of the transfer function."""

    @property
    @abstractmethod
    def is_stable(self) -> bool:
        """Whether every bounded input gives a bounded output."""

    @property
    @abstractmethod
    def zeros(self) -> Complexes:
        """The finite zeros: in rad/s if analog, in the z-plane if digital."""

    @property
    @abstractmethod
    def poles(self) -> Complexes:
        """The poles: in rad/s if analog, in the z-plane if digital."""

    @property
    @abstractmethod
    def zpk(self) -> tuple[Complexes, Complexes, float]:
        """Zeros, poles and gain, as SciPy has them."""

    @property
    @abstractmethod
    def ba(self) -> tuple[Floats, Floats]:
        """Numerator and denominator, as SciPy has them. Warns if they no longer represent the filter."""

    @property
    @abstractmethod
    def sos(self) -> Floats:
        """Second-order sections, as SciPy has them: ordered for low noise, with the gain spread among them."""

    @property
    @abstractmethod
    def ss(self) -> StateSpace:
        """The state-space matrices A, B, C and D."""

    @abstractmethod
    def response(self, freqs: ArrayLike) -> Complexes:
        """The complex response at frequencies in hertz."""

    @abstractmethod
    def _arguments(self) -> tuple[Any, ...]:
        """What the constructor needs to make an equal filter."""

    def _key(self) -> tuple[Any, ...]:
        return self._arguments()

    def apply(self, x: Any, axis: int = -1, **options: Any) -> Any:
        """Filter the samples `x` along an axis. The options are the fields of the realizer "runner"."""
        from polecraft.core._dispatch import realize

        return realize(self, "runner", **options).apply(x, axis)

    def stream(self, **options: Any) -> Any:
        """An object whose `process(block)` keeps its state. The options are the fields of the realizer "stream"."""
        from polecraft.core._dispatch import realize

        return realize(self, "stream", **options)

    def with_info(self, **figures: Any) -> Self:
        """A copy with more entries in `.info`, which is saved with the filter."""
        return self._noted(info=Fields({**self.info, **figures}))

    def _noted(self, **notes: Any) -> Self:
        """A copy with another spec, recipe or info. It shares what has been computed."""
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__, **notes)
        return twin

    def __or__(self, step: Callable[[Any], Result]) -> Result:
        from polecraft.core._chain import apply_step

        result: Result = apply_step(self, step)
        return result

    @abstractmethod
    def __mul__(self, other: Filter | float) -> Filter:
        """The cascade of two filters, or the filter with its gain multiplied by a number."""

    def __rmul__(self, other: float) -> Filter:
        return self * other

    def _require_same_rate(self, other: Filter) -> None:
        if self.fs != other.fs:
            raise SpecError(f"cannot cascade filters with fs={self.fs} and fs={other.fs}: design both for one fs")

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Filter) or type(other) is not type(self):
            return NotImplemented
        return self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._arguments(), {name: getattr(self, name) for name in _NOTES}

    def __setattr__(self, name: str, value: object) -> None:
        raise attrs.exceptions.FrozenInstanceError

    def __delattr__(self, name: str) -> None:
        raise attrs.exceptions.FrozenInstanceError

    @property
    def _family(self) -> str | None:
        """The name of the family that it was designed from, unless its recipe starts with a step."""
        designed = self.recipe and self.recipe[0].action not in ("transform", "discretizer")
        return self.recipe[0].name if designed else None

    def __repr__(self) -> str:
        words = [self._family] if self._family else []
        if self.spec:
            words.append(self.spec.band)
        words.append(f"order {self.order}")
        if self.fs:
            words.append(f"fs {self.fs:.10g} Hz")
        if not self.is_stable:
            words.append("unstable")
        return f"<{type(self).__name__}: {', '.join(words)}>"

    def _repr_html_(self) -> str:
        from polecraft.core._dispatch import analyze

        return str(analyze(self, "summary")._repr_html_())


def as_filter(subject: object) -> Filter:
    """A filter itself, or the transfer function of a realization that has `to_filter()`."""
    if isinstance(subject, Filter):
        return subject
    if callable(convert := getattr(subject, "to_filter", None)):
        return as_filter(convert())
    raise SpecError(f"expected a filter, got {reprlib.repr(subject)}: design one, or use from_ba or from_sos")
