import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import polecraft as pc
from polecraft.transforms import DigitalToBandpass, DigitalToHighpass, DigitalToLowpass, FrequencyShift

FAMILIES = {
    "butterworth": {},
    "chebyshev1": {"ripple_db": 1},
    "chebyshev2": {"attenuation_db": 50},
    "elliptic": {"ripple_db": 0.5, "attenuation_db": 60},
}
FREQS = np.linspace(0, 0.5, 301)
frequencies = st.floats(0.002, 0.49)


@pytest.mark.parametrize("band", ["lowpass", "highpass", "bandpass", "bandstop"])
@given(st.sampled_from(list(FAMILIES)), st.integers(1, 10), frequencies, frequencies, st.floats(0.01, 0.9))
def test_agrees_with_the_s_plane_route(band, family, order, edge, high, share):
    where = {"cutoff": high} if "band" not in band else {"low": high * share, "high": high}
    fields = {"order": order, "fs": 1, **FAMILIES[family]}
    lowpass = pc.lowpass(family, cutoff=edge, **fields)
    moved = lowpass | pc.registry.transforms[f"digital_to_{band}"](**where)
    assert moved.is_stable
    np.testing.assert_allclose(
        moved.response(FREQS), getattr(pc, band)(family, **where, **fields).response(FREQS), atol=1e-9
    )
    np.testing.assert_allclose(np.abs(moved.response(list(where.values()))), abs(lowpass.response(edge)), rtol=1e-8)


@pytest.mark.parametrize(
    "lowpass",
    [pc.DigitalFilter([0.3], [0.5, 0.2 + 0.6j, 0.2 - 0.6j], 2, 1), pc.FirFilter([0, 1, 3, 4, 2], 1)],
    ids=["delayed", "fir"],
)
def test_is_the_substitution_of_constantinides(lowpass):
    b, a = lowpass.ba
    d = np.exp(-2j * np.pi * FREQS)
    edge, new, low, high = np.pi * np.array([0.1, 0.3, 0.15, 0.2])  # half the angles
    alpha, k = np.cos(high + low) / np.cos(high - low), np.tan(edge) / np.tan(high - low)
    first, second = 2 * alpha * k / (k + 1), (k - 1) / (k + 1)
    down, up, c = np.sin(edge - new) / np.sin(edge + new), -np.cos(edge + new) / np.cos(edge - new), np.cos(2 * new)
    for step, delay in (
        (DigitalToLowpass(0.3, edge=0.1), (d - down) / (1 - down * d)),
        (DigitalToHighpass(0.3, edge=0.1), -(d + up) / (1 + up * d)),
        (DigitalToBandpass(0.15, 0.2, edge=0.1), -(d * d - first * d + second) / (second * d * d - first * d + 1)),
        (FrequencyShift(0.3), d * (c - d) / (1 - c * d)),
        (FrequencyShift(0.3, "bandstop"), -d * (c - d) / (1 - c * d)),
        (FrequencyShift(0), d),
        (FrequencyShift(0.5), -d),
    ):
        wanted = np.polyval(b[::-1], delay) / np.polyval(a[::-1], delay)
        np.testing.assert_allclose((lowpass | step).response(FREQS), wanted, atol=1e-11)


def test_a_delay_stays_a_delay():
    shifted = pc.DigitalFilter([], [0.5], 1, 1) | FrequencyShift(0.1)
    assert (shifted.zeros.size, shifted.poles.size) == (1, 2)


# Orfanidis, Lecture Notes on Elliptic Filter Design, figures 17 to 21; kHz.
@pytest.mark.parametrize(
    ("edges", "match", "step", "center", "passband", "stopband", "a1"),
    [
        ((3, 4), "passband", FrequencyShift(4), 4, (2.6121, 5.6121), (2.1957, 6.1957), [-0.8721, -0.4583, -0.0335]),
        ((3, 4), "passband", FrequencyShift(low=2, high=5), 3.2982, (2, 5), (1.6476, 5.6476), None),
        ((3, 4), "stopband", FrequencyShift(low=2, high=6), 3.7525, (2.3946, 5.3946), (2, 6), [-0.7805, -0.376, 0.034]),
        (
            (6, 7),
            "passband",
            FrequencyShift(4, "bandstop"),
            4,
            (2.1957, 6.1957),
            (2.6121, 5.6121),
            [0.7548, 0.8176, 0.932],
        ),
        ((6, 7), "stopband", FrequencyShift(band="bandstop", low=2, high=5), 3.2982, (1.6476, 5.6476), (2, 5), None),
    ],
)
def test_orfanidis_examples(edges, match, step, center, passband, stopband, a1):
    levels = -20 * np.log10([0.95, 0.05])
    lowpass = pc.design(pc.Spec(*edges, *levels, fs=20), "chebyshev2", match=match)
    if a1:
        np.testing.assert_allclose(sorted(lowpass.sos[:, 4]), a1, atol=5e-5)
    assert step.center_at(20) == pytest.approx(center, abs=5e-5)
    passes, stops = (step.edges(edge, 20) for edge in edges)
    np.testing.assert_allclose([passes, stops], [passband, stopband], atol=5e-5)
    shifted = lowpass | step
    assert shifted.order == 12
    assert pc.check(shifted, pc.Spec(passes, stops, *levels, fs=20)).ok
    matched, gain = (passes, 0.95) if match == "passband" else (stops, 0.05)
    np.testing.assert_allclose(np.abs(shifted.response(matched)), gain, rtol=1e-9)


@given(st.sampled_from(["bandpass", "bandstop"]), st.integers(1, 10), frequencies, frequencies)
def test_a_shift_is_stable_and_puts_its_edges_where_it_says(band, order, cutoff, center):
    step = FrequencyShift(center, band)
    shifted = pc.lowpass("butterworth", order=order, cutoff=cutoff, fs=1) | step
    assert shifted.is_stable
    np.testing.assert_allclose(np.abs(shifted.response(step.edges(cutoff, 1))), 0.5**0.5, rtol=1e-7)


def test_the_edge_comes_from_the_spec():
    lowpass = pc.design(pc.Spec(1000, 1500, 1, 40, fs=8000), "elliptic")
    assert lowpass | DigitalToHighpass(3000) == lowpass | DigitalToHighpass(3000, edge=1000)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda lowpass: lowpass * 2 | DigitalToLowpass(100), "give edge"),
        (lambda lowpass: lowpass | DigitalToHighpass(4000), "cutoff = 4000 Hz is not below fs/2"),
        (lambda lowpass: lowpass | FrequencyShift(4001), "above fs/2"),
        (lambda _: DigitalToBandpass(low=300), "exactly two"),
        (lambda _: FrequencyShift(100, low=50), "give center, or both"),
        (lambda _: pc.AnalogFilter([], [-1], 1) | FrequencyShift(1), "FrequencyShift takes digital"),
    ],
)
def test_refusals(make, words):
    with pytest.raises(pc.SpecError, match=words):
        make(pc.lowpass("butterworth", order=2, cutoff=1000, fs=8000))
