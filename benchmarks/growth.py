"""Time and memory at ten times the usual size, and how fast input past each limit is refused."""

import subprocess
import sys
import tempfile

MEMORY_CAP = 2 << 30

# Each job runs in a new process: once small to load what it needs, twice timed, and once with allocations traced.
_GROWTH = """
import timeit, tracemalloc, numpy as np, polecraft as pc
filt = pc.lowpass("butterworth", order=16, cutoff=0.1, fs=2)
def prepare(n):
    {prepare}
def job(n, x):
    {job}
job({small}, prepare({small}))
x = prepare({n})
took = min(timeit.repeat(lambda: job({n}, x), number=1, repeat=2))
tracemalloc.start(); job({n}, x)
print(f"{{took * 1e3:,.1f}} ms, {{tracemalloc.get_traced_memory()[1] / 1e6:,.1f}} MB")
"""
_WAV = (
    "import soundfile; pc.save(pc.lowpass('butter', order=16, cutoff=2e3, fs=48e3), 'f.json'); "
    "soundfile.write('in.wav', np.random.default_rng(0).uniform(-0.3, 0.3, n), 48000)"
)
JOBS = (
    ("Chebyshev I from a spec, with sections; order", 40, "pass",
     "pc.design(pc.Spec(0.2, 0.2 + 7 / n**2, 1, 60, fs=2), 'cheby1', order=n).sos"),
    ("Papoulis by cutoff; order", 10, "pass", "pc.lowpass('papoulis', order=n, cutoff=1)"),
    ("equiripple; taps", 800, "pass",
     "pc.fir('equiripple', numtaps=n + 1, bands=[(0, 0.2), (0.2 + 3 / n, 0.5)], gains=[1, 0], fs=1)"),
    ("`check` of an FIR filter; taps", 800, "return pc.lowpass('window', order=n, cutoff=0.3, fs=2)",
     "pc.check(x, pc.Spec(0.2, 0.4, 1, 40, fs=2))"),
    ("`apply`, order 16; samples", 4_000_000, "return np.random.default_rng(0).standard_normal(n)", "filt.apply(x)"),
    ("`polecraft apply` on a WAV file; samples", 4_000_000, _WAV,
     "from polecraft.cli import main; main('apply f.json in.wav out.wav'.split(), standalone_mode=False)"),
)  # fmt: skip

_LIMIT = """
import resource, time
resource.setrlimit(resource.RLIMIT_AS, ({cap}, {cap}))
import numpy as np, polecraft as pc
start = time.perf_counter()
try:
    {job}
except pc.PolecraftError as error:
    print(f"{{type(error).__name__}} in {{time.perf_counter() - start:.2f}} s")
else:
    print("NOT REFUSED")
"""
LIMITS = (
    ("order 10⁹", "pc.lowpass('butterworth', order=10**9, cutoff=1)"),
    ("a spec that needs order 7 million", "pc.design(pc.Spec(1, 1.000001, 1, 60), 'butterworth')"),
    ("a spec past Bessel's reach", "pc.design(pc.Spec(10, 15, 0.1, 60, fs=1000), 'bessel')"),
    ("a spec past Papoulis's highest order", "pc.design(pc.Spec(1, 1.0001, 1, 60), 'papoulis')"),
    ("elliptic roots too close for float64", "pc.lowpass('ellip', order=99, cutoff=1, ripple_db=1, attenuation_db=30)"),
    ("a million poles", "pc.AnalogFilter([], -np.ones(10**6), 1)"),
    ("the roots of a million taps", "pc.FirFilter(np.ones(10**6), fs=2).zeros"),
    ("equiripple of 10⁹ taps", "pc.fir('equiripple', numtaps=10**9, bands=[(0, 1), (2, 3)], gains=[1, 0], fs=6)"),
    ("a spec that needs 10⁹ taps", "pc.design(pc.Spec(0.2, 0.2 + 1e-8, 1, 60, fs=2), 'window')"),
    ("a file with no end", "pc.load('/dev/zero')"),
)  # fmt: skip


def _run(code):
    with tempfile.TemporaryDirectory() as folder:
        result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=folder)
    return (result.stderr if result.returncode else result.stdout).strip().rpartition("\n")[2]


def table():
    yield "Job; what grows", "Size", "At that size", "At ten times"
    for name, size, prepare, job in JOBS:
        runs = (_GROWTH.format(prepare=prepare, job=job, n=n, small=size - 2) for n in (size, 10 * size))
        yield name, f"{size:,}", *map(_run, runs)


def limits():
    yield "Input", f"Outcome under a cap of {MEMORY_CAP >> 30} GB"
    for name, job in LIMITS:
        yield name, _run(_LIMIT.format(cap=MEMORY_CAP, job=job))
