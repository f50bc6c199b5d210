"""Files that repeat one another stay in step."""

import ast
import re
import tomllib

import yaml
from packaging.requirements import Requirement
from running import ROOT

import polardict as pol
from polardict.config.regenerate import generated_files
from polardict.tables.names import TABLES

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def text(name):
    return (ROOT / name).read_text(encoding="utf-8")


def test_conda_and_pip_get_the_same_dependencies():
    listed = yaml.safe_load(text("environment.yml"))["dependencies"]
    everywhere = [need for need in PROJECT["dependencies"] if ";" not in need]
    assert listed == [f"python{PROJECT['requires-python']}", "pip", *everywhere]


def test_the_pins_meet_the_declared_ranges_and_name_no_host():
    needs = [*PROJECT["dependencies"], *PROJECT["optional-dependencies"]["slurm"]]
    assert "slurm" not in text("requirements.txt"), "`make` installs the plugin only on request"
    for system, machine in (("linux", "x86_64"), ("darwin", "x86_64"), ("darwin", "arm64")):
        place = {"sys_platform": system, "platform_machine": machine}
        pinned, declared = (
            [r for r in map(Requirement, lines) if not r.marker or r.marker.evaluate(place)]
            for lines in (text("requirements-test.txt").splitlines(), needs)
        )
        pins = {pin.name: str(pin.specifier).removeprefix("==") for pin in pinned}
        assert all(pins[need.name] in need.specifier for need in declared)
    assert set(text("requirements.txt").splitlines()) <= set(
        text("requirements-test.txt").splitlines()
    )
    assert "//" not in text("requirements-test.txt")


def test_generated_files_are_current():
    for path, expected in generated_files().items():
        # Users edit config.yaml to run their own scenario, so only its keys and comments count.
        values = r": [^#\n]*#" if path.name == "config.yaml" else "^$"
        assert re.sub(values, "", text(path)) == re.sub(values, "", expected), (
            "run `make generated`"
        )


def test_every_public_name_is_typed_and_documented():
    stub = ast.parse(text("src/polardict/__init__.pyi"))
    assert {a.name for node in stub.body for a in getattr(node, "names", ())} == set(pol.__all__)
    assert sorted(re.findall(r"\.\. auto\w+:: (\w+)", text("docs/api.md"))) == pol.__all__
    assert [name for name in TABLES if f"`{name}`" not in text("docs/results.md")] == []
    assert yaml.safe_load(text("CITATION.cff"))["version"] == pol.__version__
    assert f"\n## {pol.__version__}\n" in text("CHANGELOG.md")
