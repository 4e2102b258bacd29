"""The parallel form, by partial fractions (Stern, IIR Filter Design Example)."""

import math
from typing import ClassVar

import attrs
import numpy as np

from polecraft.core._errors import DesignError
from polecraft.core._filter import Filter
from polecraft.core._hookspecs import hookimpl
from polecraft.core._iir import DigitalFilter
from polecraft.core._validate import Complexes, Floats
from polecraft.realizations.digital._ratios import Ratio, biquads, require_digital
from polecraft.realizations.digital._structure import Structure, verified

# Poles this close, for their distance from the unit circle, are one multiple pole that rounding has split.
_SAME = 1e-5
# A pole this near 0 is a delay; its own fraction would have a huge residue.
_ORIGIN = 1e-9


@attrs.frozen
class Parallel:
    """Sections side by side, one for each real pole or pair, whose outputs are added.

    A multiple pole gives one section of a higher order. The residues come from the roots, not from polynomials.
    """

    aliases: ClassVar = ("parallel_form",)

    def realize(self, filt: Filter) -> Structure:
        require_digital(filt, "parallel")
        if not isinstance(filt, DigitalFilter):
            return Structure("parallel", [filt.ba], filt)
        clusters = _clusters([pole for pole in filt.poles.tolist() if abs(pole) > _ORIGIN])
        with np.errstate(all="ignore"):
            sections = [_fraction(filt, clusters, pole) for pole in clusters if pole.imag >= 0]
            direct = _direct_path(filt, sections, filt.poles.size - sum(clusters.values()) + 1)
        if direct.any() or not sections:
            sections.append((direct, np.ones(1)))
        if not all(np.isfinite(b).all() for b, _ in sections):
            raise DesignError('the residues of this filter are outside the range of float64: use "cascade"')
        return verified(Structure("parallel", sections, filt))


def _clusters(poles: list[complex]) -> dict[complex, int]:
    """Each distinct pole and how often it occurs."""
    groups: list[list[complex]] = []
    for pole in poles:
        reach = _SAME * abs(1 - abs(pole))
        if pole.imag < 0:
            continue
        copies = [complex(pole.real)] * 2 if 0 < pole.imag <= reach else [pole]
        near = next((group for group in groups if abs(group[0] - copies[0]) <= reach), None)
        if near is None:
            groups.append(copies)
        else:
            near += copies
    found = {sum(group) / len(group): len(group) for group in groups}
    return found | {pole.conjugate(): count for pole, count in found.items() if pole.imag}


def _fraction(filt: DigitalFilter, clusters: dict[complex, int], pole: complex) -> Ratio:
    """The principal part at a pole of order m: the series of uᵐ·H in u = 1 - pole/z, to m terms, over uᵐ."""
    count = clusters[pole]
    steps = np.arange(count)
    # 1/z is (1 - u)/pole, and 1 - root/z is ((pole - root) + root·u)/pole.
    factors = [np.array([pole - zero, zero]) / pole for zero in filt.zeros]
    factors += [np.array([1, -1]) / pole] * (filt.poles.size - filt.zeros.size)
    for other, times in clusters.items():
        if other != pole:
            factors += [pole / (pole - other) * (other / (other - pole)) ** steps] * times
    series: Complexes = np.array([filt.exact_gain.mantissa], dtype=complex)
    exponent = filt.exact_gain.exponent
    for factor in factors:
        series = np.convolve(series, factor)[:count]
        shift = math.frexp(np.abs(series).max())[1]
        series, exponent = series * 2.0**-shift, exponent + shift
    b: Complexes = np.zeros(count, dtype=complex)
    a: Complexes = np.ones(1, dtype=complex)
    for term in np.pad(series, (0, count - series.size)):
        b[: a.size] += term * a
        a = np.convolve(a, [1, -pole])
    if pole.imag:
        b, a = 2 * np.convolve(b, a.conj()), np.convolve(a, a.conj())
    return np.ldexp(b.real, exponent), a.real


def _start(section: Ratio, x: Floats) -> Floats:
    """The first few samples of a section's output."""
    b, a = section
    y = np.convolve(b, x)[: x.size]
    for n in range(1, y.size):
        past = y[:n][::-1][: a.size - 1]
        y[n] -= a[1 : past.size + 1] @ past
    return y


def _direct_path(filt: DigitalFilter, sections: list[Ratio], length: int) -> Floats:
    """What the fractions leave of the impulse response."""
    impulse = whole = np.eye(1, length)[0]
    for section in biquads(filt.sos):
        whole = _start(section, whole)
    parts = np.array([whole, *(-_start(section, impulse) for section in sections)])
    rest = parts.sum(axis=0)
    return np.where(np.abs(rest) > 1e-14 * np.abs(parts).sum(axis=0), rest, 0.0)


@hookimpl
def polecraft_realizers() -> dict[str, type]:
    return {"parallel": Parallel}
