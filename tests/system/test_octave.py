import re
import subprocess

import pytest
from running import ROOT, command

import polardict as pol

pytestmark = pytest.mark.system


def octave(code, folder):
    words = ["octave-cli", "--no-gui", "--norc", "--eval", code]
    result = subprocess.run(
        words, cwd=folder, capture_output=True, text=True, timeout=120, check=False
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


def test_the_manuals_lines_rebuild_the_matrix_in_octave(tmp_path):
    command(
        "polardict",
        "design",
        "--design",
        "level_curve",
        "--size",
        "4M",
        "-o",
        "dictionary.mat",
        cwd=tmp_path,
    )
    lines = re.search(
        r"```matlab\n(.*?)```",
        (ROOT / "docs" / "own-work.md").read_text(encoding="utf-8"),
        re.DOTALL,
    )[1]
    checks = """
        assert(size(d.W), [129, d.design.q]);
        assert(rebuilt, d.W, 1e-9);
        assert(isa(d.scenario.antennas, 'double') && ischar(d.conventions.phase_sign));
        U = conj(d.W).'; save('-v7', 'v7.mat', 'U'); save('-v6', 'v6.mat', 'U');
        csvwrite('w.csv', U); disp('checked')
    """
    assert "checked" in octave(lines + checks, tmp_path)
    expected = pol.load_dictionary(tmp_path / "dictionary.mat", pol.Scenario()).matrix(
        pol.Scenario()
    )
    for name in ("v7.mat", "v6.mat", "w.csv"):
        assert (
            abs(
                pol.load_dictionary(tmp_path / name, pol.Scenario(), conjugate=True).bare_matrix
                - expected
            ).max()
            < 1e-9
        )
