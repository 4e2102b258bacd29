"""Second-order sections: which roots share one, in what order they run, and how the gain is spread."""

import cmath
import math
from operator import add

import numpy as np

from polecraft.core._errors import DesignError
from polecraft.core._gain import Gain
from polecraft.core._profile import Profile
from polecraft.core._roots import Roots
from polecraft.core._validate import Floats

Section = tuple[Roots, Roots]

_FEW = 7
_SUBSETS = (np.arange(1 << _FEW)[:, None] >> np.arange(_FEW) & 1).astype(float)


def second_order_sections(zeros: Roots, poles: Roots, gain: Gain, profile: Profile) -> Floats:
    """Rows b0, b1, b2, a0, a1, a2, as SciPy has them."""
    digital = profile.fs is not None
    sections = pair_roots(zeros, poles, digital)
    scales = [1.0] * (len(sections) - 1)
    if scales and gain.mantissa:
        levels, constants = profile.factor_levels(sections)
        if (1 in map(abs, poles)) if digital else not all(pole.real for pole in poles):
            levels = levels[:, levels.max(axis=0) < 25]  # leave out the infinite peak of a pole on the axis
        order, peaks = _order_few(levels) if len(sections) <= _FEW else _order_many(levels, sections)
        sections = [sections[index] for index in order]
        # Each partial cascade is brought to the peak of the whole.
        before = peaks[-1] + sum(constants) + gain.log
        for place in range(len(scales)):
            if abs(rise := before - peaks[place] - constants[order[place]]) > 700:
                raise DesignError("the gain of a section is outside the range of float64: use .exact_gain and roots")
            scales[place], before = math.exp(rise), peaks[place]
    scales.append(float(gain / Gain.ratio(scales)))
    rows: list[float] = []
    for (top, bottom), scale in zip(sections, scales, strict=True):
        degree = len(bottom) if digital else 2
        b0, b1, b2 = _monic(top, degree)
        if digital and b0 and abs(b2 - 1) < 1e-15:
            b2 = 1.0  # zeros on the unit circle give a symmetric numerator, exactly
        rows += scale * b0 + 0.0, scale * b1 + 0.0, scale * b2 + 0.0
        rows += _monic(bottom, degree)
    return np.array(rows).reshape(-1, 6)


def pair_roots(zeros: Roots, poles: Roots, digital: bool) -> list[Section]:
    """Give each pair of poles, the sharpest first, the nearest zeros that are left."""
    real_zeros = [zero for zero in zeros if not zero.imag]
    upper_zeros = [zero for zero in zeros if zero.imag > 0]

    real = [pole for pole in poles if not pole.imag]
    groups: list[Roots] = [(pole, pole.conjugate()) for pole in poles if pole.imag > 0]

    def rank(group: Roots) -> float:
        if digital:
            return abs(1 - abs(group[0]))
        # With zeros only at the origin, the lowest poles take them: a wide bandpass is a highpass and a lowpass.
        return abs(group[0].real) / (abs(group[0]) or 1) if upper_zeros else abs(group[0])

    if real:
        real.sort(key=lambda pole: rank((pole,)))
        groups += [tuple(real[index : index + 2]) for index in range(0, len(real), 2)]
    groups.sort(key=rank)
    doubles, single = divmod(len(poles), 2)
    sections: list[Section] = []
    for group in groups:
        pole = group[0]
        to_real = [abs(zero - pole) for zero in real_zeros] if real_zeros else []
        taken: Roots = ()
        if len(group) == 1:
            single = 0
        else:
            doubles -= 1
            to_pair = [abs(zero - pole) for zero in upper_zeros]
            # A pair of zeros needs a pair of poles, and the single pole may need the last real zero.
            if to_pair and (len(to_pair) > doubles or len(to_real) <= single or min(to_pair) <= min(to_real)):
                zero = upper_zeros.pop(to_pair.index(min(to_pair)))
                taken = zero, zero.conjugate()
        while to_real and len(taken) < len(group):
            nearest = to_real.index(min(to_real))
            del to_real[nearest]
            taken += (real_zeros.pop(nearest),)
        sections.append((taken, group))
    if upper_zeros or real_zeros:  # an analog filter with more zeros than poles
        sections += [((zero, zero.conjugate()), ()) for zero in upper_zeros]
        sections += [(tuple(real_zeros[index : index + 2]), ()) for index in range(0, len(real_zeros), 2)]
    return sections or [((), ())]


def _order_many(levels: Floats, sections: list[Section]) -> tuple[list[int], list[float]]:
    """The order of the sections, and the log peak after each.

    Each next one makes the peak of the cascade so far, times the peak of the rest, least. Rounding after a section
    is as large as the signal there, and the rest amplifies it: that product is the noise. With a free choice the
    awkward sections are left to the last, so a choice among the next few of an even interleaving is tried too.
    """
    coarse = levels
    if len(levels) > 16:
        keep = np.union1d(levels.argmax(axis=1), np.arange(0, levels.shape[1], 8))
        coarse = np.ascontiguousarray(levels[:, keep])
    total = coarse.sum(axis=0)
    by_frequency = sorted(range(len(sections)), key=lambda index: [abs(cmath.phase(p)) for p in sections[index][1]])

    def greedy(choices: int) -> tuple[float, list[int]]:
        left, order, worst, so_far = _interleaved(by_frequency), [], -math.inf, 0.0
        while len(left) > 1:
            trial = coarse[left[:choices]] + so_far
            noise = trial.max(axis=1) + (total - trial).max(axis=1)
            best = int(noise.argmin())
            order.append(left.pop(best))
            worst, so_far = max(worst, noise[best]), trial[best]
        return worst, order + left

    order = min(map(greedy, (4, 8, 64) if len(levels) > 12 else (12,)))[1]
    return order, levels[order].cumsum(axis=0).max(axis=1).tolist()


def _interleaved(items: list[int]) -> list[int]:
    """Bit-reversed order: any run of it is spread evenly over the whole."""
    return items if len(items) < 2 else _interleaved(items[::2]) + _interleaved(items[1::2])


def _order_few(levels: Floats) -> tuple[list[int], list[float]]:
    """The same choice, from the peaks of all subsets at once."""
    count = len(levels)
    peak = np.maximum.reduce(_SUBSETS[: 1 << count, :count].dot(levels), axis=1).tolist()
    noise = list(map(add, peak, reversed(peak)))
    left, chosen = list(range(count)), 0
    order, peaks = [], []
    for _ in range(count):
        best = left[0]
        for index in left:
            if noise[chosen | 1 << index] < noise[chosen | 1 << best]:
                best = index
        left.remove(best)
        chosen |= 1 << best
        order.append(best)
        peaks.append(peak[chosen])
    return order, peaks


def _monic(roots: Roots, degree: int) -> tuple[float, float, float]:
    """The coefficients of x^degree and the next two powers down."""
    if len(roots) == 2:
        return 1.0, -(roots[0] + roots[1]).real + 0.0, (roots[0] * roots[1]).real + 0.0
    terms = (0.0, 0.0, 1.0, -roots[0].real + 0.0 if roots else 0.0, 0.0)
    start = 2 - degree + len(roots)
    return terms[start], terms[start + 1], terms[start + 2]


def rounding_db(poles: Roots) -> float:
    """A bound on how far rounding the denominators of digital sections moves the magnitude."""
    total, first, second = 0.0, 1.0, 1.0
    for pole in poles:
        if pole.imag > 0:
            total += 1 / (abs((1 - abs(pole)) * (1 - pole * pole)) + 1e-300)
        elif not pole.imag:
            # The two sharpest real poles share a section.
            first, second = sorted((first, second, abs(1 - abs(pole))))[:2]
    return 8.7 * 2.3e-16 * (total + 1 / (first * second + 1e-300))
