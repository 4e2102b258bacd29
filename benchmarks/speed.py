"""Speed, as the peer's time over polecraft's. The two take turns, and every call has new input."""

import itertools
import statistics
import subprocess
import sys
import time

import numpy as np
import peers
from scipy import signal

import polecraft as pc


def race(ours, theirs, calls=1, rounds=9, prepare=lambda step: step):
    """polecraft's median time a call, and the median ratio. The first round warms both up and is dropped."""
    steps, times = itertools.count(), []
    for _ in range(rounds + 1):
        inputs = [prepare(next(steps)) for _ in range(calls)]
        pair = []
        for function in (ours, theirs):
            start = time.perf_counter()
            for value in inputs:
                function(value)
            pair.append((time.perf_counter() - start) / calls)
        times.append(pair)
    own = statistics.median(first for first, _ in times[1:])
    return f"{own * 1e3:.3g} ms", f"{statistics.median(second / first for first, second in times[1:]):.2f}"


def designs():
    yield (
        "elliptic from a spec, checked, with sections",
        "`iirdesign`",
        *race(
            lambda i: pc.design(pc.Spec(4000 + i / 1000, 4500, 0.5 + i / 1e6, 60, fs=48_000), "elliptic").sos,
            lambda i: signal.iirdesign(4000 + i / 1000, 4500, 0.5 + i / 1e6, 60, fs=48_000, output="sos"),
            calls=100,
            rounds=21,
        ),
    )
    yield (
        "Butterworth of order 8, with sections",
        "`butter`",
        *race(
            lambda i: pc.lowpass("butterworth", order=8, cutoff=1000 + i, fs=48_000).sos,
            lambda i: signal.butter(8, 1000 + i, fs=48_000, output="sos"),
            calls=100,
            rounds=21,
        ),
    )

    def process(code):
        return lambda i: subprocess.run([sys.executable, "-c", code % (4000 + i)], check=True)

    yield (
        "new process: import and design",
        "`iirdesign`",
        *race(
            process("import polecraft as pc; pc.design(pc.Spec(%d, 4500, 0.5, 60, fs=48000), 'elliptic').sos"),
            process("from scipy import signal; signal.iirdesign(%d, 4500, 0.5, 60, fs=48000, output='sos')"),
        ),
    )
    yield (
        "Hamming window, 101 taps",
        "`firwin`",
        *race(
            lambda i: pc.lowpass("window", order=100, cutoff=1000 + i, window="hamming", fs=48_000).taps,
            lambda i: signal.firwin(101, 1000 + i, fs=48_000),
            calls=20,
        ),
    )


def race_remez(numtaps, peer):
    return race(
        lambda bands: peers.by_polecraft(numtaps, *bands),
        lambda bands: peer(numtaps, *bands),
        rounds=3,
        prepare=lambda i: peers.edges(numtaps, 50, 0.2 + i / 1e4),
    )


def equiripple():
    yield "equiripple, 101 taps", "`remez`", *race_remez(101, peers.by_scipy)
    for numtaps in (101, 2001):
        result = peers.limited(race_remez, numtaps, peers.by_pm_remez, seconds=90)
        yield f"equiripple, {numtaps} taps", "pm-remez", *(result or ("", "the peer is missing, failed or timed out"))


def filtering():
    filt = pc.lowpass("butterworth", order=16, cutoff=2000, fs=48_000)
    sos, rng = filt.sos, np.random.default_rng(0)
    for name, shape, axis in (
        ("1 channel", (4_000_000,), 0),
        ("64 channels in rows", (64, 62_500), 1),
        ("64 channels in columns", (62_500, 64), 0),
    ):
        yield (
            f"order 16, 4 million samples, {name}",
            "`sosfilt`",
            *race(
                lambda x, axis=axis: filt.apply(x, axis=axis),
                lambda x, axis=axis: signal.sosfilt(sos, x, axis=axis),
                prepare=lambda _, shape=shape: rng.standard_normal(shape),
            ),
        )
    stream, state = filt.stream(), np.zeros((8, 2))
    yield (
        "order 16, a block of 64 samples",
        "`sosfilt`",
        *race(
            stream.process,
            lambda x: signal.sosfilt(sos, x, zi=state),
            calls=1000,
            prepare=lambda _: rng.standard_normal(64),
        ),
    )


def table():
    yield "Job", "Peer", "Time", "Times as fast"
    yield from designs()
    yield from equiripple()
    yield from filtering()
