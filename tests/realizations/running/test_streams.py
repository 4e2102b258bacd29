"""Streams against one call, and the retunable stream against the substitution that defines it."""

import copy
import pickle

import numpy as np
import pytest
from scipy import signal

import polecraft as pc

LOWPASS = pc.lowpass("chebyshev2", order=7, cutoff=4000, attenuation_db=40, fs=20_000)
FILTERS = [
    LOWPASS,
    pc.FirFilter([2.0], 1),
    pc.FirFilter(signal.firwin(9, 0.3), 1),
    pc.FirFilter(np.hanning(900) / 450, 1),
]
CUTS = [0, 0, 1, 2, 2, 66, 101, 102, 700, 5000, 5003]
each = pytest.mark.parametrize("filt", FILTERS, ids=lambda filt: f"order{filt.order}")


@pytest.fixture(params=["numba", "scipy"])
def kernel(request):
    return request.param


def noise(*shape):
    return np.random.default_rng(2).standard_normal(shape)


def in_blocks(stream, x, axis=-1):
    return np.concatenate([stream.process(block) for block in np.split(x, CUTS, axis)], axis)


@each
@pytest.mark.parametrize(("shape", "axis"), [((6000,), -1), ((2, 3, 6000), -1), ((6000, 11), 0)])
@pytest.mark.parametrize("options", [{}, {"initial": "steady"}, {"nan_policy": "split"}, {"nan_policy": "propagate"}])
def test_blocks_give_what_one_call_gives(filt, kernel, shape, axis, options):
    x = noise(*shape)
    if "nan_policy" in options:
        np.moveaxis(x, axis, 0)[[65, 101, 300, 700]] = np.nan
    y = in_blocks(filt.stream(axis=axis, kernel=kernel, **options), x, axis)
    np.testing.assert_allclose(y, filt.apply(x, axis, **options), rtol=0, atol=1e-13)


@pytest.mark.parametrize("dtype", ["f4", "i2", "c8", "c16"])
def test_types_are_those_of_one_call(dtype):
    x = (noise(6000) * (100 + 50j if dtype[0] == "c" else 100)).astype(dtype)
    y, wanted = in_blocks(LOWPASS.stream(), x), LOWPASS.apply(x)
    assert y.dtype == wanted.dtype
    np.testing.assert_allclose(y, wanted, rtol=0, atol=1e-10)


def test_real_and_complex_blocks_mix():
    blocks, stream = [noise(9), noise(5) * 1j, noise(7)], LOWPASS.stream()
    y = np.concatenate([stream.process(block) for block in blocks])
    np.testing.assert_allclose(y, signal.sosfilt(LOWPASS.sos, np.concatenate(blocks)), atol=1e-14)


@each
def test_the_state_can_be_saved_and_reset(filt):
    x, stream, other = noise(2, 100), filt.stream(), filt.stream()
    assert stream.state is None
    first = stream.process(x)
    saved, twins = stream.state, [copy.copy(stream), pickle.loads(pickle.dumps(stream))]
    second = stream.process(x)
    stream.state = other.state = saved
    for resumed in (stream, other, *twins):
        assert np.array_equal(resumed.process(x), second)
    stream.reset()
    assert np.array_equal(stream.process(x), first)


def test_the_state_is_scipys(kernel):
    stream, x = LOWPASS.stream(kernel=kernel), noise(100)
    stream.process(x)
    np.testing.assert_allclose(stream.state, signal.sosfilt(LOWPASS.sos, x, zi=np.zeros((4, 2)))[1], atol=1e-14)


@each
def test_an_error_leaves_the_stream_as_it_was(filt, kernel):
    stream = filt.stream(kernel=kernel)
    stream.process(noise(10))
    saved = stream.state
    with pytest.raises(pc.SpecError, match=r"index 1 .*sample 10"):
        stream.process([0, np.nan, 0])
    with pytest.raises(pc.SpecError, match="channels"):
        stream.process(noise(2, 10))
    with pytest.raises(pc.SpecError, match="shape of state"):
        stream.state = np.zeros(5)
    assert np.array_equal(stream.state, saved)


def substituted(lowpass, center, band, x):
    """x through H(ẑ), with ẑ⁻¹ = ±z⁻¹(c - z⁻¹)/(1 - c·z⁻¹), by a transform long enough for the tail."""
    delay, c = np.exp(-2j * np.pi * np.fft.rfftfreq(1 << 15)), np.cos(2 * np.pi * center / lowpass.fs)
    hat = delay * (c - delay) / (1 - c * delay) * (1 if band == "bandpass" else -1)
    response = lowpass.response(-np.angle(hat) * lowpass.fs / (2 * np.pi))
    return np.fft.irfft(np.fft.rfft(x, 1 << 15) * response)[..., : x.shape[-1]]


@pytest.mark.parametrize("band", ["bandpass", "bandstop"])
@pytest.mark.parametrize("center", [700, 5000, 8000])
@pytest.mark.parametrize("lowpass", [LOWPASS, pc.DigitalFilter([], [0.5], 0.5, fs=20_000)])
def test_the_shifted_stream_is_the_substitution(kernel, band, center, lowpass):
    x, stream = noise(2, 6000), lowpass.stream(center=center, band=band, kernel=kernel)
    wanted = substituted(lowpass, center, band, x)
    np.testing.assert_allclose(in_blocks(stream, x), wanted, rtol=0, atol=1e-11)
    np.testing.assert_allclose(stream.to_filter().apply(x), wanted, rtol=0, atol=1e-11)


def test_the_band_edges_of_orfanidis():
    """Lecture Notes on Elliptic Filter Design, figure 17."""
    spec = pc.Spec(3000, 4000, ripple_db=-20 * np.log10(0.95), attenuation_db=-20 * np.log10(0.05), fs=20_000)
    band = pc.design(spec, "chebyshev2").stream(center=4000).to_filter()
    assert np.abs(band.response([2612.1, 5612.1])) == pytest.approx(0.95, abs=1e-4)


def test_retuning_keeps_the_state_and_reaches_the_new_band():
    x, outputs = noise(3000), []
    for kernel in ("numba", "scipy"):
        stream = LOWPASS.stream(center=3000, kernel=kernel)
        stream.process(x[:1000])
        saved = stream.state
        stream.center = 6000
        assert stream.center == 6000
        assert np.array_equal(stream.state, saved)
        outputs.append(stream.process(x[1000:]))
    np.testing.assert_allclose(*outputs, rtol=0, atol=1e-12)
    np.testing.assert_allclose(outputs[0][-500:], substituted(LOWPASS, 6000, "bandpass", x)[-500:], atol=1e-11)


def test_wild_retuning_stays_bounded(kernel):
    stream, rng = LOWPASS.stream(center=0, kernel=kernel), np.random.default_rng(3)
    y = []
    for block in noise(2000, 2):
        stream.retune(rng.choice([0, 10, 5000, 9990, 10_000]))
        y.append(stream.process(block))
    # The lattices are lossless, so the energy gain is at most the lowpass's peak of 1.
    assert 0 < np.sum(np.square(y)) <= np.sum(noise(2000, 2) ** 2)


@pytest.mark.parametrize("center", [0, 3000, 10_000])
def test_a_shifted_stream_starts_steady(center):
    y = LOWPASS.stream(center=center, band="bandstop", initial="steady").process(np.full(50, 3.0))
    np.testing.assert_allclose(y, 3 if center else 0, atol=1e-12)


@pytest.mark.parametrize("options", [{"center": 10_001}, {"center": -1}, {"band": "bandstop"}, {"axis": "time"}])
def test_bad_options(options):
    with pytest.raises(pc.SpecError, match=next(iter(options))):
        LOWPASS.stream(**options)
