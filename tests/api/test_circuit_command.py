import json
from pathlib import Path

import pytest

import polecraft as pc


@pytest.fixture
def filt(cli):
    designed = pc.design(pc.Spec(1000, 2500, 1, 50), "chebyshev1", match="balanced")
    pc.save(designed, "lp.json")
    pc.save(pc.lowpass("butterworth", order=2, cutoff=1000, fs=8000), "digital.json")
    return designed


def test_each_file_is_the_export_that_its_suffix_names(cli, filt):
    result = cli("circuit lp.json ladder --source 0.6k --load open -o a.cir -o a.CSV -o a.svg")
    circuit = pc.realize(filt, "ladder", source=600, load=None)
    assert str(circuit) in result.stdout
    for name, exporter in (("a.cir", "spice"), ("a.CSV", "parts"), ("a.svg", "schematic")):
        assert Path(name).read_text(encoding="utf-8") == pc.export(circuit, exporter)


def test_the_options_choose_the_realizer(cli, filt):
    assert "op-amp cascade" in cli("circuit lp.json").stdout
    assert "LC ladder" in cli("circuit lp.json --load 75").stdout
    assert "LC ladder" in cli("circuit lp.json --set first=series").stdout


def test_json_holds_the_same_figures_as_python(cli, filt):
    options = "--series E96 --topology mfb --gain-bandwidth 10MHz --tolerance 1%,C=2% --trials 200 --seed 4"
    data = json.loads(cli(f"circuit lp.json active {options} --sensitivities --json").stdout)
    circuit = pc.realize(filt, "active", series="E96", topology="mfb", gain_bandwidth=1e7)
    study = circuit.monte_carlo(200, tolerance={"R": 0.01, "C": 0.02}, seed=4)
    assert {part["name"]: part["value"] for part in data["parts"]} == circuit.values
    assert data["compliance"]["ok"] is True
    assert data["sensitivities"] == circuit.sensitivities().worst
    assert 0 < data["monte_carlo"]["yield_fraction"] == study.yield_fraction < 1


def test_the_report_shows_the_run_that_was_asked_for(cli, filt):
    result = cli("circuit lp.json ladder --tolerance 2% --trials 77 --envelope e.png --report r.html")
    study = pc.realize(filt, "ladder").monte_carlo(77, tolerance=0.02)
    page = Path("r.html").read_text(encoding="utf-8")
    assert str(study) in result.stdout
    assert all(
        text in page for text in ("77, tolerance 2%", f"{study.yield_fraction:.1%}", "<svg", "L2", "sensitivity")
    )
    assert Path("e.png").read_bytes().startswith(b"\x89PNG")


def test_a_lost_spec_is_a_warning(cli, filt):
    result = cli("circuit lp.json ladder --inductor-q 3")
    assert result.exit_code == 0
    assert "misses the spec" in result.stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("digital.json", "analog"),
        ("missing.json", "missing.json"),
        ("lp.json lader", "ladder"),
        ("lp.json active --load 50", "--load does not apply"),
        ("lp.json --load 50 --set load=75", "both give load"),
        ("lp.json --source fifty", "fifty"),
        ("lp.json --series E13", "E13"),
        ("lp.json --tolerance 5", "5% is 0.05"),
        ("lp.json --tolerance R=much", "much"),
        ("lp.json --envelope e.txt", ".png"),
        ("lp.json -o lp.json", "overwrite"),
        ("lp.json -o nowhere/a.csv", "nowhere"),
    ],
)
def test_a_mistake_is_one_message_and_no_file(cli, filt, line, message):
    result = cli(f"circuit -o a.cir {line}")
    assert result.exit_code != 0
    assert message in result.stderr
    assert sorted(path.name for path in Path().iterdir()) == ["digital.json", "lp.json"]
