"""Design from a magnitude: section 2.7 of Paarmann, Design and Analysis of Analog Filters."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given
from oracles import assert_same_roots
from scipy import signal

import polecraft as pc
from polecraft import testing
from polecraft.families import from_magnitude_squared


def squared(coefficients):
    """|P(jω)|², multiplied out in floats as a user would: complex, with rounding in place of its zeros."""
    along = np.asarray(coefficients) * 1j ** np.arange(len(coefficients))[::-1]
    return np.convolve(along, along.conj())


def product(*factors):
    result = np.array([1], dtype=object)
    for factor in factors:
        result = np.convolve(result, np.array(factor, dtype=object))
    return result


def test_example_2_17_has_the_autocorrelation_of_its_magnitude():
    filt = from_magnitude_squared([1], [1, 0, 1])
    t = np.linspace(0, 20, 4001)
    h = signal.impulse(filt.zpk, T=t)[1]
    lags = [np.trapezoid(h[lag:] * h[: h.size - lag], dx=t[1]) for lag in (0, 200, 400)]
    assert lags == pytest.approx([0.5, 0.183939720585721, 0.0676676416183063], rel=1e-4)


@pytest.mark.parametrize("kind", [int, float, np.float32, np.int64, Fraction, mpmath.mpf])
@pytest.mark.parametrize(
    ("numerator", "denominator", "b", "a"),
    [
        ([1], [1, 0, 1], [1], [1, 1]),
        ([4], [1, 0, 5, 0, 4], [2], [1, 3, 2]),
        ([1, 0, -8, 0, 16], [1, 0, 5, 0, 4], [1, 0, 4], [1, 3, 2]),
        ([0, 0, -9, 0, 0], [0, -1, 0, -4], [3, 0], [1, 2]),
        ([9], [4], [1.5], [1]),
    ],
    ids=["2.18", "2.19", "2.20", "padded and negated", "constant"],
)
def test_the_worked_examples(numerator, denominator, b, a, kind):
    filt = from_magnitude_squared(list(map(kind, numerator)), list(map(kind, denominator)))
    assert filt.ba[0] == pytest.approx(b, abs=1e-14)
    assert filt.ba[1] == pytest.approx(a, abs=1e-14)


def test_numpy_polynomials_are_read_in_their_own_order():
    wanted = from_magnitude_squared(4, [1, 0, 5, 0, 4])
    assert from_magnitude_squared(np.poly1d([4]), np.polynomial.Polynomial([4, 0, 5, 0, 1])) == wanted
    filt = from_magnitude_squared(1, 1 + np.polynomial.Chebyshev.basis(5) ** 2)
    assert_same_roots(filt.poles, signal.cheb1ap(5, 10 * math.log10(2))[1])


@pytest.mark.parametrize(
    ("numerator", "denominator", "words"),
    [
        pytest.param([1, 0, -15, 0, -16], [1, 0, 5, 0, 4], "even multiplicity, but that at ω = 4 ", id="2.21"),
        pytest.param([1, 9, 26, 24], [1, 0, 5, 0, 4], r"even powers.*numerator has the odd ω\^3, ω\^1", id="2.22"),
        ([1], [1, 1e-9, 1], "even powers.*denominator"),
        ([1], [1, 0, 1 + 1j], "must be real"),
        ([1, 0, 0, 0, 1], [1, 0, 1], "degree, 4, must be no greater"),
        ([1], [1, 0, -4], "no real root.*ω = 2,"),
        ([1], [1, 0, 0], "no real root.*ω = 0,"),
        ([1], [1, 0, -2, 0, 1], "no real root.*ω = 1,"),
        ([1], [1, 0, -0.2, 0, 0.1**2], "no real root"),
        ([-1], [1, 0, 1], "non-negative"),
        ([1, 0, -5, 0, 4], [1, 0, 0, 0, 1], "even multiplicity"),
        ([1, 0, -2, 0, 1 - 1e-12], [1, 0, 0, 0, 1], "even multiplicity"),
        (product(*[[1, 0, -1]] * 3), [1, 0, 0, 0, 0, 0, 1], "even multiplicity"),
        (product([1.0, 0, -1], [1, 0, -2], [1, 0, -2], [1, 0, -3]), [1, *[0] * 7, 1], "even multiplicity"),
    ],
)
def test_the_condition_that_fails_is_named(numerator, denominator, words):
    with pytest.raises(pc.DesignError, match=words):
        from_magnitude_squared(numerator, denominator)


@pytest.mark.parametrize("bad", [[], [0, 0], [math.nan], [math.inf], "1", None, [[1, 0, 1]], [1] * 999, abs])
def test_what_is_no_polynomial_is_refused(bad):
    with pytest.raises(pc.SpecError, match="denominator"):
        from_magnitude_squared([1], bad)


@pytest.mark.parametrize("tenth", [Fraction(1, 10), 0.1], ids=["exact", "rounded"])
def test_repeated_roots_stay_repeated(tenth):
    numerator = product(*[[1, 0, -3 * tenth]] * 4, [1, 0, 0], *[[1, 0, 70 * tenth]] * 2)
    filt = from_magnitude_squared(numerator, product(*[[1, 0, tenth]] * 5, *[[1, 0, 0, 0, 4]] * 3))
    assert_same_roots(filt.zeros, [0.3**0.5 * 1j, -(0.3**0.5) * 1j, -(7**0.5)] * 2 + [0])
    assert_same_roots(filt.poles, [-(0.1**0.5)] * 5 + [-1 + 1j, -1 - 1j] * 3)
    assert np.count_nonzero(filt.zeros.real == 0) == 5


def test_a_deep_notch_is_not_taken_for_a_null():
    filt = from_magnitude_squared([1, 0, -2, 0, 1 + 1e-12], [1, 0, 0, 0, 1])
    assert abs(filt.response(pc.rad(1))) ** 2 == pytest.approx(5e-13, rel=1e-3, abs=0)


def test_exact_coefficients_give_exact_roots_at_a_high_order():
    before, chebyshev = [1], [1, 0]
    for _ in range(39):
        before, chebyshev = chebyshev, np.polysub(product(chebyshev, [2, 0]), before)
    filt = from_magnitude_squared([1], np.polyadd(product(chebyshev, chebyshev), [1]))
    assert_same_roots(filt.poles, signal.cheb1ap(40, 10 * math.log10(2))[1], rtol=1e-14)


def test_the_gain_does_not_overflow():
    filt = from_magnitude_squared([10**800], [1, *[0] * 79, 10**800])
    assert abs(filt.response([0, pc.rad(1e10)])) ** 2 == pytest.approx([1, 0.5])


def test_coefficients_that_define_the_filter_poorly_are_warned_of():
    b, a = signal.ellip(12, 1, 60, 1, analog=True)
    with pytest.warns(pc.PrecisionWarning, match="Fractions"):
        from_magnitude_squared(squared(b), squared(a))


@given(testing.analog_filters(max_order=5))
def test_any_filter_comes_back_as_its_minimum_phase_twin(filt):
    twin = from_magnitude_squared(*map(squared, filt.ba))
    freqs = np.geomspace(10, 1e5, 200)
    wanted = np.abs(filt.response(freqs))
    np.testing.assert_allclose(np.abs(twin.response(freqs)), wanted, atol=1e-7 * wanted.max())
    assert twin.is_stable
    assert (twin.zeros.real <= 0).all()
