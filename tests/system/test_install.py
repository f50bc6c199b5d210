import json
import subprocess
import sysconfig
import tomllib
import zipfile

import pandas as pd
import pytest
from running import ROOT, Folder, command, computed, scheduled

pytestmark = pytest.mark.system
DEPENDENCIES = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"][
    "dependencies"
]


def install(environment, *words):
    command("venv", "--without-pip", environment)
    python = environment / "bin" / "python"
    command("pip", "--python", python, "install", "--quiet", "--no-compile", *words)
    return environment / "bin" / "polardict"


def test_a_wheel_and_a_git_url_install_the_checkouts_workflow(tmp_path, finished, rerun):
    for name, source in (("wheel", ROOT), ("git", f"git+{ROOT.as_uri()}")):
        command("pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", tmp_path / name, source)
    (wheel,), (from_git,) = (list((tmp_path / name).iterdir()) for name in ("wheel", "git"))
    with zipfile.ZipFile(wheel) as built, zipfile.ZipFile(from_git) as committed:
        assert set(built.namelist()) == set(committed.namelist())

    # The libraries are borrowed from this environment; the next test installs its own.
    polardict = install(tmp_path / "new énv", "--no-deps", wheel)
    (packages,) = tmp_path.glob("new énv/lib/*/site-packages")
    (packages / "libraries.pth").write_text(sysconfig.get_path("purelib"))

    def run(*words):
        subprocess.run([polardict, *words], cwd=rerun.path, check=True)

    run("init", "--example", "cui_dai", "example")
    run("benchmark", "paper", "--quick", "--estimator", "least_squares")
    assert (rerun.path / "leaderboard" / "paper.tex").exists()
    run("dataset", "-o", "pilots.npz", "--count", "2", "--config", "settings.yaml")
    run("estimate", "pilots.npz", "-o", "found.npz")
    chunk = next(rerun.results.glob("store/*/simulate/*.parquet")).relative_to(rerun.path)
    (rerun.path / chunk).unlink()
    ran = rerun.ran(lambda: run("run", "--config", "settings.yaml", "--", chunk))
    # The installed code is the checkout's, so it gives the same names and numbers.
    assert ran == {"simulate": 1}
    assert pd.read_parquet(rerun.path / chunk).equals(pd.read_parquet(finished.path / chunk))
    sources = json.loads((rerun.results / "store" / "sources.json").read_bytes())
    assert all(name.startswith(str(packages)) for name in sources)


def reruns_rightly(python, folder):
    """After a whole run: an edited copy, a touched input and a forced rule."""

    def run(*words):
        words = [python, "-m", *folder.words(*words)]
        return subprocess.run(words, cwd=folder.path, check=True, capture_output=True, text=True)

    numbers = folder.numbers()
    (folder.results / "tables" / "nmse.csv").write_text("edited")
    for path in folder.results.glob("store/*/grid/*"):
        path.touch()
    assert folder.ran(run) == {}
    assert folder.numbers() == numbers
    forced = scheduled(run("--dry-run", "--", "--forcerun", "simulate"))
    assert computed(forced) == {"simulate": 4}
    assert {"tables", "figure", "publish"} <= set(forced)


def test_the_oldest_declared_versions_install_together_and_run(tmp_path, finished):
    floors = [need.replace(">=", "==").removesuffix(",<10") for need in DEPENDENCIES]
    polardict, folder = install(tmp_path / "env", *floors, ROOT), Folder(tmp_path / "run")
    subprocess.run([polardict, *folder.words()[1:]], cwd=folder.path, check=True)
    pd.testing.assert_frame_equal(folder.table("nmse"), finished.table("nmse"), atol=0.01)
    assert folder.figures() == finished.figures()
    reruns_rightly(polardict.with_name("python"), folder)


def test_the_newest_snakemake_of_the_range_runs(tmp_path, rerun):
    (need,) = (need for need in DEPENDENCIES if need.startswith("snakemake"))
    python = install(tmp_path / "env", "--no-deps", need).with_name("python")
    (packages,) = tmp_path.glob("env/lib/*/site-packages")
    (packages / "libraries.pth").write_text(f"{sysconfig.get_path('purelib')}\n{ROOT / 'src'}")
    # Now that the borrowed libraries count as installed, only what they lack is added.
    command("pip", "--python", python, "install", "--quiet", need)
    # The report names Snakemake's version, so another one makes it again.
    subprocess.run([python, "-m", *rerun.words()], cwd=rerun.path, check=True)
    reruns_rightly(python, rerun)
