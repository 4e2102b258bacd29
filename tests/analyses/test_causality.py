import math

import numpy as np
import pytest
from analysis_cases import ELLIPTIC, TAU, every_kind, unit
from numpy.testing import assert_allclose
from scipy import signal

import polecraft as pc
from polecraft.analyses import (
    imaginary_from_real,
    magnitude_from_phase,
    paley_wiener_test,
    phase_from_magnitude,
    real_from_imaginary,
)

OMEGA = np.geomspace(1e-2, 1e4, 3000)


def test_paarmann_real_and_imaginary_parts():
    """Examples 2.25 and 2.26."""
    wanted, at = np.array([0.099009900990099, 0.5, 0.3]), np.array([1, 10, 30])
    assert_allclose(imaginary_from_real(OMEGA, 100 / (100 + OMEGA**2), at=at).y, -wanted, rtol=1e-4)
    assert_allclose(imaginary_from_real(OMEGA, OMEGA**2 / (100 + OMEGA**2), at=at).y, wanted, rtol=1e-4)
    found = real_from_imaginary(OMEGA, 10 * OMEGA / (100 + OMEGA**2), at=at, constant=1)
    assert_allclose(found.y, at**2 / (100 + at**2), atol=1e-5)


def test_paarmann_brick_wall_and_linear_phase():
    """Examples 2.27 and 2.28."""
    found = phase_from_magnitude([0, 100, 100, 1000], [1, 1, 1e-3, 1e-3], at=[20, 50, 90, 200])
    assert_allclose(found.y, [-0.891539435507908, -2.41563616719378, -6.47425243967786, -2.41563616719378])
    found = magnitude_from_phase([0, 1], [0, -math.pi], at=[0.25, 0.5, 0.75, 2])
    assert_allclose(
        -found.y * math.log(10) / 20, [0.0631678848039265, 0.261624071882274, 0.632754038607017, 3.29583686600433]
    )


@pytest.mark.parametrize(
    ("filt", "freqs", "error"),
    [
        (pc.lowpass("chebyshev1", order=5, cutoff=10, ripple_db=1), OMEGA[::2], 2e-3),
        (pc.bandpass("butterworth", order=2, low=5, high=20), OMEGA[::2], 2e-4),
        (pc.highpass("butterworth", order=2, cutoff=10), np.linspace(0, 300, 1500), 2e-3),
        (pc.lowpass("butterworth", order=2, cutoff=10, fs=100), np.linspace(0, 50, 4097), 1e-8),
        (pc.DigitalFilter([0.5], [0.9], 1, 100), np.geomspace(1e-3, 50, 1000), 1e-4),
    ],
)
def test_minimum_phase_from_a_sampled_magnitude(filt, freqs, error):
    at = freqs[(freqs > 1) & (freqs < 40)][::20]
    found = phase_from_magnitude(freqs, np.abs(filt.response(freqs)), fs=filt.fs, at=at)
    assert_allclose(np.angle(np.exp(1j * found.y) / filt.response(at)), 0, atol=error)


@pytest.mark.parametrize("filt", [filt for _, filt in every_kind()][::2], ids=repr)
def test_each_part_of_a_response_gives_the_other(filt):
    freqs = np.linspace(0, 4000, 21)
    assert_allclose(pc.analyze(filt, "hilbert", freqs=freqs).y, filt.response(freqs).imag, atol=1e-4)
    assert_allclose(pc.analyze(filt, "hilbert", given="imaginary", freqs=freqs).y, filt.response(freqs).real, atol=1e-4)


def test_the_minimum_phase_of_a_filter_reflects_its_zeros():
    freqs = np.linspace(0, 0.99, 12)
    for filt, least in (
        (pc.AnalogFilter([1], [-2, -3], 1), pc.AnalogFilter([-1], [-2, -3], 1)),
        (pc.DigitalFilter([2], [0.3, 0.4], 1, 2), pc.DigitalFilter([0.5, 0], [0.3, 0.4], 1, 2)),
        (pc.FirFilter([0.2, 0.5, 1], 2), pc.FirFilter([1, 0.5, 0.2], 2)),
        (pc.FirFilter([-1, -0.5, -0.2], 2), pc.FirFilter([1, 0.5, 0.2], 2)),
    ):
        assert_allclose(pc.analyze(filt, "minimum_phase", freqs=freqs).y, np.angle(least.response(freqs)), atol=1e-8)


def test_samples_that_no_filter_has_are_refused():
    with pytest.raises(pc.DesignError, match="Paley-Wiener"):
        phase_from_magnitude([0, 1, 2, 3], [1, 1, 0, 0])
    with pytest.raises(pc.SpecError, match="ratios"):
        phase_from_magnitude([0, 1, 2], [0, -3, -20])
    with pytest.raises(pc.SpecError, match="must rise"):
        imaginary_from_real([2, 1], [1, 1])


@pytest.mark.parametrize("library", [np, math])
def test_paarmann_paley_wiener_example(library):
    """Example 2.1."""
    found = paley_wiener_test(lambda f: library.exp(-library.sqrt(TAU * f)))
    assert (found.satisfied, found.square_integrable) == (True, True)
    assert (found.integral, TAU * found.energy) == pytest.approx((4.44288293815837, 1))


@pytest.mark.parametrize(
    ("magnitude", "satisfied"),
    [
        (lambda f: np.exp(-(f**2)), False),
        (lambda f: np.exp(-((f / 1e9) ** 2)), False),
        (lambda f: np.exp(-((f / 10) ** 20)), False),
        (lambda f: np.exp(-f / 1000), False),
        (lambda f: np.exp(-1 / f) / (1 + f), False),
        (lambda f: 1.0 * (f < 1000), False),
        (lambda f: 0 if 50 < f < 60 else 1 / (1 + f), False),
        (lambda f: np.where(f < 2, (1 + np.cos(np.pi * f / 2)) / 2, 0), False),
        (lambda f: 0, False),
        (lambda f: np.exp(-(f**0.9)), True),
        (lambda f: 1 / np.sqrt(1 + f**200), True),
        (lambda f: f**20 / np.sqrt(1 + f**40), True),
        (lambda f: np.abs(np.sinc(f)), True),
        (lambda f: np.where(f < 1, 1, 1e-3), True),
    ],
)
def test_which_magnitudes_can_be_causal(magnitude, satisfied):
    found = paley_wiener_test(magnitude)
    assert found.satisfied == satisfied == math.isfinite(found.integral) == (found.reason is None)


def test_paley_wiener_of_samples():
    freqs = np.linspace(0, 10, 500)
    assert not paley_wiener_test(np.exp(-(freqs**2)), freqs=freqs).satisfied
    assert not paley_wiener_test(1.0 * (freqs < 5), freqs=freqs, fs=20).satisfied
    assert paley_wiener_test(1 / (1 + freqs**4), freqs=freqs).satisfied


def test_paley_wiener_of_filters():
    """For a minimum-phase filter with no gain above 1, the integral is -π·ln H(1), or -2π·ln h[0]."""
    filt = unit("elliptic", 5, **ELLIPTIC)
    assert pc.analyze(filt, "paley_wiener").integral == pytest.approx(
        -math.pi * math.log(signal.freqs_zpk(*filt.zpk, [-1j])[1][0].real)
    )
    filt = pc.lowpass("elliptic", order=5, cutoff=1, fs=10, **ELLIPTIC)
    assert pc.analyze(filt, "paley_wiener").integral == pytest.approx(-TAU * math.log(filt.gain))
    assert not pc.analyze(pc.highpass("bessel", order=2, cutoff=1), "paley_wiener").square_integrable


@pytest.mark.parametrize("value", [[], [1, 2], np.ones(2), [[1, 2], [3]]])
def test_a_magnitude_must_give_one_number_for_each_frequency(value):
    with pytest.raises(pc.SpecError, match="one number"):
        pc.analyses.paley_wiener_test(lambda _: value)
