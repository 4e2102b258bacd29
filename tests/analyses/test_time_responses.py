import numpy as np
import pytest
from analysis_cases import ELLIPTIC, TAU, exact_time_response, unit
from numpy.testing import assert_allclose
from scipy import signal, stats

import polecraft as pc

HARD = [
    pc.lowpass("butterworth", order=60, cutoff=1e9),
    pc.lowpass("bessel", order=60, cutoff=1e9),
    pc.highpass("chebyshev1", order=60, cutoff=1e-3, ripple_db=1),
    pc.bandpass("elliptic", order=7, center=2.4e9, bandwidth=2e7, **ELLIPTIC),
    pc.bandstop("chebyshev2", order=5, low=1, high=1e6, attenuation_db=60),
    pc.lowpass("butterworth", order=60, cutoff=100, fs=48000),
    pc.highpass("elliptic", order=8, cutoff=0.5, fs=48000, **ELLIPTIC),
    pc.AnalogFilter([], [-1e-4, -1e9], 1e5),
]


@pytest.mark.parametrize("filt", HARD, ids=repr)
@pytest.mark.parametrize("name", ["impulse", "step"])
def test_against_extended_precision(filt, name):
    curve = pc.analyze(filt, name)
    chosen = np.linspace(1, curve.x.size - 1, 12).astype(int)
    wanted = exact_time_response(filt, curve.x[chosen], name == "step")
    assert_allclose(curve.y[chosen], wanted, rtol=0, atol=1e-11 * np.abs(curve.y).max())
    assert_allclose(
        pc.analyze(filt, name, times=curve.x[chosen][::-1]).y[::-1], wanted, rtol=0, atol=1e-11 * np.abs(curve.y).max()
    )
    final = abs(filt.response(0)) if name == "step" else 0
    assert abs(curve.y[-1] - final) < 2e-3 * np.abs(curve.y - final).max()


@pytest.mark.parametrize("order", [2, 60])
def test_repeated_poles_at_a_gigahertz_give_the_gamma_distribution(order):
    rate = TAU * 1e9
    filt = pc.AnalogFilter([], [-rate] * order, pc.Gain(rate) ** order)
    law = stats.gamma(order, scale=1 / rate)
    impulse, step = pc.analyze(filt, "impulse"), pc.analyze(filt, "step")
    assert_allclose(impulse.y, law.pdf(impulse.x), atol=1e-12 * impulse.y.max())
    assert_allclose(step.y, law.cdf(step.x), atol=1e-12)
    figures = pc.analyze(filt, "step_metrics")
    assert figures.rise_time == pytest.approx(law.ppf(0.9) - law.ppf(0.1), rel=1e-9, abs=0)
    assert figures.settling_time == pytest.approx(law.ppf(0.98), rel=1e-9, abs=0)
    assert (figures.overshoot_percent, figures.peak_time) == (0, None)


def test_paarmann_impulse_responses():
    """Example 9.5, section 5.6 and problem 7.19."""
    found = pc.analyze(pc.highpass("butterworth", order=3, cutoff=pc.rad(1)), "impulse", times=[-1, 0, 0.5, 5])
    assert found.impulse_weight == pytest.approx(1)
    assert_allclose(found.y, [0, -2, -1.12477998278265, -0.020089801136565])
    assert pc.analyze(unit("chebyshev2", 10, attenuation_db=80), "impulse").impulse_weight == pytest.approx(1e-4)
    found = pc.analyze(unit("bessel", 10), "impulse", times=[3.56741087333811])
    assert (found.impulse_weight, *found.y) == pytest.approx((0, 0.458944725603738))


def test_a_digital_delay_is_kept_and_times_must_be_samples():
    filt = pc.DigitalFilter([], [0.5], 1, 10)
    assert_allclose(pc.analyze(filt, "impulse", times=[0, 0.1, 0.2]).y, [0, 1, 0.5])
    assert_allclose(pc.analyze(pc.FirFilter([1, 2], 10), "step", times=[-0.1, 0, 0.1, 7]).y, [0, 1, 3, 3])
    with pytest.raises(pc.SpecError, match="between the samples"):
        pc.analyze(filt, "step", times=[0.15])


def test_filters_that_do_not_decay():
    assert_allclose(pc.analyze(pc.AnalogFilter([], [0, 0], 1), "step", times=[3]).y, 4.5)
    assert_allclose(pc.analyze(pc.AnalogFilter([], [1j, -1j], 1), "impulse", times=[100]).y, np.sin(100))
    with pytest.raises(pc.DesignError, match="range of float64"):
        pc.analyze(pc.AnalogFilter([], [1], 1), "step", times=[1e4])
    with pytest.raises(pc.DesignError, match="unstable"):
        pc.analyze(pc.AnalogFilter([], [1], 1), "step_metrics")
    with pytest.raises(pc.DesignError, match="differentiate"):
        pc.analyze(pc.AnalogFilter([0], [], 1), "impulse")


def test_the_response_to_an_input():
    filt = unit("elliptic", 4, **ELLIPTIC)
    times = np.linspace(0, 40, 81)
    samples = np.random.default_rng(0).normal(size=times.size)
    wanted = signal.lsim(filt.ba, samples, times)[1]
    assert_allclose(pc.analyze(filt, "time_response", input=samples, times=times).y, wanted, atol=1e-10)
    # More points on the same straight lines change nothing.
    uneven = np.union1d(times, [0.1, 7.77, 20.3])
    found = pc.analyze(filt, "time_response", input=lambda t: np.interp(t, times, samples), times=uneven)
    assert_allclose(found.y[np.isin(uneven, times)], wanted, atol=1e-10)
    for digital in (pc.lowpass("bessel", order=3, cutoff=1, fs=10), pc.DigitalFilter([0], [1], 1, 10)):
        assert_allclose(
            pc.analyze(digital, "time_response", input=samples).y, signal.lfilter(*digital.ba, samples), atol=1e-12
        )
    with pytest.raises(pc.SpecError, match="give times"):
        pc.analyze(filt, "time_response", input=samples)


@pytest.mark.parametrize("q", [0.6, 2, 500])
def test_overshoot_of_a_second_order_section(q):
    figures = pc.analyze(pc.AnalogFilter.from_ba([-3], [1, 1 / q, 1]), "step_metrics")
    ringing = np.sqrt(1 - 1 / (4 * q * q))
    assert figures.overshoot_percent == pytest.approx(100 * np.exp(-np.pi / (2 * q * ringing)), rel=1e-9)
    assert figures.peak_time == pytest.approx(np.pi / ringing, rel=1e-6)
    first_crossing = (np.pi - np.arccos(1 / (2 * q))) / ringing
    assert figures.ringing_time == pytest.approx(max(figures.settling_time - first_crossing, 0))
    assert figures.final_value == pytest.approx(-3)


@pytest.mark.parametrize("cutoff", [30, 3000])
def test_step_figures_agree_with_the_samples(cutoff):
    filt = pc.lowpass("chebyshev1", order=6, cutoff=cutoff, ripple_db=1, fs=48000)
    step = signal.sosfilt(filt.sos, np.ones(60000)) / 0.891250938133746  # Paarmann, section 4.7
    figures, top = pc.analyze(filt, "step_metrics", tolerance=0.01), step.argmax()
    assert figures.overshoot_percent == pytest.approx(100 * (step[top] - 1), rel=1e-7)
    assert figures.peak_time * 48000 == pytest.approx(top)
    assert figures.settling_time * 48000 == pytest.approx(np.flatnonzero(np.abs(step - 1) > 0.01)[-1] + 1)
    assert figures.rise_time * 48000 == pytest.approx(np.ptp(np.interp([0.1, 0.9], step[:top], np.arange(top))))


def test_a_highpass_settles_to_a_share_of_its_jump():
    figures = pc.analyze(pc.AnalogFilter([0], [-5], -3), "step_metrics")
    assert figures.settling_time == pytest.approx(np.log(50) / 5, rel=1e-9)
    assert (figures.rise_time, figures.overshoot_percent, figures.peak_time, figures.final_value) == (None, None, 0, 0)
    assert "no meaning" in str(figures)


@pytest.mark.parametrize(
    "filt",
    [
        pc.highpass("elliptic", order=4, cutoff=10, ripple_db=1, attenuation_db=30, fs=1000),
        pc.bandpass("chebyshev1", order=3, low=49, high=53, ripple_db=1, fs=1000),
        pc.FirFilter(signal.firwin(101, (100, 150), pass_zero=False, fs=1000), 1000),
    ],
)
def test_a_filter_that_stops_dc_settles_to_a_share_of_its_largest_swing(filt):
    step = np.cumsum(filt.taps) if isinstance(filt, pc.FirFilter) else signal.sosfilt(filt.sos, np.ones(20000))
    swing, figures = np.abs(step - step[-1]), pc.analyze(filt, "step_metrics", tolerance=0.05)
    assert figures.settling_time * 1000 == pytest.approx(np.flatnonzero(swing > 0.05 * swing.max())[-1] + 1)
    assert swing[round(figures.peak_time * 1000)] == pytest.approx(swing.max())
    assert (figures.rise_time, figures.final_value) == (None, pytest.approx(step[-1], abs=1e-12))
