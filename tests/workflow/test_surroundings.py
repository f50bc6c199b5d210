"""Environments other than a developer's."""

import subprocess
import sys

from running import Folder

WITHOUT = """
import sys
sys.modules.update(dict.fromkeys(sys.argv[1].split()))
from polardict.cli.main import main
sys.exit(main(sys.argv[2:]))
"""
NOT_ON_WINDOWS = "fcntl resource pwd grp termios"


def without(modules, *words, cwd):
    words = [sys.executable, "-c", WITHOUT, modules, *map(str, words)]
    return subprocess.run(words, cwd=cwd, capture_output=True, text=True, check=False)


def test_an_inherited_environment_and_an_unusable_home_change_nothing(tmp_path, finished):
    folder, figure = Folder(tmp_path), "figures/fig3_example_grid.png"
    (tmp_path / "home").write_text("a file, so that not even root can write below it")
    (tmp_path / "matplotlibrc").write_text("lines.linewidth: 9\nsavefig.bbox: tight\n")
    folder.environment |= {
        "HOME": str(tmp_path / "home"),
        "MPLBACKEND": "module://matplotlib_inline.backend_inline",
        "MATPLOTLIBRC": str(tmp_path / "matplotlibrc"),
        "SNAKEMAKE_PROFILE": "another-projects-cluster",
        "PYTHONWARNINGS": "default",
    }
    folder.environment.pop("XDG_CACHE_HOME", None)
    folder.run("--", f"results/{figure}")
    assert (folder.results / figure).read_bytes() == (finished.results / figure).read_bytes()


def test_on_windows_run_says_what_it_needs_and_the_rest_works(rerun):
    refused = without(NOT_ON_WINDOWS, "run", cwd=rerun.path)
    assert (refused.returncode, refused.stderr.count("\n")) == (1, 1)
    assert "WSL" in refused.stderr
    settings = ["--config", "settings.yaml"]
    for words in (
        ["store", "list"],
        ["store", "prune"],
        ["design", *settings, "--design", "cui_dai", "-o", "grid.mat"],
        ["evaluate", "grid.mat", *settings, "--alone"],
    ):
        result = without(NOT_ON_WINDOWS, *words, cwd=rerun.path)
        assert result.returncode == 0, result.stderr


def test_slurm_without_its_plugin_names_the_extra(tmp_path):
    refused = without("snakemake_executor_plugin_slurm", "run", "--slurm", cwd=tmp_path)
    assert refused.returncode == 1
    assert refused.stderr.endswith("pip install 'polardict[slurm]'\n")


def test_a_wrong_flag_for_snakemake_gets_one_line(tmp_path):
    refused = Folder(tmp_path).run("--", "--no-such-flag", check=False)
    assert refused.stderr == "error: unrecognized arguments: --no-such-flag\n"
