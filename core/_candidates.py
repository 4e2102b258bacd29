"""The filters of one order that may meet a spec, by the textbook."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from polecraft.core._errors import DesignError, SpecError
from polecraft.core._family import Fit
from polecraft.core._iir import AnalogFilter, RootFilter
from polecraft.core._placement import Placement, discretize, keeps_magnitude, measured_prewarp, prewarp
from polecraft.core._registry import Registry
from polecraft.core._spec import Spec, edges_of

# A surplus past this factor in ε is spent on the edges instead.
_MOST_TIGHTENING = 1e4


class Problem:
    """A spec, carried back to the analog lowpass domain."""

    def __init__(self, spec: Spec, match: str, discretizer: Any, registry: Registry | None) -> None:
        self.spec, self.match, self.discretizer, self.registry = spec, match, discretizer, registry
        self.warp_is_known = keeps_magnitude(discretizer)
        self.aim(prewarp(discretizer, edges_of(spec.passband)), prewarp(discretizer, edges_of(spec.stopband)))

    def aim(self, passes: tuple[float, ...], stops: tuple[float, ...]) -> None:
        """Set the analog edges."""
        band = self.spec.band
        # Centred on the inner pair, the band is as narrow, and so the order as low, as it can be.
        inner = stops if band == "bandstop" else passes
        matched = {"passband": passes, "stopband": stops}.get(self.match, inner)
        self.best: Placement = Placement.about(band, inner, passes, stops)
        self.matched: Placement = self.best if matched is inner else Placement.about(band, matched, passes, stops)

    def learn_warp(self) -> bool:
        """Measure, once, how a discretizer that does not say warps the edges. True if that moves the aim."""
        if self.warp_is_known:
            return False
        self.warp_is_known = True
        passes = edges_of(self.spec.passband)
        edges = passes + edges_of(self.spec.stopband)
        found = measured_prewarp(self.discretizer, edges)
        if found is None or all(math.isclose(a, b, rel_tol=1e-7) for a, b in zip(found, edges, strict=True)):
            return False
        if [edge for _, edge in sorted(zip(found, edges, strict=True))] != sorted(edges):
            return False
        self.aim(found[: len(passes)], found[len(passes) :])
        return True

    def placement(self, fit: Fit, order: int) -> Placement:
        """Centred on the matched edges where that costs no order."""
        return self.matched if self.matched is not self.best and fit.reaches(order, self.matched.ratio) else self.best

    def candidates(self, fit: Fit, order: int) -> Iterator[RootFilter]:
        """The textbook's filter first; then, should its peak fall between the bands, one whose ripple is less."""
        placement = self.placement(fit, order)
        ratio = placement.ratio
        if self.match == "balanced":
            # Most of the surplus goes into the levels, since an equiripple band gains nothing from a moved edge.
            surplus = surplus_of(lambda by: fit.tightened(by, by), order, ratio)
            fit = fit.tightened(surplus**0.75, surplus**0.75)
        yield self.build(fit, order, placement, self.match)
        if self.match != "passband":
            surplus = surplus_of(lambda by: fit.tightened(by, 1), order, ratio)
            yield self.build(fit.tightened(surplus, 1), order, placement, self.match)
            yield self.build(fit, order, placement, "passband")

    def build(self, fit: Fit, order: int, placement: Placement, match: str) -> RootFilter:
        return discretize(self.analog(fit, order, placement, match), self.discretizer)

    def analog(self, fit: Fit, order: int, placement: Placement, match: str, stretch: float = 1.0) -> AnalogFilter:
        """The prototype in its place. A `stretch` above 1 moves it towards the stopband."""
        passband, stopband = fit.edges(order)
        scale = placement.passband / passband
        if match != "passband":
            other = placement.stopband / stopband
            scale = other if match == "stopband" else math.sqrt(scale) * math.sqrt(other)
        return placement.place(fit.shape(order).filter, scale * stretch, self.registry)


def surplus_of(tighten: Callable[[float], Fit], order: int, ratio: float) -> float:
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
