"""Equiripple FIR filters: the least possible largest error, by the Remez exchange."""

from itertools import pairwise
from typing import ClassVar

import attrs
import numpy as np

from polecraft.core._check import turning_points
from polecraft.core._errors import DesignError, PrecisionWarning, SpecError, warn
from polecraft.core._fir import FirFilter
from polecraft.core._fir_target import FirTarget, largest_gain, narrowest, spec_target, tolerances
from polecraft.core._fir_trial import fit, judge
from polecraft.core._hookspecs import hookimpl
from polecraft.core._spec import Spec
from polecraft.families.fir._remez import Exchange, Solution

# An error within this multiple of rounding cannot be improved on.
_NEAR_ROUNDING = 64
# Widening one of two transition bands gains no more than this.
_WIDENING_DB = 6.0
_WIDENINGS = (1.12, 1.25, 1.4, 1.6, 2.0, 2.8)


@attrs.frozen
class Equiripple:
    """The shortest linear-phase FIR filter for a spec: equal ripples in every band (Parks-McClellan).

    At a given length it has the least possible largest weighted error. The result's `.info` holds that `error`, a
    `lower_bound` on the error of any filter of the length, the `iterations`, and whether the exchange `converged`.
    """

    aliases: ClassVar = ("remez", "parks_mcclellan", "firpm")
    max_taps: ClassVar = 32_769

    def taps(self, numtaps: int, target: FirTarget) -> FirFilter:
        _require_transitions(target)
        exchange = Exchange(target, numtaps)
        solution, used = _solve(exchange, numtaps)
        if solution.error and not solution.converged:
            found = f"the result has {'the best ' if used < numtaps else ''}{used} taps"
            found += ", padded with zeros, and" if used < numtaps else " and"
            if solution.error <= 1e3 * exchange.rounding:
                why = "the optimum lies at or below the rounding of float64"
            else:
                why = "the exchange did not converge, as the gain outside the bands grows past what float64 can cancel"
            warn(
                f"equiripple with numtaps={numtaps}: {why}; {found} an error of {solution.error:.3g}. "
                "Use fewer taps, or narrow the gaps between the bands",
                PrecisionWarning,
            )
        return _as_filter(solution, target)

    def spec_taps(self, numtaps: int, spec: Spec) -> FirFilter:
        def design(target: FirTarget) -> FirFilter:
            return _as_filter(_solve(Exchange(target, numtaps), numtaps)[0], target)

        best = fit(design, spec)
        narrow, wide = narrowest(spec), max(high - low for low, high in spec.transitions)
        if best.ok or best.excess_db > _WIDENING_DB or wide < narrow * (1 + 1e-9):
            return best.filt
        # The wider transition band can give back some of its room, for as long as the gain just falls across it.
        for width in sorted({min(narrow * factor, wide) for factor in _WIDENINGS}):
            trial = judge(design(spec_target(spec, (width, width))), spec)
            if trial.bumps or _has_lobes(trial.filt, spec):
                break
            if trial.ok:
                return trial.filt
            best = min(best, trial, key=lambda trial: trial.excess_db)
        return best.filt


def _has_lobes(filt: FirFilter, spec: Spec) -> bool:
    """Whether the gain has a peak between the bands that stands above the stopband."""
    freqs, levels = turning_points(filt, [edge for gap in spec.transitions for edge in gap])
    peaks = (levels[1:-1] > np.maximum(levels[:-2], levels[2:])) & (levels[1:-1] > 20 * np.log10(tolerances(spec)[1]))
    return any(((low < freqs[1:-1]) & (freqs[1:-1] < high) & peaks).any() for low, high in spec.transitions)


def _require_transitions(target: FirTarget) -> None:
    for below, above in pairwise(target.bands):
        edge = below.high
        if edge == above.low and abs(below.gain(edge) - above.gain(edge)) > 1e-9 * largest_gain(target):
            raise SpecError(
                f"the gain jumps at {edge:.10g} Hz, and equiripple needs a transition band there: "
                "design from a Spec, or give fir() bands with a gap between them"
            )


def _solve(exchange: Exchange, numtaps: int) -> tuple[Solution, int]:
    """The optimum; or, where float64 cannot hold it, the best shorter filter, padded, with its own length."""
    solutions = {numtaps: exchange.solve(numtaps)}
    floor = _NEAR_ROUNDING * exchange.rounding
    if solutions[numtaps].converged:
        return solutions[numtaps], numtaps
    # Count in pairs of taps, which keeps the type. Double from the shortest, and then halve the interval.
    shortest = 2 - numtaps % 2 if numtaps % 2 == 0 or not exchange.target.antisymmetric else 3
    works, fails, pairs = -1, (numtaps - shortest) // 2, 0
    while works < pairs < fails and fails - works > fails / 64:
        solution = solutions[shortest + 2 * pairs] = exchange.solve(shortest + 2 * pairs)
        if solution.error <= floor:
            solutions.pop(numtaps)
            break
        works, fails = (pairs, fails) if solution.error <= 2 * solution.bound else (works, pairs)
        pairs = min(2 * works + 1, (works + fails + 1) // 2)
    used = min(solutions, key=lambda length: solutions[length].error)
    best = solutions[used]
    if not np.isfinite(best.error):
        raise DesignError("equiripple cannot tell these band edges apart in float64: widen the bands")
    iterations = sum(solution.iterations for solution in solutions.values())
    bound = solutions[numtaps].bound if numtaps in solutions else 0.0
    return Solution(np.pad(best.taps, (numtaps - used) // 2), best.error, bound, iterations), used


def _as_filter(solution: Solution, target: FirTarget) -> FirFilter:
    return FirFilter(solution.taps, target.fs).with_info(
        error=solution.error,
        lower_bound=min(solution.bound, solution.error),
        iterations=solution.iterations,
        converged=solution.converged,
    )


@hookimpl
def polecraft_families() -> dict[str, type]:
    return {"equiripple": Equiripple}
