"""Imports point one way."""

import ast
import graphlib
import subprocess
import sys

import pytest
from running import ROOT

PACKAGE = ROOT / "src" / "polardict"
# A package may import those on earlier lines, and none beside it.
LAYERS = [
    {"base"},
    {"model"},
    {"propagation"},
    {"quality"},
    {"designs"},
    {"estimation"},
    {"simulation"},
    {"exchange"},
    {"config"},
    {"tables"},
    {"figures"},
    {"report"},
    {"leaderboard"},
    {"cluster"},
    {"pipeline"},
    {"cli"},
]
RANKS = {package: rank for rank, layer in enumerate(LAYERS) for package in layer}
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path
    for path in PACKAGE.glob("*/**/*.py")
}


def imported(module):
    """The modules that one imports anywhere in its text, by absolute or relative name."""
    names = set()
    for node in ast.walk(ast.parse(MODULES[module].read_bytes())):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            home = module.split(".")[: -node.level] if node.level else []
            home = ".".join([*home, *filter(None, [node.module])])
            names |= {home, *(f"{home}.{alias.name}" for alias in node.names)}
    return names


def test_the_root_holds_only_the_layers():
    assert {path.name for path in PACKAGE.glob("*.py")} == {"__init__.py", "__main__.py"}
    assert {name.split(".")[1] for name in MODULES} <= set(RANKS)


def test_each_package_imports_only_from_below():
    upward = [
        (module, other)
        for module in MODULES
        for other in imported(module) & MODULES.keys()
        for own, its in [(module.split(".")[1], other.split(".")[1])]
        if own != its and RANKS[its] >= RANKS[own]
    ]
    assert upward == []


def test_no_modules_import_each_other():
    graph = {module: imported(module) & MODULES.keys() for module in MODULES}
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(MODULES)


@pytest.mark.parametrize(
    ("library", "allowed"),
    [("snakemake", {"pipeline", "cli"}), ("matplotlib", {"figures"})],
)
def test_only_its_own_layers_know_a_library(library, allowed):
    assert {
        module.split(".")[1]
        for module in MODULES
        if library in {n.partition(".")[0] for n in imported(module)}
    } <= allowed


def test_a_monte_carlo_job_starts_without_the_heavy_libraries():
    words = [sys.executable, "-X", "importtime", ROOT / "scripts" / "simulate.py", "--help"]
    lines = subprocess.run(words, capture_output=True, text=True, check=True).stderr.splitlines()
    loaded = {line.rpartition("|")[2].strip() for line in lines}
    assert "polardict.config.experiments" in loaded
    assert loaded.isdisjoint({"pandas", "pydantic", "matplotlib", "snakemake"})
