"""The magnitude of a rational filter along its frequency axis: where it turns, and where it crosses a level.

A digital filter is carried to the axis t = tan(πf/fs), on which its magnitude has the same form as an analog
one's, K·∏((t - b)² + a²)^±1. So one search serves both. Its grid is laid out from the roots, as fine as the
nearest root is close, and so resolves a ripple of any width.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from polecraft.core._gain import Gain
from polecraft.core._roots import Roots
from polecraft.core._units import DB_PER_LOG_POWER
from polecraft.core._validate import Floats

# Points between two knots, crowded to the ends as ripples are.
_STEPS = (1 - np.cos(np.pi * np.arange(8) / 8)) / 2
_GROWTH = 5.0
# This far past the last root, only the asymptote is left.
_REACH = 1e3
_TINY = 1e-140
_CELLS = 1 << 17
_SETTLED = 1e-11


class Profile:
    """The magnitude in dB as a function of t, which runs from 0 to infinity."""

    def __init__(self, zeros: Roots, poles: Roots, gain: Gain, fs: float | None) -> None:
        self.fs = fs
        powers: dict[complex, int] = {}
        for sign, roots in ((1, zeros), (-1, poles)):
            for root in roots:
                powers[root] = powers.get(root, 0) + sign
        log_gain = gain.log if gain.mantissa else -1e6
        if fs is not None:
            powers, shift = _from_circle(powers)
            log_gain += shift
        terms = [(root, power) for root, power in powers.items() if power] or [(-1 + 0j, 0)]
        sizes = [abs(root) for root, _ in terms if root] or [1.0]
        # A power of two, so that scaling rounds nothing.
        self.unit = unit = math.ldexp(1.0, (math.frexp(min(sizes))[1] + math.frexp(max(sizes))[1]) // 2)
        self._top = max(sizes) / unit
        self._excess = sum(powers.values())
        self._offset = 2 * (log_gain + self._excess * math.log(unit))
        self._centres = np.array([root.imag / unit for root, _ in terms])
        self._widths = np.array([(root.real / unit) ** 2 + _TINY for root, _ in terms])
        self._powers = np.array([float(power) for _, power in terms])
        # Zeros on the axis, but for rounding.
        self._is_null = [power > 0 and abs(root.real) <= 1e-9 * abs(root.imag) for root, power in terms]

    def to_axis(self, frequency: float) -> float:
        """A frequency in hertz as a value of t."""
        if self.fs is None:
            return math.tau * frequency / self.unit
        return tan_pi(frequency, self.fs) / self.unit if frequency < self.fs / 2 else math.inf

    def to_hertz(self, t: Floats) -> Floats:
        return t * (self.unit / math.tau) if self.fs is None else np.arctan(t * self.unit) / math.pi * self.fs

    @property
    def final_db(self) -> float:
        """The limit at the top of the axis."""
        return math.copysign(math.inf, self._excess) if self._excess else self._offset * DB_PER_LOG_POWER

    def db(self, t: Floats) -> Floats:
        if t.size * self._centres.size > _CELLS and t.size > 1:
            return np.concatenate([self.db(part) for part in np.array_split(t, 2)])
        distance = t[:, None] - self._centres
        result: Floats = (np.log(distance * distance + self._widths) @ self._powers + self._offset) * DB_PER_LOG_POWER
        return result

    def _slope(self, t: Floats) -> Floats:
        if t.size * self._centres.size > _CELLS and t.size > 1:
            return np.concatenate([self._slope(part) for part in np.array_split(t, 2)])
        distance = t[:, None] - self._centres
        result: Floats = (distance / (distance * distance + self._widths)) @ self._powers
        return result

    @cached_property
    def grid(self) -> Floats:
        """Rising values of t that resolve every feature."""
        places = sorted({0.0, *np.abs(self._centres).tolist()})
        distance = np.array(places)[:, None] - self._centres
        squares = distance * distance + self._widths
        # A zero on the axis has no width: the lobes beside it are as wide as the gap to the next root.
        squares[(distance == 0) & self._is_null] = self._top**2
        scales = np.sqrt(squares.min(axis=1)).tolist()
        places.append(_REACH * self._top)
        scales.append(math.inf)
        knots = []
        for index in range(len(places) - 1):
            left, right = places[index], places[index + 1]
            half = (right - left) / 2
            knots.append(left)
            step = max(2 * scales[index], 1e-15 * left, 1e-30 * half)
            while step < half:
                knots.append(left + step)
                step *= _GROWTH
            step = max(2 * scales[index + 1], 1e-15 * right)
            while step < half:
                knots.append(right - step)
                step *= _GROWTH
        knots.append(places[-1])
        knots.sort()
        ends = np.array(knots)
        grid: Floats = ends[:-1, None] + (ends[1:] - ends[:-1])[:, None] * _STEPS
        return grid.ravel()

    def scan(self, marks: Sequence[float] = ()) -> tuple[Floats, Floats]:
        """Rising t and the dB there: both ends, the marks, and every turning point. It is monotonic in between."""
        t = np.concatenate((self.grid, marks))
        t.sort()
        slope = self._slope(t)
        sign = np.sign(slope)
        sign[t.searchsorted(self._centres[self._is_null])] = sign[0] = 0
        cells = (sign[:-1] * sign[1:] < 0).nonzero()[0]
        turns = self._turning_points(t[cells], t[cells + 1], slope[cells], slope[cells + 1])
        points = np.concatenate((turns, t[sign == 0], marks, (t[-1], t[-1])))
        points.sort()
        levels = self.db(points)
        points[-1], levels[-1] = math.inf, self.final_db
        return points, levels

    def _turning_points(self, low: Floats, high: Floats, at_low: Floats, at_high: Floats) -> Floats:
        """Newton's method on the slope, kept inside each bracket."""
        side = np.sign(at_low)
        t = low + (high - low) * (at_low / (at_low - at_high))
        found = t.copy()
        active = np.arange(t.size)
        for _ in range(80):
            distance = t[:, None] - self._centres
            inverse = 1 / (distance * distance + self._widths)
            pull = distance * inverse
            slope = pull @ self._powers
            bend = (inverse - 2 * pull * pull) @ self._powers
            step = slope / (np.abs(bend) + 1e-300) * side
            before = slope * side > 0
            low, high = np.where(before, t, low), np.where(before, high, t)
            ahead = t + step
            inside = (ahead >= low) & (ahead <= high)
            t = np.where(inside, ahead, (low + high) / 2)
            found[active] = t
            # After a Newton step the error in level is of the order of the square of the last one's.
            width = high - low
            gap = np.abs(slope) * np.where(inside, np.abs(step) * 1e-3, width)
            going = (gap > _SETTLED) & (width > 1e-15 * high)
            if not going.any():
                break
            if going.size > 32:
                t, low, high, side, active = t[going], low[going], high[going], side[going], active[going]
        return found

    def crossing(self, level_db: float, low: float, high: float) -> float:
        """The t between two neighbours of `scan` at which the magnitude is `level_db`."""
        falling = self.db(np.array([low]))[0] > level_db
        if math.isinf(high):
            high = max(low, self._top)
            while (self.db(np.array([high]))[0] > level_db) == falling:
                low, high = high, high * 1e3
                if high > 1e150:
                    return math.inf
        while high - low > 4e-16 * high:
            wide = high > 4 * low
            t = np.geomspace(low or high * 1e-12, high, 33) if wide else low + (high - low) * _FRACTIONS
            index = int(np.count_nonzero((self.db(t[:-1]) > level_db) == falling))
            narrowed = (float(t[index - 1]) if index else low, float(t[index]))
            if narrowed == (low, high):
                break
            low, high = narrowed
        return (low + high) / 2


_FRACTIONS = np.linspace(0, 1, 65)


def tan_pi(frequency: float, fs: float) -> float:
    """tan(πf/fs), accurate near fs/2 too."""
    if frequency > fs / 4:
        return 1 / math.tan(math.pi * (fs / 2 - frequency) / fs)
    return math.tan(math.pi * frequency / fs)


def _from_circle(powers: dict[complex, int]) -> tuple[dict[complex, int], float]:
    """With z = (1 + s)/(1 - s), |z - r| is |1 + r|·|s - (r - 1)/(r + 1)| / |s + 1|."""
    mapped = {-1 + 0j: -sum(powers.values())}
    log_gain = 0.0
    for root, power in powers.items():
        if abs(root + 1) < 1e-30:
            log_gain += power * math.log(2)
        else:
            image = (root - 1) / (root + 1)
            mapped[image] = mapped.get(image, 0) + power
            log_gain += power * math.log(abs(root + 1))
    return mapped, log_gain
