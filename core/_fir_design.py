"""Designs by an FIR method."""

from typing import Any, Protocol, runtime_checkable

from polecraft.core._check import check
from polecraft.core._errors import DesignError
from polecraft.core._fir import FirFilter
from polecraft.core._spec import Spec


@runtime_checkable
class FirMethod(Protocol):
    """A family that gives taps directly."""

    def from_spec(self, spec: Spec, order: int | None) -> FirFilter:
        """The shortest filter that meets the spec, or the one of this order."""


def design_fir(method: Any, name: str, spec: Spec, order: int | None, match: str) -> FirFilter:
    filt: FirFilter = method.from_spec(spec, order)
    if not (verdict := check(filt, spec)):
        raise DesignError(f"{name} of order {filt.order} {verdict}")
    return filt


def fir_by_cutoff(
    method: Any, name: str, band: str, order: int, edges: tuple[float, ...], fs: float | None, cutoff_db: float | None
) -> FirFilter:
    raise DesignError(f"{name} designs from a spec, not from a cutoff")
