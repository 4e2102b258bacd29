import shutil
import subprocess

import numpy as np
import pytest
from scipy import signal
from scipy.io import wavfile

import polecraft as pc
from polecraft.testing import check_exporter

FS = 48_000
FILTERS = {
    "elliptic": pc.lowpass("elliptic", order=7, cutoff=4000, ripple_db=0.5, attenuation_db=60, fs=FS),
    "rumble": pc.highpass("linkwitz_riley", order=8, cutoff=30, fs=FS),
    "delayed": pc.DigitalFilter([], [0.5], 0.5, FS),
    "odd taps": pc.FirFilter(signal.firwin(101, 3000, fs=FS), FS),
    "lopsided taps": pc.FirFilter([-0.5, 0.25, 1e-7, 0.125], FS),
    "one tap": pc.FirFilter([-0.5], FS),
}


def run(program, subject, x, folder, rate=FS):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    wavfile.write(folder / "in.wav", rate, x)
    text = pc.export(subject, program)
    (folder / "effects").write_text(text)
    commands = {
        "sox": ["sox", "-D", "in.wav", "-r", str(FS), "out.wav", "--effects-file", "effects"],
        "ffmpeg": ["ffmpeg", "-nostdin", "-v", "error", "-i", "in.wav", "-af", text, "-c:a", "pcm_f64le", "out.wav"],
    }
    subprocess.run(commands[program], cwd=folder, check=True, capture_output=True, timeout=60)
    found, y = wavfile.read(folder / "out.wav")
    assert found == FS
    return y


@pytest.mark.parametrize("program", ["sox", "ffmpeg"])
@pytest.mark.parametrize("name", FILTERS)
def test_the_program_runs_the_filter(name, program, tmp_path):
    filt = FILTERS[name]
    x = np.random.default_rng(1).uniform(-0.3, 0.3, (6000, 2))
    taps = isinstance(filt, pc.FirFilter)
    wanted = signal.lfilter(filt.taps, [1.0], x, axis=0) if taps else signal.sosfilt(filt.sos, x, axis=0)
    # SoX passes 32-bit integers between its effects.
    np.testing.assert_allclose(
        run(program, filt, x, tmp_path), wanted, rtol=0, atol=1e-8 if program == "sox" else 1e-10
    )


@pytest.mark.parametrize("program", ["sox", "ffmpeg"])
def test_a_file_at_another_rate_keeps_the_cutoff(program, tmp_path):
    x = 0.5 * np.sin(2 * np.pi * 1000 * np.arange(8000) / 16_000)
    y = run(program, pc.lowpass("linkwitz_riley", order=4, cutoff=1000, fs=FS), x, tmp_path, rate=16_000)
    assert np.sqrt(2 * np.mean(y[4800:14_400] ** 2)) == pytest.approx(0.25, rel=1e-3)


@pytest.mark.parametrize("program", ["sox", "ffmpeg"])
def test_what_cannot_run_is_refused_or_flagged(program):
    with pytest.raises(pc.SpecError, match="analog"):
        pc.export(pc.lowpass("butterworth", order=2, cutoff=100), program)
    with pytest.raises(pc.SpecError, match="needs a filter"):
        pc.export("lp.json", program)
    with pytest.warns(pc.PolecraftWarning, match="unstable"):
        pc.export(pc.DigitalFilter([], [1.5], 1, FS), program)


@pytest.mark.parametrize("program", ["sox", "ffmpeg"])
def test_the_exporter_conforms(program):
    check_exporter(program)
