"""Measurements of FIR filters that use nothing of polecraft's own."""

import numpy as np


def amplitude(taps, cycles, antisymmetric=False):
    """The real amplitude, summed directly."""
    angles = 2 * np.pi * np.multiply.outer(cycles, (len(taps) - 1) / 2 - np.arange(len(taps)))
    return (np.sin(angles) if antisymmetric else np.cos(angles)) @ taps


def dense(taps, low, high, antisymmetric=False, density=128):
    """Frequencies in cycles a sample all over a band, with both its edges, and the amplitude there."""
    size = 1 << max(14, (density * len(taps)).bit_length())
    if (high - low) * size < 256:
        cycles = np.linspace(low, high, 256)
        return cycles, amplitude(taps, cycles, antisymmetric)
    bins = np.arange(int(low * size) + 1, int(np.ceil(high * size)))
    turned = np.fft.rfft(taps, size)[bins] * np.exp(1j * np.pi / size * (bins * (len(taps) - 1) % (2 * size)))
    first, last = amplitude(taps, [low, high], antisymmetric)
    return np.r_[low, bins / size, high], np.r_[first, turned.imag if antisymmetric else turned.real, last]


def alternations(errors, within_db):
    """How many errors of alternating sign come within so many dB of the largest."""
    signs = np.sign(errors[np.abs(errors) >= np.abs(errors).max() * 10 ** (-within_db / 20)])
    return 1 + np.count_nonzero(np.diff(signs))


def gains(filt, bands):
    return np.abs(np.concatenate([dense(filt.taps, low / filt.fs, high / filt.fs)[1] for low, high in bands]))


def assert_meets(filt, spec):
    passing, stopping, between = (gains(filt, bands) for bands in (spec.passbands, spec.stopbands, spec.transitions))
    assert 20 * np.log10(passing.max() / passing.min()) <= spec.ripple_db
    assert abs(passing.max() + passing.min() - 2) <= 1e-3 * np.ptp(passing) + 1e-12
    assert stopping.max() <= 10 ** (-spec.attenuation_db / 20)
    assert between.max() <= passing.max() + 1e-3 * np.ptp(passing) + 2e-7
    assert np.array_equal(filt.taps, filt.taps[::-1])
