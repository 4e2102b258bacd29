"""Each s-domain transform, and the bilinear one, is the substitution that defines it."""

import math

import numpy as np
import pytest

import polecraft as pc
from polecraft.transforms import Bilinear, ToBandpass, ToBandstop, ToHighpass, ToLowpass

FILTERS = [
    pc.AnalogFilter([2j, -2j], [-0.5, -0.2 + 1j, -0.2 - 1j], 3),
    pc.AnalogFilter([0, 0, 1.5], [-30, -1, -1, -2], -1),
    pc.AnalogFilter([-1, -3], [0], 1),
]
F = np.array([0.03, 0.7, 2.2, 9.0, 45.0])


@pytest.mark.parametrize("filt", FILTERS)
@pytest.mark.parametrize(
    ("step", "omega"),
    [
        (ToLowpass(5), F / 5),
        (ToHighpass(5), -5 / F),
        (ToBandpass(low=1, high=4), (F**2 - 4) / (3 * F)),
        (ToBandpass(low=1e-6, high=1e6), (F**2 - 1) / ((1e6 - 1e-6) * F)),
        (ToBandstop(center=2, bandwidth=3), 3 * F / (4 - F**2)),
        (Bilinear(100), 200 * np.tan(np.pi * F / 100)),
        (Bilinear(100, prewarp=9), math.tau * 9 * np.tan(np.pi * F / 100) / math.tan(0.09 * math.pi)),
    ],
)
def test_substitution(filt, step, omega):
    np.testing.assert_allclose((filt | step).response(F), filt.response(omega / math.tau), rtol=1e-11)


def test_a_zero_at_twice_the_rate_becomes_a_delay():
    filt = pc.AnalogFilter([2], [-2], 1) | Bilinear(1)
    assert filt == pc.DigitalFilter([], [0], -1, fs=1)


def test_prewarp_is_below_nyquist():
    with pytest.raises(pc.SpecError, match=r"prewarp.*fs/2"):
        Bilinear(100, prewarp=50)
