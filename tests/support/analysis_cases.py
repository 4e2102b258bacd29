"""Filters for the tests of the analyses, and their responses in extended precision."""

import math

import mpmath
import numpy as np
from scipy import signal

import polecraft as pc

TAU = math.tau
HALF_POWER = 10 * math.log10(2)
ELLIPTIC = {"ripple_db": 1, "attenuation_db": 80}


def unit(family, order, **fields):
    """An analog lowpass with its edge at 1 rad/s."""
    return pc.lowpass(family, order=order, cutoff=pc.rad(1), **fields)


def band(make, family, order, **fields):
    """Paarmann's band filters: 200 rad/s wide, at 1000 rad/s."""
    return make(family, order=order, center=pc.rad(1000), bandwidth=pc.rad(200), **fields)


def every_kind():
    """Analog, IIR and FIR, in all four bands."""
    places = {"lowpass": 1000, "highpass": 1000, "bandpass": (800, 1500), "bandstop": (800, 1500)}
    for name, edges in places.items():
        where = {"cutoff": edges} if edges == 1000 else {"low": edges[0], "high": edges[1]}
        for fs in (None, 8000):
            yield name, getattr(pc, name)("elliptic", order=3, fs=fs, **where, **ELLIPTIC)
        yield name, pc.FirFilter(signal.firwin(101, edges, pass_zero=name, window=("kaiser", 8), fs=8000), 8000)


def _roots(filt):
    gain = mpmath.ldexp(filt.exact_gain.mantissa, filt.exact_gain.exponent)
    return [mpmath.mpc(z) for z in filt.zeros.tolist()], [mpmath.mpc(p) for p in filt.poles.tolist()], gain


@mpmath.workdps(80)
def exact_time_response(filt, times, step):
    """By partial fractions, which is safe with 80 digits. The poles must be distinct, and the times above 0."""
    zeros, poles, gain = _roots(filt)
    poles += [mpmath.mpc(1 if filt.fs else 0)] * step
    residues = [
        gain * mpmath.fprod(p - z for z in zeros) / mpmath.fprod(p - q for q in poles if q is not p) for p in poles
    ]

    def mode(pole, time):
        return pole ** (round(time * filt.fs) - 1 + step) if filt.fs else mpmath.exp(pole * time)

    terms = list(zip(residues, poles, strict=True))
    return np.array([float(mpmath.fsum(r * mode(p, t) for r, p in terms).real) for t in np.asarray(times).tolist()])


@mpmath.workdps(60)
def exact_group_delay(filt, frequency):
    """By a difference of the phase over a tiny step."""
    zeros, poles, _ = _roots(filt)

    def response(f):
        x = mpmath.expjpi(2 * f / filt.fs) if filt.fs else 2j * mpmath.pi * f
        return mpmath.fprod(x - z for z in zeros) / mpmath.fprod(x - p for p in poles)

    f, step = mpmath.mpf(frequency), mpmath.mpf(frequency) * 1e-25
    return float(-mpmath.arg(response(f + step) / response(f)) / (2 * mpmath.pi * step))
