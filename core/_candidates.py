"""The filters of one order that may meet a spec, by the textbook."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from polecraft.core._errors import DesignError, SpecError
from polecraft.core._family import Fit
from polecraft.core._iir import RootFilter
from polecraft.core._placement import Placement, discretize, prewarp
from polecraft.core._registry import Registry
from polecraft.core._spec import Spec, edges_of

# A surplus past this factor in ε is spent on the edges instead.
_MOST_TIGHTENING = 1e4


class Problem:
    """A spec, carried back to the analog lowpass domain."""

    def __init__(self, spec: Spec, match: str, discretizer: Any, registry: Registry | None) -> None:
        self.spec, self.match, self.discretizer, self.registry = spec, match, discretizer, registry
        self.aim(prewarp(discretizer, edges_of(spec.passband)), prewarp(discretizer, edges_of(spec.stopband)))

    def aim(self, passes: tuple[float, ...], stops: tuple[float, ...]) -> None:
        """Set the analog edges."""
        band = self.spec.band
        # Centred on the inner pair, the band is as narrow, and so the order as low, as it can be.
        inner = stops if band == "bandstop" else passes
        matched = {"passband": passes, "stopband": stops}.get(self.match, inner)
        self.best: Placement = Placement.about(band, inner, passes, stops)
        self.matched: Placement = self.best if matched is inner else Placement.about(band, matched, passes, stops)

    def candidates(self, fit: Fit, order: int) -> Iterator[RootFilter]:
        """The textbook's filter first; then, should its peak fall between the bands, one whose ripple is less."""
        placement = (
            self.matched if self.matched is not self.best and fit.reaches(order, self.matched.ratio) else self.best
        )
        ratio = placement.ratio
        if self.match == "balanced":
            # Most of the surplus goes into the levels, since an equiripple band gains nothing from a moved edge.
            surplus = _surplus(lambda by: fit.tightened(by, by), order, ratio)
            fit = fit.tightened(surplus**0.75, surplus**0.75)
        yield self.build(fit, order, placement, self.match)
        if self.match != "passband":
            surplus = _surplus(lambda by: fit.tightened(by, 1), order, ratio)
            yield self.build(fit.tightened(surplus, 1), order, placement, self.match)
            yield self.build(fit, order, placement, "passband")

    def build(self, fit: Fit, order: int, placement: Placement, match: str) -> RootFilter:
        passband, stopband = fit.edges(order)
        scale = placement.passband / passband
        if match != "passband":
            other = placement.stopband / stopband
            scale = other if match == "stopband" else math.sqrt(scale) * math.sqrt(other)
        return discretize(placement.place(fit.shape(order).filter, scale, self.registry), self.discretizer)


def _surplus(tighten: Callable[[float], Fit], order: int, ratio: float) -> float:
    """The greatest factor by which a fit can be tightened and still be steep enough."""
    low, high = 1.0, _MOST_TIGHTENING
    for _ in range(12):
        middle = math.sqrt(low * high)
        try:
            enough = tighten(middle).ratio(order) <= ratio
        except (DesignError, SpecError):
            enough = False
        low, high = (middle, high) if enough else (low, middle)
    return low
