import numpy as np
import pytest

import polecraft as pc
from polecraft.transforms.fir_minimum_phase import FirMinimumPhase


def lowpass(numtaps):
    return pc.fir("equiripple", numtaps=numtaps, bands=[(0, 0.1), (0.1 + 4 / numtaps, 0.5)], gains=[1, 0], fs=1)


def test_zeros_outside_are_reflected_and_those_on_the_circle_stay():
    def taps(*zeros):
        return np.poly([*zeros, *np.conj(zeros)]).real

    on, inside, outside = np.exp(2j), 0.5 * np.exp(1j), 2 * np.exp(0.3j)
    filt = pc.FirFilter(np.r_[0, -taps(on, on, inside, outside), 0], 8000) | FirMinimumPhase()
    assert filt.taps == pytest.approx(np.r_[4 * taps(on, on, inside, 1 / outside.conjugate()), 0, 0], abs=1e-9)
    assert filt.fs == 8000


@pytest.mark.parametrize("numtaps", [30, 101, 1001])
def test_keeps_the_magnitude_and_brings_the_energy_forward(numtaps):
    linear = lowpass(numtaps)
    filt = linear | FirMinimumPhase()
    assert np.abs(np.fft.rfft(filt.taps, 1 << 15)) == pytest.approx(np.abs(np.fft.rfft(linear.taps, 1 << 15)), abs=2e-9)
    lead = np.cumsum(filt.taps**2) - np.cumsum(linear.taps**2)
    assert lead.min() > -1e-9
    assert lead.max() > 0.1
    if numtaps < 200:
        assert np.abs(np.roots(filt.taps)).max() < 1 + 1e-7


def test_a_design_still_meets_its_spec():
    spec = pc.Spec(4000, 4500, 0.1, 100, fs=48000)
    assert pc.check(pc.design(spec, "equiripple") | FirMinimumPhase(), spec).ok


def test_a_zero_of_high_multiplicity_keeps_the_magnitude():
    linear = pc.FirFilter(np.poly([-1] * 20) / 2**20, 1)
    f = np.linspace(0, 0.5, 200)
    assert abs((linear | FirMinimumPhase()).response(f)) == pytest.approx(np.cos(np.pi * f) ** 20, abs=1e-9)


def test_a_delay_is_removed():
    assert (pc.FirFilter([0, 0, -2], 1) | FirMinimumPhase()).taps.tolist() == [2, 0, 0]


@pytest.mark.parametrize(
    ("filt", "message"),
    [
        (pc.DigitalFilter([2], [0.5], 1, 1), "takes FIR filters"),
        (pc.AnalogFilter([], [-1], 1), "takes digital filters"),
        (pc.FirFilter(np.ones(20_000), 1), "the limit"),
    ],
)
def test_refusals(filt, message):
    with pytest.raises(pc.SpecError, match=message):
        filt | FirMinimumPhase()
