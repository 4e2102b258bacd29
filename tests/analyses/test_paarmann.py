"""The tables and examples of Paarmann, Design and Analysis of Analog Filters, that the analyses reach."""

import math
from pathlib import Path

import numpy as np
import pytest
from analysis_cases import ELLIPTIC, HALF_POWER, TAU, band, unit
from numpy.testing import assert_allclose

import polecraft as pc

LINES = Path(__file__).with_name("paarmann_figures.txt").read_text(encoding="utf-8").splitlines()
BOOK = {key: np.array(values, dtype=float) for key, *values in map(str.split, LINES) if key != "#"}
FAMILIES = {
    "3.1": ("butterworth", {}),
    "4.2": ("chebyshev1", {"ripple_db": 1}),
    "5.2": ("chebyshev2", {"attenuation_db": 80}),
    "6.6": ("elliptic", ELLIPTIC),
    "7.7": ("bessel", {}),
}
FILTERS = {
    "4.1": pc.lowpass("chebyshev1", order=5, cutoff=pc.rad(1000), ripple_db=1),
    "5.1": pc.lowpass("chebyshev2", order=5, cutoff=pc.rad(1000), attenuation_db=10 * math.log10(1 + 1e6)),
    "5.5": pc.lowpass("chebyshev2", order=4, cutoff=pc.rad(1000), attenuation_db=10 * math.log10(1 + 1e4)),
    "6.5": unit("elliptic", 8, ripple_db=0.4, attenuation_db=90),
    "6.8": unit("elliptic", 3, ripple_db=HALF_POWER, attenuation_db=40),
    "6.9": unit("elliptic", 4, ripple_db=HALF_POWER, attenuation_db=40),
    "6.12": pc.lowpass("elliptic", order=5, cutoff=3000, ripple_db=1, attenuation_db=70),
    "9.12": pc.bandpass("elliptic", order=5, center=pc.rad(100), bandwidth=pc.rad(20), ripple_db=1, attenuation_db=75),
    "9.15": band(pc.bandpass, "chebyshev2", 5, attenuation_db=80, cutoff_db=HALF_POWER),
    "9.23": band(pc.bandstop, "elliptic", 5, **ELLIPTIC),
}
PULSES = {
    "2.2": lambda t: 5.0 * (abs(t - 3.5) < 1.5),
    "2.3": lambda t: 2 * np.exp(-3 * abs(t - 10)),
    "2.4": lambda t: np.exp(-abs(t - 20)),
    "2.6": lambda t: np.exp(-((t - 10) ** 2)),
    "2.7b": lambda t: 5.0 * np.sign(4 - t) * (abs(t - 4) < 2),
}


def keys(examples):
    return [key for key in BOOK if key.split(":")[0] in examples]


def all_pass(center, q=None):
    a = np.array([1, center] if q is None else [1, center / q, center**2])
    return pc.AnalogFilter.from_ba(a * (-1.0) ** np.arange(a.size)[::-1], a)


def equalised(order):
    sections = [[], [(0.9,)], [(0.7, 0.6)], [(0.7, 0.6), (1.4,)], [(0.7, 0.6), (0.95, 0.6)]][order]
    return math.prod((all_pass(*section) for section in sections), start=unit("butterworth", 10))


def pulse(shape, fs=200):
    return pc.analyze(pc.FirFilter(shape((np.arange(40 * fs) + 0.5) / fs), fs), "time_bandwidth")


@pytest.mark.parametrize("key", keys(FAMILIES))
def test_selectivity_and_shaping_up_to_order_10(key):
    example, name = key.split(":")
    family, fields = FAMILIES[example]
    asked, scale = ({}, TAU) if name == "selectivity" else ({"stopband_db": 80}, 1)
    for order, wanted in enumerate(BOOK[key], 11 - BOOK[key].size):
        found = pc.analyze(unit(family, order, cutoff_db=HALF_POWER, **fields), name, **asked)
        assert_allclose(getattr(found, name), scale * wanted, rtol=1e-8)


@pytest.mark.parametrize("key", keys(FILTERS))
def test_edges_ripples_and_nulls(key):
    example, name = key.split(":")
    found = TAU * np.array(getattr(pc.analyze(FILTERS[example], "bandwidth" if name == "edges" else "ripple"), name))
    assert_allclose(found[found > 0] if name == "nulls" else found, BOOK[key], rtol=1e-8)


def test_single_shaping_factors_and_slopes():
    """Problem 2.24, section 4.8, and examples 7.8 and 9.23."""
    for filt, levels, wanted in [
        (unit("chebyshev1", 3, ripple_db=1), (HALF_POWER, 60), 7.2359570),
        (unit("butterworth", 8), (6, 60), 2.2148876),
        (unit("chebyshev1", 8, ripple_db=1), (6, 60), 1.5413040),
        (unit("bessel", 9), (2, 60), 5.2591440),
        (unit("bessel", 16), (2, 60), 4.8019810),
    ]:
        found = pc.analyze(filt, "shaping_factor", passband_db=levels[0], stopband_db=levels[1])
        assert_allclose(found.shaping_factor, wanted)
    assert_allclose(
        pc.analyze(FILTERS["9.23"], "selectivity").selectivity, TAU * np.array([0.0752846557, 0.0620260366])
    )


def test_resonant_peaks():
    for q, peak, level in zip([0.75, 1, 1.5, 3, 10], BOOK["2.65:peaks"], BOOK["2.65:peak_db"], strict=True):
        found = pc.analyze(pc.AnalogFilter.from_ba([1], [1, 1 / q, 1]), "ripple")
        assert_allclose([TAU * found.peaks[0], found.peak_db[0]], [peak, level])


@pytest.mark.parametrize("m", range(3))
def test_legendre_ripple(m):
    """Sections 8.3 and 8.4."""
    for order, wanted in enumerate(BOOK[f"8.3:m={m}"], 3):
        assert_allclose(pc.analyze(unit("legendre", order, m=m, ripple_db=HALF_POWER), "ripple").ripple_db, wanted)


@pytest.mark.parametrize("key", keys(["8.7"]))
def test_delays_with_all_pass_sections(key):
    _, delay, order = key.split(":")
    wide, narrow = (pc.analyze(equalised(int(order)), "delay_spread", band=(0, pc.rad(w)), delay=delay) for w in (2, 1))
    assert_allclose([wide.maximum, narrow.minimum], BOOK[key][::2], rtol=1e-9)
    assert_allclose([TAU * wide.maximum_at, TAU * narrow.minimum_at], BOOK[key][1::2], atol=1e-5)


def test_single_delays():
    """Examples 2.24, 9.14, 9.15 and 9.22."""
    second = pc.lowpass("butterworth", order=2, cutoff=pc.rad(1e5))
    bandpass, bandstop = (band(make, "butterworth", 3) for make in (pc.bandpass, pc.bandstop))
    for filt, name, omega, wanted in [
        (second, "phase_delay", [1e5], [15.707963e-6]),
        (second, "group_delay", [1e5], [14.142136e-6]),
        (bandpass, "group_delay", [904.9875621, 1000, 1104.9875621], [27.762469e-3, 20e-3, 22.737531e-3]),
        (bandstop, "group_delay", [904.9875621, 1104.9875621], [27.762469e-3, 22.737531e-3]),
        (FILTERS["9.15"], "group_delay", [1000], [31.151625e-3]),
    ]:
        assert_allclose(pc.analyze(filt, name, freqs=np.array(omega) / TAU).y, wanted)


def test_time_responses():
    """Examples 2.17 and 9.5, and section 8.7."""
    found = pc.analyze(equalised(4), "impulse", times=[11.9077657, 14.8752503, 17.7920313])
    assert_allclose(found.y, [0, 0.3398916, 0], atol=1e-7)
    found = pc.analyze(unit("butterworth", 3), "impulse", times=[0.5, 1, 2, 5])
    assert_allclose(found.y, [0.0882813366, 0.241686483, 0.404040548, -0.00661390714])
    times = np.insert(np.arange(-2000, 101) / 100, 2001, 1e-9)
    found = pc.analyze(
        pc.AnalogFilter([], [-1], 1),
        "time_response",
        input=np.exp(np.minimum(times, 0)) * (times <= 0),
        times=times + 20,
    )
    assert_allclose(found.y[[2000, 2101, 1800]], [0.5, 0.1839397, 0.0676676], rtol=1e-4)


@pytest.mark.parametrize("key", keys(PULSES))
def test_durations_of_finely_sampled_pulses(key):
    assert_allclose(pulse(PULSES[key.split(":")[0]]).durations, BOOK[key], rtol=1e-4, atol=1e-12)


def test_bandwidths_of_finely_sampled_pulses():
    """Examples 2.9, 2.10 and 2.12, and the pulse that breaks the bound 2.35."""
    assert_allclose(TAU * np.array(pulse(PULSES["2.3"]).bandwidths[::2]), [6, 18.8495559], rtol=1e-2)
    assert_allclose(TAU * np.array(pulse(PULSES["2.4"]).bandwidths[::2]), [2, 6.2831853], rtol=1e-2)
    assert_allclose(TAU * np.array(pulse(PULSES["2.6"], 10).bandwidths), [2, 2.8284271, 5.0132565])
    found = pulse(lambda t: np.polyval([-0.016, 0, 0.048, 0, 0.988], t - 20) * np.exp(-((t - 20) ** 2) / 2), 20)
    assert found.products[1] == pytest.approx(3.7348649, rel=1e-4)
