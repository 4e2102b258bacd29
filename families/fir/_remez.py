"""The Remez exchange for linear-phase filters. Frequencies here are in cycles a sample.

After Parks and McClellan, Chebyshev Approximation for Nonrecursive Digital Filters with Linear Phase, and Filip,
A Robust and Scalable Implementation of the Parks-McClellan Algorithm. Two things differ.

The first reference follows the equilibrium measure of the bands. And each step solves for a correction to the taps,
from their own error on the new reference. Interpolation across a transition band magnifies rounding by about
1/ripple; applied to values of the size of the ripple, and not of the gain, that does no harm.
"""

import math
from collections.abc import Callable

import attrs
import numpy as np

from polecraft.core._fir_target import FirTarget, forced_zeros
from polecraft.core._validate import Floats
from polecraft.families.fir._amplitude import Amplitude, from_samples
from polecraft.families.fir._equilibrium import Equilibrium, to_line
from polecraft.families.fir._interpolation import Nodes

# The exchange stops when the error is within this fraction of the optimum...
_TOLERANCE = 1e-7
# ...and has converged if rounding stops it within this one, which is 0.09 dB.
_ACCEPTED = 1e-2
_MAX_ITERATIONS = 100
_PATIENCE = 4
_POINTS_A_LOBE = 6
_EPSILON = float(np.finfo(float).eps)


@attrs.frozen(eq=False)
class Solution:
    """Taps, their largest weighted error, and de la Vallée Poussin's lower bound on that of any taps of this length."""

    taps: Floats
    error: float
    bound: float
    iterations: int

    @property
    def converged(self) -> bool:
        return self.error <= self.bound * (1 + _ACCEPTED)


class Exchange:
    """The minimax problem for one target, at any length of one parity."""

    def __init__(self, target: FirTarget, numtaps: int) -> None:
        self.target = target
        self.zeros = forced_zeros(numtaps, target.antisymmetric)
        self.bands = bands = np.array([(band.low, band.high) for band in target.bands]) / target.fs
        # Nothing can be fitted at a forced zero, though a relative error has a limit there: stop just short of it.
        margins = np.minimum(1e-4 / numtaps, (bands[:, 1] - bands[:, 0]) / 1024)
        if self.zeros[0]:
            bands[0, 0] = max(bands[0, 0], margins[0])
        if self.zeros[1]:
            bands[-1, 1] = min(bands[-1, 1], 0.5 - margins[-1])
        self.measure = Equilibrium(bands)
        # Bands that touch must not share a point, for it would have two weights.
        touching = np.flatnonzero(bands[1:, 0] <= bands[:-1, 1])
        bands[touching + 1, 0] += margins[touching + 1] * 1e-3
        ends = np.array([bands[0, 0], bands[-1, 1]])
        middles = bands.mean(axis=1)
        fading = self._wanted(ends)[1] * self._factor(ends) < 1e-2 * self._wanted(middles[[0, -1]])[1]
        self.open_ends = bool(fading[0] and self.zeros[0]), bool(fading[1] and self.zeros[1])
        gains, weights = self._wanted(np.linspace(bands[:, 0], bands[:, 1], 9, axis=1).ravel())
        #: The weighted error that rounding alone leaves in a filter with no peak between its bands.
        self.rounding = _EPSILON * float(np.abs(gains).max() * weights.reshape(-1, 9)[:, 4].max())

    def _factor(self, cycles: Floats) -> Floats:
        """What the symmetry forces: the amplitude is this times a polynomial in sin²(πf)."""
        factor = np.sin(math.pi * cycles) if self.zeros[0] else np.ones(cycles.size)
        return factor * np.sin(math.pi * (0.5 - cycles)) if self.zeros[1] else factor

    def _wanted(self, cycles: Floats) -> tuple[Floats, Floats]:
        """The gain and the weight at rising frequencies within the bands."""
        gains, weights = np.empty(cycles.size), np.empty(cycles.size)
        cuts = [0, *cycles.searchsorted(self.bands[1:, 0]).tolist(), cycles.size]
        for band, start, stop in zip(self.target.bands, cuts, cuts[1:], strict=False):
            if start < stop:
                freqs = cycles[start:stop] * self.target.fs
                gains[start:stop], weights[start:stop] = band.gain(freqs), band.weight(freqs)
        return gains, weights

    def solve(self, numtaps: int) -> Solution:
        """The best that the exchange finds at this length. It may not have converged."""
        counts = self.measure.counts((numtaps + (not self.target.antisymmetric)) // 2 + 1)
        with np.errstate(all="ignore"):
            return self._run(numtaps, self.measure.points(counts, self.open_ends))

    def _run(self, numtaps: int, reference: Floats) -> Solution:
        antisymmetric = self.target.antisymmetric
        samples = np.linspace(0, 0.5, _smooth_above(numtaps // 2 + 2) + 1)
        places, factors = to_line(samples), self._factor(samples)
        taps = np.zeros(numtaps)
        best = Solution(taps, math.inf, 0.0, 0)
        amplitude: Callable[[Floats], Floats] = np.zeros_like
        signs = np.where(np.arange(reference.size) % 2, -1.0, 1.0)
        highest, stalls, iteration = 0.0, 0, 0

        def error(cycles: Floats) -> Floats:
            gains, weights = self._wanted(cycles)
            return weights * (gains - amplitude(cycles))

        while iteration < _MAX_ITERATIONS and stalls < _PATIENCE:
            iteration += 1
            nodes = Nodes(to_line(reference))
            gains, weights = self._wanted(reference)
            factor = self._factor(reference)
            swing = signs / (weights * factor)
            misfit = math.inf
            for _ in range(4):
                residual = (gains - amplitude(reference)) / factor
                level = float(nodes.weights @ residual / (nodes.weights @ swing))
                before, misfit = misfit, float(np.abs(residual / swing - level).max())
                if before < math.inf and not 1e-3 * abs(level) < misfit < before / 4:
                    break
                change = nodes.interpolate(residual - level * swing, places) * factors
                taps = taps + from_samples(change, numtaps, antisymmetric)
                amplitude = Amplitude(taps, antisymmetric)
            if not math.isfinite(misfit) or not np.isfinite(taps).all():
                break
            peaks, heights = self._extrema(error, reference, numtaps)
            largest = float(np.abs(heights).max(initial=abs(level) + misfit))
            pattern = signs if level >= 0 else -signs
            reference, least = _exchange(reference, pattern, abs(level), peaks, heights)
            improved = largest < best.error * (1 - _TOLERANCE)
            stalls = 0 if improved or abs(level) > highest * (1 + _TOLERANCE) else stalls + 1
            highest = max(highest, abs(level))
            bound = max(best.bound, least - misfit)
            best = Solution(taps, largest, bound, 0) if largest < best.error else attrs.evolve(best, bound=bound)
            if best.error - bound <= _TOLERANCE * bound + 8 * self.rounding:
                break
        return attrs.evolve(best, iterations=iteration)

    def _extrema(self, error: Callable[[Floats], Floats], reference: Floats, numtaps: int) -> tuple[Floats, Floats]:
        """Where the error has its positive peaks and negative valleys, band edges included, and its values there."""
        # The grid follows the reference, whose points crowd where the lobes do.
        knots = np.union1d(reference, self.bands.ravel())
        widths = np.diff(knots)
        owner = self.bands[:, 0].searchsorted(knots[:-1], side="right") - 1
        inside = knots[1:] <= self.bands[owner, 1]
        parts = np.where(inside, np.ceil(_POINTS_A_LOBE * np.maximum(widths * numtaps / 1.2, 1)), 1).astype(int)
        steps = np.arange(parts.sum()) - np.repeat(np.cumsum(parts) - parts, parts)
        grid = np.append(np.repeat(knots[:-1], parts) + steps * np.repeat(widths / parts, parts), knots[-1])
        # A point just inside each edge brackets a peak that lies before the first step.
        first, last = grid.searchsorted(self.bands.T)
        shy = np.append(grid[first] * 0.99 + grid[first + 1] * 0.01, grid[last] * 0.99 + grid[last - 1] * 0.01)
        grid = np.union1d(grid, np.clip(shy, np.tile(grid[first], 2), np.tile(grid[last], 2)))
        first, last = grid.searchsorted(self.bands.T)
        values = error(grid)
        sign, size = np.sign(values), np.abs(values)
        left, right = np.ones(grid.size, dtype=bool), np.ones(grid.size, dtype=bool)
        left[1:], right[:-1] = size[1:] >= sign[1:] * values[:-1], size[:-1] > sign[:-1] * values[1:]
        left[first] = right[last] = True
        found = left & right & (size > 0)
        inner = found.copy()
        inner[first] = inner[last] = False
        at = np.flatnonzero(inner)
        if at.size:
            around = at + np.arange(-1, 2)[:, None]
            grid[at], values[at] = _climb(error, grid[around], values[around] * sign[at], sign[at])
        return grid[found], values[found]


def _climb(error: Callable[[Floats], Floats], x: Floats, y: Floats, sign: Floats) -> tuple[Floats, Floats]:
    """The top of each peak of sign·error that three rows of points bracket, by two parabolas."""

    def vertex(x: Floats, y: Floats) -> Floats:
        before, after = (x[1] - x[0]) * (y[1] - y[2]), (x[2] - x[1]) * (y[1] - y[0])
        shift = ((x[2] - x[1]) * after - (x[1] - x[0]) * before) / (2 * (before + after))
        result: Floats = x[1] + np.where(before + after > 0, shift, 0.0)
        return result

    def height(points: Floats) -> Floats:
        order = points.ravel().argsort(kind="stable")
        values = np.empty(points.size)
        values[order] = error(points.ravel()[order])
        return values.reshape(points.shape) * sign

    step = (x[2] - x[0]) / 32
    near = np.clip(np.clip(vertex(x, y), x[0] + step, x[2] - step) + step * np.arange(-1, 2)[:, None], x[0], x[2])
    heights = height(near)
    top = np.clip(vertex(near, heights), x[0], x[2])
    places, heights = np.vstack((x[1], near, top)), np.vstack((y[1], heights, height(top)))
    pick = heights.argmax(axis=0), np.arange(sign.size)
    return places[pick], heights[pick] * sign


def _exchange(old: Floats, pattern: Floats, level: float, peaks: Floats, heights: Floats) -> tuple[Floats, float]:
    """The next reference, of alternating signs and with the highest peak, and the least error on it.

    The old points stand among the candidates with their nominal errors, so that enough always alternate.
    """
    nearest = np.minimum(old.searchsorted(peaks), old.size - 1)
    keep = (np.abs(heights) >= level) & ((old[nearest] != peaks) | (pattern[nearest] * heights > 0))
    places = np.concatenate((old, peaks[keep]))
    order = places.argsort(kind="stable")
    places, positive = places[order], np.concatenate((pattern, heights[keep]))[order] > 0
    sizes = np.concatenate((np.full(old.size, level), np.abs(heights[keep])))[order]
    runs = np.cumsum(np.append(False, positive[1:] != positive[:-1]))
    chosen = np.lexsort((sizes, runs))[np.append(runs[1:] != runs[:-1], True)]
    while (surplus := chosen.size - old.size) > 0:
        size = sizes[chosen]
        weakest = int(size.argmin())
        if surplus == 1 or weakest in (0, chosen.size - 1):
            chosen = chosen[1:] if size[0] < size[-1] else chosen[:-1]
        else:
            chosen = np.delete(chosen, (weakest, weakest + (1 if size[weakest + 1] < size[weakest - 1] else -1)))
    return places[chosen], float(sizes[chosen].min())


def _smooth_above(count: int) -> int:
    """A little more than `count`, with small prime factors: a quick size for an FFT."""
    shift = max(count.bit_length() - 4, 0)
    return -(-count >> shift) << shift
