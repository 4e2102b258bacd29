import json
import math
from pathlib import Path

import pytest

import polecraft as pc

ELLIPTIC = "design elliptic --pass 4k --stop 4.5k --ripple 0.5 --atten 60 --fs 48k"


def test_design_prints_and_saves(cli):
    result = cli(f"{ELLIPTIC} -o lp.json")
    filt = pc.design(pc.Spec(4000, 4500, 0.5, 60, fs=48_000), "elliptic")
    assert pc.load("lp.json") == filt
    for text in ("order", "0.5000 dB", "60.0000 dB", repr(filt.sos[0, 4].item())):
        assert text in result.stdout
    data = json.loads(cli(f"{ELLIPTIC} --json").stdout)
    assert (data["order"], data["ok"], data["sos"]) == (8, True, filt.sos.tolist())
    assert "elliptic" in cli("analyze lp.json").stdout


def test_design_writes_a_report(cli):
    assert cli(f"{ELLIPTIC} -o lp.json --report lp.html").exit_code == 0
    assert sorted(path.name for path in Path().iterdir()) == ["lp.html", "lp.json"]
    assert "pc.design" in Path("lp.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("text", "hertz"),
    [
        ("4500", 4500),
        ("4.5k", 4500),
        ("'4.5 kHz'", 4500),
        ("2.4GHz", 2.4e9),
        ("1e3rad/s", 1000 / math.tau),
        ("5mHz", 0.005),
    ],
)
def test_frequencies(cli, text, hertz):
    cli(f"design butter --order 2 --cutoff {text} -o f.json")
    assert pc.load("f.json") == pc.lowpass("butterworth", order=2, cutoff=hertz)


def test_bands_and_fields(cli):
    cli("design cheby1 --band bandpass --order 4 --cutoff 300,3.4k --ripple 1dB --fs 8k -o f.json")
    assert pc.load("f.json") == pc.bandpass("chebyshev1", order=4, low=300, high=3400, ripple_db=1, fs=8000)
    cli("design bessel --band bandstop --order 2 --center 50 --bandwidth 4 --set norm=phase -o f.json")
    assert pc.load("f.json") == pc.bandstop("bessel", order=2, center=50, bandwidth=4, norm="phase")


def test_plugins(cli):
    assert "attenuation_db" in cli("plugins").stdout
    listing = json.loads(cli("plugins --json").stdout)
    assert [entry["name"] for entry in listing["families"]] == list(pc.registry.families)
    assert listing["problems"] == []


def test_every_command_has_help(cli):
    names = [line.split()[0] for line in cli("--help").stdout.partition("Commands:\n")[2].splitlines()]
    assert "design" in names
    assert all(cli(f"{name} --help").exit_code == 0 for name in names)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("desing elliptic", "did you mean 'design'"),
        ("design eliptic --order 2 --cutoff 1", "did you mean 'elliptic'"),
        ("design elliptic", "give a spec"),
        ("design elliptic --pass 1 --stop 2", "--ripple and --atten"),
        ("design butter --order 2 --cutoff four", "cannot read 'four'"),
        ("design butter --order 2 --cutoff 1mhz", "MHz or mHz"),
        ("design butter --order 2.5 --cutoff 1", "--order"),
        ("design butter --order 2 --cutoff 1,2", "--band bandpass"),
        ("design butter --order 2 --cutoff 1 --set x", "FIELD=VALUE"),
        ("design butter --order 2 --cutoff 1 --set order=3", "no field"),
        (f"{ELLIPTIC} --band highpass", "describe a lowpass"),
        (f"{ELLIPTIC} --cutoff 1", "--cutoff"),
        (f"{ELLIPTIC} --fs 8k -o f.json", "fs/2"),
        (f"{ELLIPTIC} -o nowhere/f.json", "cannot write"),
        (f"{ELLIPTIC} -o .", "folder"),
        (f"{ELLIPTIC} -o f.json --report nowhere/f.html", "cannot write"),
        (f"{ELLIPTIC} -o f --report ./f", "a file of its own"),
        ("analyze nothing.json", "nothing.json"),
    ],
)
def test_a_mistake_is_one_message(cli, line, message):
    result = cli(line)
    assert result.exit_code != 0
    assert message in result.stderr
    assert len(result.stderr.strip().splitlines()) == 1
    assert not result.stdout
    assert not list(Path().iterdir())
