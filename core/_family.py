"""A family as the design procedures see it: closed forms where it has them, measurements where it has not."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from polecraft.core._dispatch import build, parameters
from polecraft.core._errors import DesignError, PluginError, PolecraftError, SpecError
from polecraft.core._gain import Gain
from polecraft.core._iir import AnalogFilter
from polecraft.core._units import loss_of, ripple_factor
from polecraft.core._validate import MIN_DB, Floats, require_integer

DEFAULT_MAX_ORDER = 200
# Rounding must not cost an order when a spec is met exactly.
SLACK = 1e-10
_LEVEL_SLACK_DB = 1e-7


def require_order(family: object, order: object, name: str | None = None) -> int:
    """An order as an int, checked against the family's `max_order`."""
    number = require_integer("order", order)
    if number > (limit := getattr(family, "max_order", DEFAULT_MAX_ORDER)):
        raise DesignError(f"order {number} is past the limit of {limit} for {name or type(family).__name__}")
    return number


class Shape:
    """One prototype, with its peak at 0 dB, and its edges in rad/s."""

    def __init__(self, family: Any, name: str, order: int) -> None:
        self.family, self.name, self.order = family, name, order
        self.closed_form = hasattr(family, "frequency_at")
        self._filter: AnalogFilter | None = None
        self._points: Floats
        self._losses: Floats
        if not self.closed_form:
            filt = self._ask()
            self._points, levels = filt._profile.scan([1 / filt._profile.unit])
            self._profile, self._peak = filt._profile, float(levels.max())
            self._losses = self._peak - levels
            if self._losses[-1] <= self._losses[0]:
                raise PluginError(f"{name}.prototype({order}) must be a lowpass, but it does not fall with frequency")
            self._filter = filt if abs(self._peak) < 1e-9 else filt * Gain(10 ** (-self._peak / 6000)) ** 300

    def _ask(self) -> AnalogFilter:
        try:
            filt = self.family.prototype(self.order)
        except PolecraftError:
            raise
        except ArithmeticError as error:
            raise DesignError(f"{self.name} cannot compute order {self.order} in float64: {error}") from error
        except Exception as error:
            raise PluginError(f"{self.name}.prototype({self.order}) failed: {error!r}") from error
        if not isinstance(filt, AnalogFilter) or not filt.is_stable or not filt.exact_gain.mantissa:
            raise PluginError(f"{self.name}.prototype({self.order}) must give a stable AnalogFilter, got {filt!r}")
        return filt

    @property
    def filter(self) -> AnalogFilter:
        if self._filter is None:
            self._filter = self._ask()
        return self._filter

    def _crossing(self, loss_db: float, index: int) -> float:
        low, high = self._points[index : index + 2].tolist()
        return self._profile.crossing(self._peak - loss_db, low, high) * self._profile.unit

    def passband_edge(self, ripple_db: float) -> float:
        """The highest frequency up to which the loss stays within the ripple."""
        if self.closed_form:
            return float(self.family.frequency_at(self.order, ripple_db))
        beyond = np.flatnonzero(self._losses > ripple_db + _LEVEL_SLACK_DB)
        return self._crossing(ripple_db, beyond[0] - 1) if beyond.size and beyond[0] else 0.0

    def stopband_edge(self, attenuation_db: float) -> float:
        """The lowest frequency from which the loss stays above the attenuation."""
        if self.closed_form:
            return float(self.family.frequency_at(self.order, attenuation_db))
        last = np.flatnonzero(self._losses < attenuation_db - _LEVEL_SLACK_DB)[-1]
        return self._crossing(attenuation_db, last) if last + 1 < self._losses.size else math.inf

    def frequency_at(self, loss_db: float) -> float:
        """Where the gain falls through a loss: of several such places, the one nearest the family's edge."""
        if self.closed_form:
            return float(self.family.frequency_at(self.order, loss_db))
        falls = np.flatnonzero((self._losses[:-1] <= loss_db) & (self._losses[1:] > loss_db))
        if not falls.size:
            raise DesignError(f"{self.name} of order {self.order} never falls through {loss_db:g} dB")
        found = (self._crossing(loss_db, index) for index in falls[-2:])
        return min(found, key=lambda omega: abs(math.log(omega + 1e-300)))

    def worst_ripple(self) -> float:
        """The greatest loss up to the family's own edge."""
        return float(self._losses[self._points <= 1 / self._profile.unit].max())


class Fit:
    """A family with its fields filled from a ripple and an attenuation."""

    def __init__(self, family: Any, name: str, ripple_db: float, attenuation_db: float) -> None:
        self.name, self.ripple_db, self.attenuation_db = name, ripple_db, attenuation_db
        self.levels = {"ripple_db": ripple_db, "attenuation_db": attenuation_db}
        self.family = family
        self.limit: int = getattr(family, "max_order", DEFAULT_MAX_ORDER)
        self._shapes: dict[int, Shape] = {}
        self._edges: dict[int, tuple[float, float]] = {}

    def tightened(self, ripple_by: float, attenuation_by: float) -> Fit:
        """The same with the passband's ripple factor divided, and the stopband's multiplied."""
        ripple_db = max(loss_of(ripple_factor(self.ripple_db) / ripple_by), MIN_DB)
        attenuation_db = loss_of(ripple_factor(self.attenuation_db) * attenuation_by)
        fill = {"ripple_db": ripple_db, "attenuation_db": attenuation_db}
        return Fit(build("families", self.family, {}, fill=fill), self.name, ripple_db, attenuation_db)

    def shape(self, order: int) -> Shape:
        if order not in self._shapes:
            shape = Shape(self.family, self.name, order)
            cls: type = type(self.family)
            if not shape.closed_form and "ripple_db" in parameters(cls):
                # Some families dip deeper inside the passband than at its edge.
                asked = self.ripple_db
                for _ in range(4):
                    if (worst := shape.worst_ripple()) <= self.ripple_db + _LEVEL_SLACK_DB / 2:
                        break
                    asked = loss_of(ripple_factor(asked) * ripple_factor(self.ripple_db) / ripple_factor(worst))
                    shape = Shape(build("families", self.family, {"ripple_db": max(asked, MIN_DB)}), self.name, order)
            self._shapes[order] = shape
        return self._shapes[order]

    def edges(self, order: int) -> tuple[float, float]:
        if order not in self._edges:
            shape = self.shape(order)
            self._edges[order] = shape.passband_edge(self.ripple_db), shape.stopband_edge(self.attenuation_db)
        return self._edges[order]

    def ratio(self, order: int) -> float:
        """The stopband edge over the passband edge."""
        passband, stopband = self.edges(order)
        return stopband / passband if passband else math.inf

    def reaches(self, order: int, ratio: float) -> bool:
        return self.ratio(order) <= ratio * (1 + SLACK * min(1.0, 10 * (ratio - 1)))

    def least_order(self, ratio: float, limit: int | None = None) -> int | None:
        """The least order that is steep enough. A closed form may give one past the limit; a search gives None."""
        if hasattr(self.family, "required_order"):
            exact = self.family.required_order(ratio, self.ripple_db, self.attenuation_db) if ratio > 1 else math.inf
            return max(1, math.ceil(exact * (1 - SLACK))) if exact < math.inf else None
        return self._search(lambda order: self.reaches(order, ratio), min(self.limit, limit or self.limit))

    def _search(self, enough: Callable[[int], bool], limit: int) -> int | None:
        """Every low order, then strides. Steepness may level off, turn back, and differ between odd and even."""
        tried = [0]
        while tried[-1] < limit:
            order = min(limit, tried[-1] + (1 if tried[-1] < 20 else tried[-1] // 4 * 2))
            try:
                found = enough(order)
            except (DesignError, SpecError):
                if order == 1:
                    raise
                self.limit = limit = tried[-1]  # as far as the family can compute
                break
            if found:
                return self._descend(enough, tried[-1], order)
            if order > 20 and math.inf > self.ratio(order) > self.ratio(tried[-1]):
                # It has turned back: the steepest order lies among those that the last strides passed over.
                return next((n for n in range(tried[-2], order) if enough(n)), None)
            tried.append(order)
        return self._descend(enough, 0, limit - 1) if limit > 20 and enough(limit - 1) else None

    @staticmethod
    def _descend(enough: Callable[[int], bool], short: int, order: int) -> int:
        while order - short > 1:
            middle = (short + order) // 2
            short, order = (short, middle) if enough(middle) else (middle, order)
        while lower := [n for n in (order - 2, order - 1) if n > 0 and enough(n)]:
            order = lower[0]
        return order

    def best_effort(self, ratio: float) -> str:
        """What the orders that were tried can do, for a refusal."""
        orders = [order for order in self._edges if 0 < self.ratio(order) < math.inf]
        if not orders:
            return "no order has both this ripple and this attenuation"

        def loss(order: int) -> float:
            at_edge = self.shape(order).filter.response(self.edges(order)[0] * ratio / math.tau)
            return -20 * math.log10(abs(complex(at_edge)) + 1e-300)

        steepest, deepest = min(orders, key=self.ratio), max(orders, key=loss)
        return (
            f"its best is {loss(deepest):.4g} dB at the stopband edge (order {deepest}), or {self.attenuation_db:g} dB "
            f"at an edge ratio of {self.ratio(steepest):.4g} (order {steepest}) where the spec has {ratio:.8g}"
        )
