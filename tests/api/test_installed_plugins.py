"""Plugins as users get them: installed by pip, and found by a new process through their entry points."""

import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import polecraft as pc

ROOT = Path(__file__).parents[2]
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
MODULE = """
import attrs
import polecraft as pc

@attrs.frozen
class Family:
    corner: float = 1.0

    def prototype(self, order):
        return pc.AnalogFilter([], [-self.corner] * order, self.corner**order)

@pc.hookimpl
def polecraft_families():
    return {}
"""
SOURCES = {
    "fails_on_import": "import a_module_that_is_missing",
    "breaks_protocol": MODULE.format('{"sound_half": Family, "broken_half": dict}'),
    "usurper": MODULE.format('{"Butterworth": Family, "own_name": Family}'),
    "first_rival": MODULE.format('{"contested": Family, "first_only": Family}'),
    "second_rival": MODULE.format('{"contested": Family}'),
}
PROBE = """
import json, warnings
import polecraft as pc

found = {}
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    for name in "butterworth butter own_name sound_half contested first_only butterworth".split():
        try:
            found[name] = abs(pc.lowpass(name, order=4, cutoff=1).response(1)) ** 2
        except pc.PolecraftError as error:
            found[name] = f"{type(error).__name__}: {error}"
    found["listed"] = list(pc.registry.families)
found["warnings"] = [str(item.message) for item in caught if item.category is pc.PluginWarning]
print(json.dumps(found))
"""


def run(*arguments, sites=(), cwd=None):
    path = os.pathsep.join(map(str, sites))
    return subprocess.run(
        [sys.executable, *arguments], capture_output=True, text=True, cwd=cwd, env=os.environ | {"PYTHONPATH": path}
    )


def install(site, *projects):
    subprocess.run(
        [*PIP, "install", "--no-deps", "--no-build-isolation", "--no-index", "--target", site, *projects], check=True
    )


def wheel(folder, name):
    """Written directly, since a build takes seconds."""
    about = {
        "METADATA": f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n",
        "WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        "entry_points.txt": f"[polecraft]\n{name} = {name}\n",
        "RECORD": "",
    }
    with zipfile.ZipFile(path := folder / f"{name}-1.0-py3-none-any.whl", "w") as archive:
        archive.writestr(f"{name}.py", SOURCES[name])
        for file, text in about.items():
            archive.writestr(f"{name}-1.0.dist-info/{file}", text)
    return path


@pytest.fixture(scope="module")
def sites(tmp_path_factory):
    """Two folders of installed packages, with one of the rivals in each."""
    folder = tmp_path_factory.mktemp("plugins")
    install(folder / "most", *(wheel(folder, name) for name in SOURCES if name != "second_rival"))
    install(folder / "rest", wheel(folder, "second_rival"))
    return folder / "most", folder / "rest"


@pytest.fixture(scope="module")
def found(sites):
    return json.loads(run("-c", PROBE, sites=sites).stdout)


def warnings_of(found, package):
    return [message for message in found["warnings"] if package in message]


def test_a_plugin_that_fails_on_import_costs_one_warning(found):
    (warning,) = warnings_of(found, "fails_on_import")
    assert "a_module_that_is_missing" in warning
    assert found["first_only"] == pytest.approx(1 / 16)


def test_a_plugin_that_breaks_its_protocol_is_skipped_whole(found):
    (warning,) = warnings_of(found, "breaks_protocol")
    assert "has no method prototype" in warning
    assert "unknown family" in found["sound_half"]


def test_a_built_in_name_cannot_be_taken(found):
    assert [found["butterworth"], found["butter"], found["own_name"]] == pytest.approx([1 / 2, 1 / 2, 1 / 16])
    (warning,) = warnings_of(found, "usurper")
    assert "belongs to polecraft" in warning


def test_a_clash_is_an_error_on_use_that_names_both(found):
    assert re.match("PluginError: .*first_rival and second_rival", found["contested"])
    assert "contested" not in found["listed"]


def test_the_order_of_loading_changes_nothing(sites, found):
    assert json.loads(run("-c", PROBE, sites=sites[::-1]).stdout) == found


def test_the_command_line_reports_a_clash_without_a_traceback(sites):
    result = run(
        "-m", "polecraft", *["design", "contested", "--band", "lowpass", "--order", "2", "--cutoff", "1"], sites=sites
    )
    assert result.returncode
    assert "first_rival and second_rival" in result.stderr
    assert "Traceback" not in result.stderr


def test_a_file_opens_where_its_plugin_is_not_installed(sites, tmp_path):
    line = "design contested --band lowpass --order 3 --cutoff 1rad/s --set corner=2 -o saved.json"
    assert run("-m", "polecraft", *line.split(), sites=sites[1:], cwd=tmp_path).returncode == 0
    assert "contested" not in pc.registry.families
    filt = pc.load(tmp_path / "saved.json")
    assert filt.poles == pytest.approx([-2] * 3)
    assert (filt.recipe[0].name, filt.recipe[0].fields["corner"]) == ("contested", 2)
    assert "contested" in run("-m", "polecraft", "analyze", "saved.json", cwd=tmp_path).stdout


def test_the_tutorial_leads_from_an_empty_folder_to_a_conforming_family(tmp_path):
    page = (ROOT / "docs" / "plugins.md").read_text(encoding="utf-8")
    files = dict(re.findall(r"^`([\w.]+)`:\n\n```\w+\n(.*?)^```", page, re.MULTILINE | re.DOTALL))
    assert set(files) == {"polecraft_staggered.py", "pyproject.toml", "test_staggered.py"}
    project, elsewhere = tmp_path / "project", tmp_path / "elsewhere"
    project.mkdir()
    elsewhere.mkdir()
    for name, text in files.items():
        (project / name).write_text(text, encoding="utf-8")
    install(tmp_path / "site", project)
    shutil.copy(project / "test_staggered.py", elsewhere)
    result = run("-m", "pytest", "-q", sites=[tmp_path / "site"], cwd=elsewhere)
    assert "1 passed" in result.stdout, result.stdout
    line = re.search(r"^\$ polecraft (design .*)", page, re.MULTILINE)[1]
    assert run("-m", "polecraft", *line.split(), sites=[tmp_path / "site"], cwd=elsewhere).returncode == 0
