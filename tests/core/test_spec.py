import math

import numpy as np
import pytest

import polecraft as pc


@pytest.mark.parametrize(
    ("passband", "stopband", "band", "passbands", "stopbands"),
    [
        (1, 2, "lowpass", ((0, 1),), ((2, 5),)),
        (np.float32(2), np.int64(1), "highpass", ((2, 5),), ((0, 1),)),
        ([2, 3], (1, 4), "bandpass", ((2, 3),), ((0, 1), (4, 5))),
        (np.array([1, 4]), [2, 3], "bandstop", ((0, 1), (4, 5)), ((2, 3),)),
    ],
)
def test_the_band_is_inferred(passband, stopband, band, passbands, stopbands):
    spec = pc.Spec(passband, stopband, np.float64(1), np.array(40), fs=10)
    assert (spec.band, spec.passbands, spec.stopbands) == (band, passbands, stopbands)
    assert len({spec, pc.Spec(spec.passband, spec.stopband, 1, 40, 10.0)}) == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"passband": math.nan}, "passband.*nan"),
        ({"passband": -1}, "passband.*-1"),
        ({"stopband": math.inf, "fs": None}, "stopband.*inf"),
        ({"passband": "4k"}, "passband.*'4k'"),
        ({"passband": True}, "passband.*True"),
        ({"passband": 20}, "equal edge"),
        ({"passband": (1, 2, 3)}, "pair"),
        ({"passband": (1, 2)}, "both"),
        ({"passband": (3, 2), "stopband": (1, 4)}, "must rise"),
        ({"passband": (1, 3), "stopband": (2, 4)}, "inside"),
        ({"passband": (1, 2), "stopband": (3, 4)}, "inside"),
        ({"passband": 125, "stopband": 130}, "125 Hz.*fs/2 = 50"),
        ({"stopband": 50}, "fs/2"),
        ({"ripple_db": 0}, "ripple_db"),
        ({"ripple_db": None}, "ripple_db"),
        ({"ripple_db": 50}, "less than attenuation_db"),
        ({"attenuation_db": 1e6}, "attenuation_db"),
        ({"fs": -1}, "fs"),
    ],
)
def test_bad_specs_are_refused(change, message):
    with pytest.raises(pc.SpecError, match=message):
        pc.Spec(**{"passband": 10, "stopband": 20, "ripple_db": 1, "attenuation_db": 40, "fs": 100} | change)


def test_rad_converts_numbers_and_arrays():
    assert pc.rad(math.tau) == 1
    assert type(pc.rad(1)) is float
    assert pc.rad([0, 2 * math.tau]).tolist() == [0, 2]
    with pytest.raises(pc.SpecError, match="omega"):
        pc.rad("1k")
