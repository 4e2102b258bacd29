"""Measure a filter against a specification."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from polecraft.core import _spectrum
from polecraft.core._errors import SpecError
from polecraft.core._filter import as_filter
from polecraft.core._fir import FirFilter
from polecraft.core._iir import RootFilter
from polecraft.core._spec import Spec, edges_of, require_spec
from polecraft.core._units import decibels
from polecraft.core._validate import Floats

# A matched edge lies on its limit, give or take rounding.
TOLERANCE_DB = 1e-6
_LAYOUTS = {"lowpass": (0, 2, 1), "highpass": (1, 2, 0), "bandpass": (1, 2, 0, 2, 1), "bandstop": (0, 2, 1, 2, 0)}


@attrs.frozen
class Compliance:
    """A filter measured against a spec. It is true if the filter meets it, to within 1e-6 dB.

    Attributes:
        spec: What was asked.
        stable: Whether the filter is stable.
        ripple_db: The passband's peak minus its lowest point.
        ripple_at: Where that lowest point is, in hertz.
        attenuation_db: The passband's peak minus the stopband's highest point.
        attenuation_at: Where that highest point is; infinity if it is an analog filter's final value.
        peak_db: The gain at the passband's peak.
        peak_at: Where that is.
        transition_db: The highest point between the bands, relative to the passband's peak.
        transition_at: Where that is.
    """

    spec: Spec
    stable: bool
    ripple_db: float
    ripple_at: float
    attenuation_db: float
    attenuation_at: float
    peak_db: float
    peak_at: float
    transition_db: float
    transition_at: float

    @property
    def failures(self) -> tuple[str, ...]:
        """One phrase for each way in which the spec is missed."""
        spec, found = self.spec, []
        if not self.stable:
            found.append("the filter is unstable")
        if not self.ripple_db <= spec.ripple_db + TOLERANCE_DB:
            found.append(f"ripple is {self.ripple_db:.7g} dB at {self.ripple_at:.7g} Hz, above {spec.ripple_db:g} dB")
        if not self.attenuation_db >= spec.attenuation_db - TOLERANCE_DB:
            found.append(
                f"attenuation is {self.attenuation_db:.7g} dB at {self.attenuation_at:.7g} Hz, "
                f"below {spec.attenuation_db:g} dB"
            )
        if not self.transition_db <= TOLERANCE_DB:
            found.append(
                f"the gain between the bands rises {self.transition_db:.4g} dB above the passband's peak "
                f"at {self.transition_at:.7g} Hz"
            )
        return tuple(found)

    @property
    def ok(self) -> bool:
        """Whether the spec is met."""
        return not self.failures

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        if failures := self.failures:
            return "misses the spec: " + "; ".join(failures)
        return f"meets the spec: ripple {self.ripple_db:.4g} dB, attenuation {self.attenuation_db:.5g} dB"


def check(filt: Any, spec: Spec | None = None) -> Compliance:
    """Find the worst point of each band, and compare it with the spec (by default the filter's own).

    `filt` is a filter, or a realization such as a circuit, whose own `response` is then what is measured.
    """
    model = as_filter(filt)
    if spec is None and (spec := getattr(filt, "spec", None) or model.spec) is None:
        raise SpecError("this filter was not designed from a spec: give check() one")
    if require_spec(spec).fs != model.fs:
        raise SpecError(f"the filter has fs={model.fs} and the spec has fs={spec.fs}: they must be the same")
    edges = sorted(edges_of(spec.passband) + edges_of(spec.stopband))
    profile = filt._profile if isinstance(filt, RootFilter) else None
    # The common case stays on the profile's own axis, and converts only its four results.
    marks = list(map(profile.to_axis, edges)) if profile else edges
    axis, levels = profile.scan(marks) if profile else turning_points(filt, edges)
    places = axis.tolist()
    # Passbands, stopbands and transitions, each as its (level, place) points. Neighbours share their edge.
    points = list(zip(levels.tolist(), places, strict=True))
    bands: tuple[list[tuple[float, float]], ...] = [], [], []
    start = 0
    for kind, mark in zip(_LAYOUTS[spec.band], (*marks, math.inf), strict=True):
        bands[kind].extend(points[start : bisect_right(places, mark)])
        start = bisect_left(places, mark)
    worst = [max(bands[0]), min(bands[0]), max(bands[1]), max(bands[2])]
    if profile:
        worst = [(level, edges[marks.index(t)] if t in marks else profile.frequency(t)) for level, t in worst]
    (peak, peak_at), (dip, dip_at), (leak, leak_at), (bump, bump_at) = worst
    stable = getattr(filt, "is_stable", None)
    stable = model.is_stable if stable is None else bool(stable)
    return Compliance(spec, stable, peak - dip, dip_at, peak - leak, leak_at, peak, peak_at, bump - peak, bump_at)


def turning_points(subject: Any, marks: Sequence[float] = ()) -> tuple[Floats, Floats]:
    """Rising frequencies in hertz and the gain in dB there, between which the magnitude is monotonic.

    They hold 0, the top of the axis (fs/2 or infinity), every peak and valley, and each of `marks` exactly.
    """
    model = as_filter(subject)
    if isinstance(model, RootFilter):
        profile = model._profile
        axis = list(map(profile.to_axis, marks))
        points, levels = profile.scan([t for t in axis if t < math.inf])
        freqs = profile.to_hertz(points)
    else:
        assert isinstance(model, FirFilter)
        axis = [mark / model.fs for mark in marks]
        points, levels = _spectrum.scan(model.taps, axis)
        freqs = points * model.fs
    if marks:
        freqs[points.searchsorted(axis)] = marks
        np.maximum.accumulate(freqs, out=freqs)
    if subject is model or not hasattr(subject, "response"):
        return freqs, levels
    return _measured(subject, freqs)


def _measured(subject: Any, guesses: Floats) -> tuple[Floats, Floats]:
    """The turning points of a realization's own response, sought around those of its transfer function."""

    def db(freqs: Floats) -> Floats:
        return decibels(subject.response(freqs.ravel())).reshape(freqs.shape)

    knots = np.unique(guesses[np.isfinite(guesses)])
    grid = np.append((knots[:-1, None] + np.diff(knots)[:, None] * np.linspace(0, 1, 8, endpoint=False)), knots[-1])
    levels = db(grid)
    rising = np.diff(levels) > 0
    turns = np.flatnonzero(rising[:-1] != rising[1:]) + 1
    low, high, sign = grid[turns - 1], grid[turns + 1], np.where(rising[turns], -1.0, 1.0)
    for _ in range(7 if turns.size else 0):
        trial = np.linspace(low, high, 11, axis=1)
        best = (db(trial) * sign[:, None]).argmax(axis=1)
        rows = np.arange(turns.size)
        low, high = trial[rows, np.maximum(best - 1, 0)], trial[rows, np.minimum(best + 1, 10)]
    freqs = np.union1d(knots, (low + high) / 2)
    levels = db(freqs)
    if math.isinf(guesses[-1]):
        return np.append(freqs, math.inf), np.append(levels, db(freqs[-1:] * 1e3))
    return freqs, levels
