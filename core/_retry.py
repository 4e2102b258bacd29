"""What to try when rounding or a discretizer makes the textbook's filter miss the spec."""

from collections.abc import Iterator

from polecraft.core._candidates import Problem
from polecraft.core._family import Fit
from polecraft.core._iir import RootFilter

_EXTRA_ORDERS = 2


def retries(problem: Problem, fit: Fit, order: int, fixed: bool) -> Iterator[RootFilter]:
    """Filters with more and more margin: at this order, and then, unless it is fixed, at higher ones."""
    balanced = Problem(problem.spec, "balanced", problem.discretizer, problem.registry)
    for trial in range(order, min(order if fixed else order + _EXTRA_ORDERS, fit.limit) + 1):
        for margin in (1e-5, 1e-4, 1e-3, 1e-2):
            tighter = fit.tightened(1 + margin, 1 + margin)
            if tighter.reaches(trial, problem.best.ratio):
                yield from problem.candidates(tighter, trial)
        if fit.reaches(trial, problem.best.ratio):
            yield from balanced.candidates(fit, trial)
