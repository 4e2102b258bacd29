"""Second-order sections: which roots share one, in what order they run, and how the gain is spread."""

import math

import numpy as np

from polecraft.core._errors import DesignError
from polecraft.core._gain import Gain
from polecraft.core._profile import Profile
from polecraft.core._roots import Roots
from polecraft.core._validate import Floats

Section = tuple[Roots, Roots]


def second_order_sections(zeros: Roots, poles: Roots, gain: Gain, profile: Profile) -> Floats:
    """Rows b0, b1, b2, a0, a1, a2, as SciPy has them."""
    digital = profile.fs is not None
    sections = pair_roots(zeros, poles, digital)
    scales = []
    if len(sections) > 1 and gain.mantissa:
        levels = _levels(sections, profile)
        order = _quiet_order(levels)
        sections = [sections[index] for index in order]
        peaks = levels[order].cumsum(axis=0).max(axis=1).tolist()
        # Each partial cascade is brought to the peak of the whole.
        before = peaks[-1] + gain.log
        for peak in peaks[:-1]:
            if abs(before - peak) > 700:
                raise DesignError("the gain of a section is outside the range of float64: use .exact_gain and roots")
            scales.append(math.exp(before - peak))
            before = peak
    else:
        scales = [1.0] * (len(sections) - 1)
    scales.append(float(gain / Gain.ratio(scales)))
    return np.array([_row(section, scale, digital) for section, scale in zip(sections, scales, strict=True)])


def pair_roots(zeros: Roots, poles: Roots, digital: bool) -> list[Section]:
    """Give each pair of poles, the sharpest first, the nearest zeros that are left."""

    def damping(root: complex) -> float:
        return abs(1 - abs(root)) if digital else abs(root.real) / (abs(root) or 1)

    real = sorted((pole for pole in poles if not pole.imag), key=lambda pole: (damping(pole), abs(pole)))
    groups: list[Roots] = [(pole, pole.conjugate()) for pole in poles if pole.imag > 0]
    groups += [tuple(real[index : index + 2]) for index in range(0, len(real), 2)]
    groups.sort(key=lambda group: damping(group[0]))
    real_zeros = [zero for zero in zeros if not zero.imag]
    upper_zeros = [zero for zero in zeros if zero.imag > 0]
    # An analog filter's zeros at infinity compete for the poles too: a wide bandpass is a highpass and a lowpass.
    doubles = sum(len(group) == 2 for group in groups)
    if not digital:
        groups.sort(key=lambda group: damping(group[0]) if upper_zeros else abs(group[0]))
    single = len(groups) - doubles
    sections: list[Section] = []
    for group in groups:
        pole = group[0]

        def distance(zero: complex, pole: complex = pole) -> float:
            return abs(zero - pole)

        taken: list[complex] = []
        near_real = min(real_zeros, key=distance, default=None)
        if len(group) == 2:
            doubles -= 1
            near = min(upper_zeros, key=distance, default=None)
            if near is not None and (
                near_real is None
                or len(upper_zeros) > doubles
                or len(real_zeros) <= single
                or distance(near) <= distance(near_real)
            ):
                upper_zeros.remove(near)
                taken = [near, near.conjugate()]
        else:
            single = 0
        while len(taken) < len(group) and real_zeros:
            taken.append(min(real_zeros, key=distance))
            real_zeros.remove(taken[-1])
        sections.append((tuple(taken), group))
    # Only an analog filter with more zeros than poles has any left. A pair may also be left beside one real pole.
    sections += [((zero, zero.conjugate()), ()) for zero in upper_zeros]
    sections += [(tuple(real_zeros[index : index + 2]), ()) for index in range(0, len(real_zeros), 2)]
    return sections or [((), ())]


def _levels(sections: list[Section], profile: Profile) -> Floats:
    """The natural log of each monic section's magnitude, one row a section."""
    s = 1j * profile.unit * profile.grid
    points = s if profile.fs is None else (1 + s) / (1 - s)
    roots, powers = [], []
    for zeros, poles in sections:
        spare = 4 - len(zeros) - len(poles)
        roots.append([*zeros, *poles] + [0j] * spare)
        powers.append([[1.0] * len(zeros) + [-1.0] * len(poles) + [0.0] * spare])
    table, weights = np.array(roots), np.array(powers)
    # The floor keeps a root on the axis finite.
    floor = 1e-15 * profile.grid[1] * profile.unit
    blocks = [
        (weights[start : start + 16] @ np.log(np.abs(points - table[start : start + 16, :, None]) + floor))[:, 0]
        for start in range(0, len(sections), 16)
    ]
    return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)


def _quiet_order(levels: Floats) -> list[int]:
    """Choose each next section so that the peak of the cascade so far times the peak of the rest is least.

    Rounding after a section is as large as the signal there, and the rest amplifies it: that product is the noise.
    """
    if len(levels) > 16:
        keep = np.union1d(levels.argmax(axis=1), np.arange(0, levels.shape[1], 8))
        levels = levels[:, keep].astype(np.float32)
    left = list(range(len(levels)))
    total = levels.sum(axis=0)
    trial = levels
    order = []
    while len(left) > 1:
        best = int((trial.max(axis=1) + (total - trial).max(axis=1)).argmin())
        order.append(left.pop(best))
        trial = levels[left] + trial[best]
    return order + left


def _monic(roots: Roots) -> list[float]:
    if len(roots) == 2:
        return [1.0, -(roots[0] + roots[1]).real + 0.0, (roots[0] * roots[1]).real]
    return [1.0, -roots[0].real + 0.0] if roots else [1.0]


def _row(section: Section, scale: float, digital: bool) -> list[float]:
    top, bottom = [scale * value + 0.0 for value in _monic(section[0])], _monic(section[1])
    if not digital:
        return [0.0] * (3 - len(top)) + top + [0.0] * (3 - len(bottom)) + bottom
    tail = [0.0] * (3 - len(bottom))
    return [0.0] * (len(bottom) - len(top)) + top + tail + bottom + tail


def rounding_db(poles: Roots) -> float:
    """A bound on how far rounding the denominators of digital sections moves the magnitude."""
    total = sum(1 / (abs(1 - abs(pole)) * (abs(1 - pole * pole) + 1e-300) + 1e-300) for pole in poles if pole.imag > 0)
    total += max((1 / ((1 - abs(pole)) ** 2 + 1e-300) for pole in poles if not pole.imag), default=0.0)
    return 8.7 * 2.3e-16 * total
