import subprocess
import sys
import tomllib
import zipfile

import pandas as pd
import pytest
from running import NMSE, ROOT, Folder, command

pytestmark = pytest.mark.system


def test_a_wheel_and_a_git_url_install_the_whole_workflow(tmp_path, finished):
    for name, source in (("wheel", ROOT), ("git", f"git+{ROOT.as_uri()}")):
        command("pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", tmp_path / name, source)
    (wheel,), (from_git,) = (list((tmp_path / name).iterdir()) for name in ("wheel", "git"))
    with zipfile.ZipFile(wheel) as built, zipfile.ZipFile(from_git) as committed:
        assert set(built.namelist()) == set(committed.namelist())

    environment = tmp_path / "new énv"
    command("venv", "--without-pip", environment)
    python = environment / "bin" / "python"
    pins = ["--constraint", ROOT / "requirements.txt"]
    subprocess.run(
        [
            sys.executable,
            "-m",
            "pip",
            "--python",
            python,
            "install",
            "--quiet",
            "--no-compile",
            *pins,
            wheel,
        ],
        check=True,
    )

    folder = Folder(tmp_path / "elsewhere")
    for words in (["init"], ["run", "--config", "settings.yaml"]):
        subprocess.run([environment / "bin" / "polardict", *words], cwd=folder.path, check=True)
    assert folder.numbers() == finished.numbers()
    assert folder.figures() == finished.figures()
    # The installed code is the checkout's, so the checkout finds nothing to redo.
    assert folder.ran(folder.run) == {}


def test_the_oldest_declared_versions_install_together_and_run(tmp_path, finished):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    floors = [need.replace(">=", "==") for need in project["dependencies"]]
    command("venv", "--without-pip", tmp_path / "env")
    python = tmp_path / "env" / "bin" / "python"
    command("pip", "--python", python, "install", "--quiet", "--no-compile", *floors, ROOT)
    folder = Folder(tmp_path / "run")
    words = [python, "-m", *folder.words("--", NMSE, "results/figures/fig4_surface.pdf")]
    subprocess.run(words, cwd=folder.path, check=True)
    pd.testing.assert_frame_equal(folder.table("nmse"), finished.table("nmse"), atol=0.01)
