"""The transfer function as a sum of simple terms."""

import math
from typing import ClassVar

import attrs
import numpy as np

from polecraft.analyses._axis import (
    rooted,
)
from polecraft.analyses._bands import bands_of
from polecraft.analyses._clusters import gathered
from polecraft.analyses._record import Record, html_table, show, text_table
from polecraft.core._errors import DesignError, PrecisionWarning, warn
from polecraft.core._filter import Filter
from polecraft.core._fir import FirFilter
from polecraft.core._gain import Gain
from polecraft.core._hookspecs import hookimpl
from polecraft.core._validate import (
    Complexes,
    Floats,
)

# A product of terms (constant + slope·u)^power.
Factors = tuple[Complexes, Complexes, Floats]


@attrs.frozen
class Expansion(Record):
    """Σ residue/(s - pole)^power + direct(s), or Σ residue/(1 - pole/z)^power + direct(1/z).

    These are the conventions of SciPy's `residue` and `residuez`.

    Attributes:
        residues: One for each term.
        poles: In rad/s, or in the z-plane. A repeated pole is listed once for each power.
        powers: Rising from 1 for each pole.
        direct: A polynomial: in falling powers of s, or in rising powers of 1/z.
    """

    residues: tuple[complex, ...]
    poles: tuple[complex, ...]
    powers: tuple[int, ...]
    direct: tuple[float, ...]

    def _rows(self) -> list[list[str]]:
        terms = [
            [show(value, digits=12) for value in term]
            for term in zip(self.powers, self.poles, self.residues, strict=True)
        ]
        return [["power", "pole", "residue"], *terms, ["direct", show(self.direct, digits=12)]]

    def __str__(self) -> str:
        return text_table(self._rows())

    def _repr_html_(self) -> str:
        return html_table(self._rows(), header=True)


@attrs.frozen
class PartialFractions:
    """The partial fractions, from the roots. Poles may repeat."""

    aliases: ClassVar = ("residues",)

    def __call__(self, filt: Filter) -> Expansion:
        if isinstance(filt, FirFilter):
            return Expansion((), (), (), tuple(filt.taps.tolist()))
        digital, gain = filt.fs is not None, rooted(filt).exact_gain
        poles = gathered(filt.poles, lambda mean: abs(abs(mean) - 1 if digital else mean.real))
        roots, index = np.unique(np.concatenate((filt.zeros, poles)), return_inverse=True)
        powers = np.bincount(index, np.repeat([1.0, -1.0], [filt.zeros.size, poles.size]), roots.size).astype(float)
        roots, powers = roots[powers != 0], powers[powers != 0]
        terms: list[tuple[complex, complex, int]] = []
        for at in np.flatnonzero((powers < 0) & (roots.imag >= 0) & ((roots != 0) | (not digital))):
            pole, count, others = complex(roots[at]), int(-powers[at]), np.arange(roots.size) != at
            rest, rest_powers = roots[others], powers[others]
            if digital:  # u = 1 - pole/z, so z - root = (pole - root + root·u)/(1 - u)
                factors = (
                    np.append(pole - rest, [pole, 1]),
                    np.append(rest, [0, -1]),
                    np.append(rest_powers, [-count, -powers.sum()]),
                )
            else:  # u = s - pole
                factors = pole - rest, np.ones_like(rest), rest_powers
            residues = _series(gain, factors, count)[::-1].tolist()
            terms += [(r if pole.imag else complex(r.real), pole, k) for k, r in enumerate(residues, 1)]
            terms += [(r.conjugate(), pole.conjugate(), k) for k, r in enumerate(residues, 1) if pole.imag]
        # The polynomial part is the head of the series about z = 0, or about s = ∞.
        if digital:
            kept = roots != 0
            count, factors = 1 - int(powers[~kept].sum()), (-roots[kept], np.ones_like(roots[kept]), powers[kept])
        else:
            count, factors = 1 + int(powers.sum()), (np.ones_like(roots), -roots, powers)
        direct = _series(gain, factors, count).real[:: -1 if digital else 1] if count > 0 else np.empty(0)
        found = Expansion(*(tuple(term[part] for term in terms) for part in range(3)), tuple(direct.tolist()))  # type: ignore[arg-type, call-arg, unused-ignore]
        _warn_of_cancellation(filt, found)
        return found


def _series(gain: Gain, factors: Factors, count: int) -> Complexes:
    """The first Taylor coefficients in u of a gain times a product of factors."""
    constants, slopes, powers = factors
    value, exponent = complex(gain.mantissa), gain.exponent
    series = np.eye(1, count, dtype=complex)[0]
    with np.errstate(all="ignore"):
        for constant, slope, power in zip(constants.tolist(), slopes.tolist(), powers.tolist(), strict=True):
            for _ in range(int(abs(power))):
                value = value * constant if power > 0 else value / constant
                shift = math.frexp(abs(value))[1]
                value, exponent = value * 2.0**-shift, exponent + shift
            if count > 1:
                steps = np.arange(1, count)
                binomial = np.cumprod(np.append(1, (power - steps + 1) / steps * (slope / constant)))
                series = np.convolve(series, binomial)[:count]
        series *= value
        result: Complexes = np.ldexp(series.real, exponent) + 1j * np.ldexp(series.imag, exponent)
    if not np.isfinite(result).all() or (value and exponent < -1020):
        raise DesignError("a residue of this filter is outside the range of float64: use .sos, or scale the frequency")
    return result


def _warn_of_cancellation(filt: Filter, found: Expansion) -> None:
    if not (filt.is_stable and found.poles and any(found.residues)):
        return
    poles = np.array(found.poles)
    depths = 1 - np.abs(poles) if filt.fs else -poles.real
    sharpest = (depths / np.abs(poles)).min()
    largest = (np.log10(np.abs(found.residues) + 1e-300) - np.array(found.powers) * np.log10(depths)).max()
    # Beside a sharp pole, each term also loses the digits that the pole shares with the frequency.
    if (lost := largest - bands_of(filt).peak_db / 20) > min(9, max(3, 11 + np.log10(sharpest))):
        warn(
            f"the partial fractions are 1e{lost:.0f} times the response and cancel, so their sum loses at least that "
            'many of its 16 digits: use .sos, or the analyses "impulse" and "step"',
            PrecisionWarning,
        )


@hookimpl
def polecraft_analyzers() -> dict[str, type]:
    return {"partial_fractions": PartialFractions}
