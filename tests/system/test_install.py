import subprocess
import sys
import zipfile

import pytest
from running import ROOT, Folder, command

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
