"""Right answers on the same seeded work. SciPy is asked for sections, and judges the results of both."""

import warnings

import numpy as np
import peers
from scipy import signal

import polecraft as pc

FAMILIES = ("butter", "cheby1", "cheby2", "ellip")
ALLOWANCE_DB = 1e-3


def attempt(function, *arguments, **options):
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            return function(*arguments, **options)
        except Exception:
            return None


def gain_db(rows, freqs):
    with np.errstate(all="ignore"):
        return sum(20 * np.log10(np.abs(signal.freqz(b, a, freqs, fs=2)[1]) + 1e-300) for b, a in rows)


def meets(rows, spec):
    crowded = (1 - np.cos(np.linspace(0, np.pi, 2000))) / 2
    passband, stopband = (
        gain_db(rows, np.concatenate([low + (high - low) * crowded for low, high in bands]))
        for bands in (spec.passbands, spec.stopbands)
    )
    return bool(
        abs(passband.max()) <= spec.ripple_db
        and np.ptp(passband) <= spec.ripple_db + ALLOWANCE_DB
        and passband.max() - stopband.max() >= spec.attenuation_db - ALLOWANCE_DB
    )


def halves(sos):
    return [(row[:3], row[3:]) for row in sos]


def random_spec(rng, band):
    steps = 1 + 10 ** np.array([rng.uniform(-1, 0.3), rng.uniform(-1.5, 1.5), rng.uniform(-1, 0.3)])
    edges = np.arctan(10 ** rng.uniform(-2.8, 0) * np.cumprod([1, *steps])) * 2 / np.pi
    passband, stopband = [(0, 1), (1, 0), ([1, 2], [0, 3]), ([0, 3], [1, 2])][band]
    return pc.Spec(edges[passband], edges[stopband], 10 ** rng.uniform(-2, 0.47), rng.uniform(20, 150), fs=2)


def iir(count=400):
    rng = np.random.default_rng(0)
    met, least, quiet = np.zeros((3, 2), dtype=int)
    for index in range(count):
        spec, family = random_spec(rng, index % 4), FAMILIES[index // 4 % 4]
        figures = spec.passband, spec.stopband, spec.ripple_db, spec.attenuation_db
        results = [
            attempt(lambda spec=spec, family=family: pc.design(spec, family).sos),
            attempt(signal.iirdesign, *figures, ftype=family, output="sos"),
        ]
        good = [sos is not None and meets(halves(sos), spec) for sos in results]
        orders = [np.count_nonzero(sos[:, 4:]) if ok else np.inf for sos, ok in zip(results, good, strict=True)]
        x = rng.standard_normal(4000)
        for side, sos in enumerate(results):
            if good[side]:
                met[side] += 1
                least[side] += orders[side] == min(orders)
                exact = signal.sosfilt(sos.astype(np.longdouble), x.astype(np.longdouble))
                quiet[side] += np.abs(signal.sosfilt(sos, x) - exact).max() < 1e-8
    yield f"IIR specs met by the sections, of {count}", *met, ""
    yield "... at the lower order of the two", *least, ""
    yield "... with rounding noise below 1e-8", *quiet, ""


def highest_orders():
    """The last order of a rising list before the first whose gain at the cutoff is wrong."""
    orders = (10, 20, 30, 40, 60, 80, 100, 150, 200, 300, 400, 500, 600, 800, 1000)
    half = 10 * np.log10(2)
    for name, family, cutoff, loss, fields, theirs in (
        ("Butterworth", "butter", 0.001, half, {}, signal.butter),
        ("Butterworth", "butter", 0.5, half, {}, signal.butter),
        ("Chebyshev I", "cheby1", 0.001, 1, {"ripple_db": 1}, lambda n, f, **k: signal.cheby1(n, 1, f, **k)),
        ("Chebyshev II", "cheby2", 0.5, 80, {"attenuation_db": 80}, lambda n, f, **k: signal.cheby2(n, 80, f, **k)),
        ("Bessel", "bessel", 0.2, half, {}, lambda n, f, **k: signal.bessel(n, f, norm="mag", **k)),
    ):

        def ours(order, cutoff, output, family=family, fields=fields):
            return getattr(pc.lowpass(family, order=order, cutoff=cutoff, fs=2, **fields), output)

        best = [0, 0]
        for side, function in enumerate((ours, theirs)):
            for order in orders:
                sos = attempt(function, order, cutoff, output="sos")
                if sos is None or not abs(gain_db(halves(sos), [cutoff])[0] + loss) < ALLOWANCE_DB:
                    break
                best[side] = order
        yield f"highest order: {name} at {cutoff:g} of Nyquist", *best, ""


def kaiser(count=100):
    rng, met = np.random.default_rng(1), np.zeros(2, dtype=int)
    for _ in range(count):
        edge, width = rng.uniform(0.05, 0.8), rng.uniform(0.02, 0.15)
        spec = pc.Spec(edge, edge + width, 10 ** rng.uniform(-2, 0), rng.uniform(30, 110), fs=2)
        deviation = np.tanh(spec.ripple_db * np.log(10) / 40)
        numtaps, beta = signal.kaiserord(max(spec.attenuation_db, -20 * np.log10(deviation)), width)
        theirs = signal.firwin(numtaps, edge + width / 2, window=("kaiser", beta))
        met += [meets([(taps, 1)], spec) for taps in (pc.design(spec, "window").taps, theirs)]
    yield f"Kaiser window specs met, of {count}", *met, ""


def near_optimum(taps, low, high):
    """Whether the error alternates often enough within 0.2 dB of its peak, which bounds the optimum from below."""
    if taps is None or not np.isfinite(taps).all():
        return False
    size, middle = 1 << 22, (len(taps) - 1) / 2
    freqs = np.fft.rfftfreq(size)
    amplitude = (np.fft.rfft(taps, size) * np.exp(2j * np.pi * freqs * middle)).real
    at_edges = np.cos(2 * np.pi * np.outer([low, high], np.arange(len(taps)) - middle)) @ taps
    error = np.concatenate([amplitude[freqs < low] - 1, at_edges - [1, 0], amplitude[freqs > high]])
    signs = np.sign(error[np.abs(error) >= np.abs(error).max() * 10 ** (-0.2 / 20)])
    return bool(np.count_nonzero(np.diff(signs)) >= (len(taps) + 1) // 2)


def equiripple():
    jobs = [(n, *peers.edges(n, level)) for n in (501, 2001, 4001, 8001) for level in (40, 80, 120)]
    designers = peers.by_polecraft, peers.by_scipy, peers.by_pm_remez
    counts = [sum(near_optimum(peers.limited(by, *job), *job[1:]) for job in jobs) for by in designers]
    yield f"equiripple, 501 to 8,001 taps, within 0.2 dB of the optimum in {peers.TIME_LIMIT} s, of 12", *counts


def table():
    yield "Work", "polecraft", "SciPy", "pm-remez"
    for part in (iir, highest_orders, kaiser, equiripple):
        yield from part()
