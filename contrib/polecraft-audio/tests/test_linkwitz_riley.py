import math

import numpy as np
import pytest
from polecraft_audio import LinkwitzRiley, crossover
from scipy import signal

import polecraft as pc

FREQS = np.geomspace(10, 23_000, 200)


def test_it_is_found_through_its_entry_point():
    assert pc.registry.families["Linkwitz-Riley"] is LinkwitzRiley
    assert pc.registry.families.package_of("linkwitz_riley") == "polecraft-audio"


@pytest.mark.parametrize("fs", [None, 48_000])
@pytest.mark.parametrize("order", [2, 4, 6, 8, 10, 24])
def test_the_outputs_sum_flat_and_cross_at_half_amplitude(order, fs):
    low, high = crossover(order=order, frequency=1800, fs=fs)
    np.testing.assert_allclose(abs(low.response(FREQS) + high.response(FREQS)), 1, atol=1e-11)
    np.testing.assert_allclose([abs(low.response(1800)), abs(high.response(1800))], 0.5, atol=1e-12)


@pytest.mark.parametrize("band", ["lowpass", "highpass"])
def test_it_is_butterworth_twice(band):
    filt = getattr(pc, band)("linkwitz_riley", order=6, cutoff=500, fs=48_000)
    half = signal.sosfreqz(signal.butter(3, 500, band, fs=48_000, output="sos"), FREQS, fs=48_000)[1]
    np.testing.assert_allclose(filt.response(FREQS), half**2, atol=1e-10)


@pytest.mark.parametrize("match", ["passband", "stopband", "balanced"])
@pytest.mark.parametrize("attenuation", [10, 20, 30, 40, 50, 60])
def test_a_spec_gets_the_least_even_order(attenuation, match):
    spec = pc.Spec(passband=1000, stopband=3000, ripple_db=1, attenuation_db=attenuation)
    filt = pc.design(spec, "linkwitz_riley", match=match)
    assert pc.check(filt, spec).ok
    assert filt.order == 2 * signal.buttord(1000, 3000, 0.5, attenuation / 2, analog=True)[0]


def test_cutoff_db_moves_the_edge():
    filt = pc.lowpass("linkwitz_riley", order=4, cutoff=1000, cutoff_db=3, fs=48_000)
    assert 20 * math.log10(abs(filt.response(1000))) == pytest.approx(-3)


def test_an_odd_order_is_refused():
    with pytest.raises(pc.PolecraftError, match="order"):
        pc.lowpass("linkwitz_riley", order=3, cutoff=1000)


def test_it_conforms():
    pc.testing.check_prototype("linkwitz_riley")
