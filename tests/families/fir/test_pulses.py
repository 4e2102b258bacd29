import mpmath as mp
import numpy as np
import pytest

import polecraft as pc


def raised(t, r):
    return mp.sincpi(t) * mp.cospi(r * t) / (1 - (2 * r * t) ** 2)


def root_raised(t, r):
    return (mp.sinpi(t * (1 - r)) + 4 * r * t * mp.cospi(t * (1 + r))) / (mp.pi * t * (1 - (4 * r * t) ** 2))


@pytest.mark.parametrize(("method", "formula"), [("raised_cosine", raised), ("root_raised_cosine", root_raised)])
@pytest.mark.parametrize("rolloff", [0, 0.25, 0.35, 0.5, 1])
@pytest.mark.parametrize("numtaps", [33, 32])
def test_textbook_formula_even_where_it_is_zero_over_zero(method, formula, rolloff, numtaps):
    filt = pc.fir(method, numtaps=numtaps, fs=4000, symbol_rate=1000, rolloff=rolloff)
    with mp.workdps(60):
        times = [mp.mpf(2 * n - numtaps + 1) / 8 + mp.mpf(10) ** -30 for n in range(numtaps)]
        wanted = np.array([float(formula(t, mp.mpf(rolloff))) for t in times])
    assert filt.taps == pytest.approx(wanted / wanted.sum(), abs=1e-15)
    assert np.array_equal(filt.taps, filt.taps[::-1])


def test_symbols_do_not_interfere():
    common = {"numtaps": 257, "fs": 8, "symbol_rate": 1, "rolloff": 0.3}
    assert pc.fir("raised_cosine", normalize="peak", **common).taps[::8] == pytest.approx(np.eye(33)[16], abs=1e-14)
    half = pc.fir("rrc", normalize="energy", **common)
    assert (half * half).taps[::8] == pytest.approx(np.eye(65)[32], abs=1e-3)


def test_the_cutoff_is_half_the_symbol_rate():
    filt = pc.lowpass("root_raised_cosine", order=400, cutoff=500, fs=8000)
    assert filt == pc.fir("root_raised_cosine", numtaps=401, symbol_rate=1000, rolloff=0.35, fs=8000)
    assert abs(filt.response(500)) ** 2 == pytest.approx(0.5, abs=1e-3)


def test_rising_and_falling_edges_are_power_complementary():
    low, high = (pc.fir("rrc", numtaps=2001, bands=[(0, 1), (2, 4)], gains=g, fs=8) for g in ([1, 0], [0, 1]))
    f = np.linspace(0, 4, 101)
    assert abs(low.response(f)) ** 2 + abs(high.response(f)) ** 2 == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({}, "needs symbol_rate"),
        ({"symbol_rate": 1, "rolloff": 1.5}, "rolloff must be from 0 to 1"),
        ({"symbol_rate": 7, "rolloff": 0.5}, "0.1429 at most"),
        ({"symbol_rate": 9}, "not below fs/2"),
        ({"symbol_rate": 1, "bands": [(0, 1), (2, 4)], "gains": [1, 0]}, "sets the band itself"),
        ({"bands": [(1, 3)], "kind": "hilbert"}, "a pulse is symmetric"),
    ],
)
def test_bad_fields(fields, message):
    with pytest.raises(pc.SpecError, match=message):
        pc.fir("raised_cosine", numtaps=33, fs=8, **fields)
