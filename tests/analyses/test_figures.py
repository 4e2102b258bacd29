import math

import numpy as np
import pytest
from analysis_cases import ELLIPTIC, HALF_POWER, TAU, band, unit
from numpy.testing import assert_allclose
from scipy import integrate, signal

import polecraft as pc


def radians(freqs):
    return TAU * np.array(freqs)


@pytest.mark.parametrize(
    ("family", "fields", "order", "selectivity", "shaping"),
    [
        ("butterworth", {}, 10, 3.53553390593274, 2.51188643025364),
        ("chebyshev1", {"ripple_db": 1}, 1, 0.353553390593274, 9999.99995),
        ("chebyshev1", {"ripple_db": 1}, 10, 23.6042055621727, 1.6002905042097),
        ("chebyshev2", {"attenuation_db": 80}, 4, 1.43435598375505, 5.98808038470631),
        ("chebyshev2", {"attenuation_db": 80}, 9, 3.97430526683846, 1.66903624918596),
        ("elliptic", ELLIPTIC, 3, 2.25424737269029, 9.8069990391671),
        ("elliptic", ELLIPTIC, 10, 61.4823311326752, 1.10207653865751),
        ("bessel", {}, 7, 0.508614087404861, 6.79211218135579),
    ],
)
@pytest.mark.parametrize("make", [pc.lowpass, pc.highpass])
def test_paarmann_selectivity_and_shaping(make, family, fields, order, selectivity, shaping):
    """Examples 3.1, 4.2, 5.2, 6.6 and 7.7, and their highpass forms by section 9.2."""
    filt = make(family, order=order, cutoff=pc.rad(1), cutoff_db=HALF_POWER, **fields)
    assert_allclose(pc.analyze(filt, "selectivity").selectivity, [TAU * selectivity], rtol=1e-8)
    assert_allclose(pc.analyze(filt, "shaping_factor", stopband_db=80).shaping_factor, shaping, rtol=1e-8)


def test_paarmann_band_filters():
    """Examples 9.15 and 9.23."""
    bandpass = band(pc.bandpass, "chebyshev2", 5, attenuation_db=80, cutoff_db=HALF_POWER)
    assert_allclose(pc.analyze(bandpass, "selectivity").selectivity, radians([0.020392947961036, 0.0167018751091287]))
    assert_allclose(pc.analyze(bandpass, "shaping_factor", stopband_db=80).shaping_factor, 3.69288479612917)
    lobes = [363.202181433313, 642.789039092368, 1555.72036731059, 2753.2874281032]
    assert_allclose(radians(pc.analyze(bandpass, "ripple").stopband_peaks), lobes)
    bandstop = band(pc.bandstop, "elliptic", 5, **ELLIPTIC)
    edges = pc.analyze(bandstop, "bandwidth")
    assert_allclose(
        radians([*edges.edges, edges.bandwidth, edges.center]),
        [907.682121392221, 1101.70727882817, 194.025157435945, 1000],
    )
    assert_allclose(TAU * pc.analyze(bandstop, "bandwidth", attenuation_db=80).bandwidth, 80.3860928145057)
    assert_allclose(TAU * pc.analyze(bandstop, "bandwidth", attenuation_db=1).bandwidth, 200)
    assert_allclose(pc.analyze(bandstop, "shaping_factor", stopband_db=80).shaping_factor, 2.4136657305097)


def test_paarmann_ripples():
    """Examples 6.4 and 9.3, and equations 2.65 and 2.66."""
    found = pc.analyze(unit("elliptic", 5, **ELLIPTIC), "ripple")
    assert_allclose(radians(found.peaks), [0, 0.604652993041775, 0.954942140364866])
    assert_allclose(radians(found.valleys), [0.321409492138195, 0.821106482395726])
    assert_allclose(radians(found.nulls), [2.60538565035565, 4.11474445352599])
    assert_allclose(radians(found.stopband_peaks), [3.03004860242653, 7.74088074647397])
    assert_allclose([found.ripple_db, *found.stopband_peak_db], [1, -80, -80])
    found = pc.analyze(pc.highpass("chebyshev1", order=5, cutoff=pc.rad(1000), ripple_db=1), "ripple")
    assert_allclose(
        radians(found.peaks + found.valleys), [1051.46222423827, 1701.30161670408, 1236.06797749979, 3236.06797749979]
    )
    found = pc.analyze(pc.AnalogFilter.from_ba([1], [1, 1 / 3, 1]), "ripple")
    assert_allclose([TAU * found.peaks[0], found.peak_db[0]], [0.97182531580755, 9.66476965856337])


def test_rounding_is_not_ripple():
    found = pc.analyze(pc.lowpass("butterworth", order=40, cutoff=100, fs=1000), "ripple")
    assert (found.ripple_db, found.peaks, found.valleys) == (0, (0,), ())


def test_edges_lie_beyond_a_ripple_that_is_deeper_than_the_level():
    filt = pc.lowpass("chebyshev1", order=6, cutoff=100, ripple_db=5)
    wanted = 100 * math.cos(math.acos(1 / math.sqrt(10**0.5 - 1)) / 6)
    assert pc.analyze(filt, "bandwidth").edges == pytest.approx((wanted,))
    with pytest.raises(pc.DesignError, match="no edge"):
        pc.analyze(pc.AnalogFilter([1], [-1], 1), "bandwidth")


def test_edges_and_slope_of_taps():
    filt = pc.FirFilter([1, 1], 8)  # 2·cos(πf/8)
    assert pc.analyze(filt, "bandwidth").edges == pytest.approx((2,))
    assert pc.analyze(filt, "selectivity").selectivity == pytest.approx((math.pi / 8 * math.sqrt(0.5),))


def test_paarmann_delay_spread():
    """Section 8.7: a Butterworth filter with two all-pass sections."""
    filt = unit("butterworth", 10) * pc.AnalogFilter([1.4], [-1.4], -1)
    filt *= pc.AnalogFilter.from_ba([1, -0.7 / 0.6, 0.49], [1, 0.7 / 0.6, 0.49])
    found = pc.analyze(filt, "delay_spread")
    assert_allclose(
        [found.maximum, found.minimum, found.spread], [15.4848033536517, 12.5615800321483, 2.92322332150343]
    )
    assert_allclose(radians([found.maximum_at, found.minimum_at]), [0.968902404317453, 0.626515996657022], rtol=1e-6)
    found = pc.analyze(filt, "delay_spread", band=(0, pc.rad(2)), delay="phase")
    assert_allclose([found.maximum, TAU * found.maximum_at], [13.1433268466309, 1.07113744133657], rtol=1e-6)


@pytest.mark.parametrize("order", [1, 2, 60])
def test_noise_bandwidth_of_butterworth_filters(order):
    wanted = math.pi / (2 * order) / math.sin(math.pi / (2 * order))
    lowpass = pc.lowpass("butterworth", order=order, cutoff=1e9) * 3
    bandpass = pc.bandpass("butterworth", order=order, center=1e6, bandwidth=10)
    assert pc.analyze(lowpass, "noise_bandwidth").bandwidth == pytest.approx(1e9 * wanted, rel=1e-9)
    assert pc.analyze(bandpass, "noise_bandwidth").bandwidth == pytest.approx(10 * wanted, rel=1e-8)


def test_noise_bandwidth_of_other_filters():
    filt = pc.highpass("elliptic", order=5, cutoff=100, fs=1000, **ELLIPTIC)
    energy = np.sum(signal.sosfilt(filt.sos, signal.unit_impulse(5000)) ** 2)
    assert pc.analyze(filt, "noise_bandwidth").bandwidth == pytest.approx(500 * energy, rel=1e-10)
    assert pc.analyze(pc.FirFilter(np.ones(10), 1000), "noise_bandwidth").bandwidth == pytest.approx(50)
    found = pc.analyze(pc.highpass("bessel", order=2, cutoff=1), "noise_bandwidth")
    assert (found.bandwidth, found.diverges) == (math.inf, True)


def test_paarmann_time_bandwidth_products():
    """Examples 2.5, 2.11 and 2.14, and 2.7a, as finely sampled pulses."""
    times = np.arange(-300, 301) / 10
    found = pc.analyze(pc.FirFilter(np.exp(-(times**2) / 18), 10), "time_bandwidth")
    assert_allclose(found.products, [2, 4, 12.5663706143592], rtol=1e-7)
    assert_allclose(found.durations, [4.24264068711929, 6, 10.6347231054331])
    assert_allclose(radians(found.bandwidths), [0.471404520791032, 0.666666666666667, 1.18163590060368], rtol=1e-7)
    found = pc.analyze(pc.FirFilter(np.repeat([0, 5, -3], 400), 200), "time_bandwidth")
    assert_allclose(found.durations, [2.10891445643118, 2.25462487641145, 0.235294117647059], rtol=1e-5)


@pytest.mark.parametrize(
    ("order", "diverges"),
    [(1, (True, True, False)), (2, (False, True, False)), (3, (False, True, False)), (4, (False,) * 3)],
)
def test_time_bandwidth_products_diverge_with_a_slow_roll_off(order, diverges):
    found = pc.analyze(pc.AnalogFilter([], [-1] * order, 1), "time_bandwidth")
    assert found.diverges == diverges
    assert_allclose(found.durations[:2], [math.sqrt(2 * order - 1), 2 * math.sqrt(order)], rtol=1e-8)
    widths = [2 / math.sqrt(k) if k > 0 else math.inf for k in (2 * order - 3, order - 3)]
    assert_allclose(radians(found.bandwidths[:2]), widths, rtol=1e-8)
    assert all(pc.analyze(pc.highpass("bessel", order=order, cutoff=1), "time_bandwidth").diverges)


def test_time_widths_of_filters_that_ring():
    analog, times = unit("chebyshev1", 4, ripple_db=1), np.linspace(0, 250, 25001)
    size = np.abs(signal.impulse(analog.ba, T=times)[1])
    area, first, second = (integrate.trapezoid(size * times**power, times) for power in range(3))
    assert pc.analyze(analog, "time_bandwidth").durations[1] == pytest.approx(
        2 * math.sqrt(second / area - (first / area) ** 2), rel=1e-5
    )
    for cutoff in (3, 300):
        digital = pc.lowpass("elliptic", order=4, cutoff=cutoff, fs=1000, **ELLIPTIC)
        taps = pc.FirFilter(signal.sosfilt(digital.sos, signal.unit_impulse(40000 // cutoff)), 1000)
        assert_allclose(
            pc.analyze(digital, "time_bandwidth").products, pc.analyze(taps, "time_bandwidth").products, rtol=1e-5
        )


@pytest.mark.parametrize("fs", [None, 8000])
def test_sections_of_a_butterworth_filter(fs):
    found = pc.analyze(pc.lowpass("butterworth", order=5, cutoff=1000, fs=fs), "sections")
    assert_allclose([section.frequency for section in found], 1000)
    assert [section.q for section in found] == pytest.approx([None, (5**0.5 - 1) / 2, (5**0.5 + 1) / 2])
    assert found.highest_q == found.sections[-1].q


def test_sections_by_their_ringing():
    pole = np.exp((-100 + 2000j) / 8000)
    (section,) = pc.analyze(
        pc.DigitalFilter([1j, -1j], [pole, pole.conjugate()], 1, 8000), "sections", mapping="matched"
    )
    assert (TAU * section.frequency, section.q, section.null) == pytest.approx(
        (abs(100 + 2000j), abs(100 + 2000j) / 200, 2000)
    )


@pytest.mark.parametrize("fs", [None, 2])
@pytest.mark.parametrize("zeros", [[], [0, 0.3], [0.5, 2j, -2j, 1, -1, 3, 4, 5]])
def test_partial_fractions_sum_to_the_filter(fs, zeros):
    poles = [-0.5] * 3 + [-0.2 + 0.6j, -0.2 - 0.6j] * 2 + [0, 0]
    filt = pc.DigitalFilter(zeros, poles, 1.5, fs) if fs else pc.AnalogFilter([*zeros, -7, -8], poles, 1.5)
    found, freqs = pc.analyze(filt, "partial_fractions"), np.linspace(0.05, 0.9, 9)
    x = np.exp(-1j * np.pi * freqs) if fs else 1j * TAU * freqs
    terms = zip(found.residues, found.poles, found.powers, strict=True)
    total = sum(r / (1 - p * x if fs else x - p) ** k for r, p, k in terms) + np.polyval(
        found.direct[:: -1 if fs else 1], x
    )
    assert_allclose(total, filt.response(freqs), rtol=1e-7)


def test_partial_fractions_of_a_polynomial_with_a_repeated_root():
    found = pc.analyze(pc.AnalogFilter.from_ba([1, 0], [1, 3, 3, 1]), "partial_fractions")
    assert found.powers == (1, 2, 3)
    assert_allclose(found.residues, [0, 1, -1], atol=1e-12)
    with pytest.warns(pc.PrecisionWarning, match="cancel"):
        pc.analyze(unit("butterworth", 60), "partial_fractions")


def test_stability_margin():
    found = pc.analyze(pc.bandpass("butterworth", order=5, low=49, high=51, fs=44000), "stability")
    assert (found.stable, found.radius) == (True, pytest.approx(0.99995671, abs=1e-8))
    found = pc.analyze(pc.AnalogFilter([], [-1, 2], 1), "stability")
    assert (found.stable, found.margin, found.pole, found.units["margin"]) == (False, -2, 2, "rad/s")


@pytest.mark.parametrize(
    ("taps", "minimum", "kind"),
    [
        ([1, 3, 1], False, 1),
        ([1, 1], True, 2),
        ([1, 3, 0, -3, -1], False, 3),
        ([0, 1, -1, 0, 0], False, 4),
        ([1, 0.5, 0.2], True, None),
        ([0.2, 0.5, 1], False, None),
        (np.convolve([1, 1, 1], [1, 0.999]), True, None),
        (np.convolve([1, 1, 1], [1, 1.001]), False, None),
    ],
)
def test_phase_type_is_the_same_from_taps_and_from_roots(taps, minimum, kind):
    fir = pc.FirFilter(taps, 2)
    for filt in (fir, pc.DigitalFilter(*fir.zpk, 2)):
        found = pc.analyze(filt, "phase_type")
        assert (found.minimum_phase, found.linear_phase_type, found.all_pass) == (minimum, kind, False)


def test_all_pass_and_minimum_phase():
    for filt in (pc.AnalogFilter([1], [-1], 2), pc.DigitalFilter([2], [0.5], 1, 2)):
        found = pc.analyze(filt, "phase_type")
        assert (found.all_pass, found.minimum_phase, found.linear_phase) == (True, False, False)
    assert pc.analyze(unit("elliptic", 5, **ELLIPTIC), "phase_type").minimum_phase


def test_time_widths_of_a_long_ringing_are_those_of_its_envelope():
    found = pc.analyze(pc.AnalogFilter([0], [-1 + 5000j, -1 - 5000j], 1), "time_bandwidth")
    assert_allclose(found.durations[:2], [1, 2], rtol=1e-4)


def test_a_figure_is_rounded_before_it_takes_a_prefix():
    assert "1 kHz" in str(pc.analyze(pc.lowpass("butterworth", order=2, cutoff=999.99999), "bandwidth"))
