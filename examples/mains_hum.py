"""Take 50 Hz hum out of a signal sampled at 1 kHz, and write the filter as Q15 C code to hum.h."""

from pathlib import Path

import numpy as np

import polecraft as pc

FS = 1000

# The mains may drift by 0.2 Hz, and the signal matters up to 42 Hz and from 58 Hz.
spec = pc.Spec(passband=(42, 58), stopband=(49.8, 50.2), ripple_db=0.5, attenuation_db=40, fs=FS)
filt = pc.design(spec, "chebyshev2", match="balanced")  # the margin pays for rounding
fixed = pc.realize(filt, "fixed_point", bits=16, error_feedback=True)
print(filt, pc.check(fixed), sep="\n")
assert pc.check(fixed).ok

# The simulation gives the same bits as the C code.
t = np.arange(10 * FS) / FS
signal = 0.2 * np.sin(2 * np.pi * 7 * t) + 0.3 * np.sin(2 * np.pi * 50.1 * t)
cleaned = fixed.simulate(np.round(signal * 32767).astype(np.int16)) / 32767


def amplitude(samples, frequency):
    tail = slice(len(t) // 2, None)  # after the filter has settled
    window = np.hanning(len(t[tail]))
    return 2 * abs(np.sum(samples[tail] * window * np.exp(-2j * np.pi * frequency * t[tail]))) / window.sum()


for name, frequency in (("signal", 7), ("hum", 50.1)):
    print(f"{name}: {amplitude(signal, frequency):.4f} before, {amplitude(cleaned, frequency):.4f} after")
assert amplitude(cleaned, 50.1) < 0.3 / 100

Path("hum.h").write_text(pc.export(fixed, "c", name="hum", dtype="q15"))
print("wrote hum.h")
