import os
import re
import subprocess
import sys
from pathlib import Path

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


@pytest.mark.parametrize("form", ["-text", "-v7", "-v6", "-hdf5"])
def test_octaves_containers(tmp_path, form):
    scene = pol.Scenario(pol.LinearArray(8, 2, 20, 4))
    names = ("U", "S", "C", "mesh", "list", "G", "N")
    code = """
        [X, Y] = meshgrid(6:2:14, -3:2:3); mesh = struct('X', X, 'Y', Y, 'z', -4);
        G = int16([X(:), Y(:), -4 + 0 * X(:)]); r = 0:3;
        list = struct('x', num2cell(X(:)), 'y', num2cell(Y(:)));
        U = exp(-2j * pi * sqrt(X(:)'.^2 + (Y(:)' - (-3.5:3.5)' * 0.03).^2 + 16) / 0.015);
        S = sparse(U); C = {U(:, 1:7), U(:, 8:end)}; N = reshape(U, 8, 1, 20);
        about = {'two', ['abc'; 'def'], [], true}; f = @(t) t + r;
    """
    extra = ", 'f'" * (form == "-text")
    saves = [f"save('{form}', '{name}.mat', 'about', 'r'{extra}, '{name}');" for name in names]
    octave(code + "".join(saves), tmp_path)
    expected = pol.steering(scene, [[x, y, -4] for x in range(6, 15, 2) for y in (-3, -1, 1, 3)])
    for name in names:
        found = pol.load_dictionary(tmp_path / f"{name}.mat", scene)
        assert abs(found.matrix(scene) - expected).max() < 1e-9, name
        assert f"read {name}" in found.notes[0]


def test_the_manuals_round_trip_through_estimate(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    page = (ROOT / "docs" / "estimate.md").read_text(encoding="utf-8")
    pilots = """
        rand('seed', 1); randn('seed', 1);
        f = 28e9 + 0.4e9 / 16 * (-7.5:7.5); y = (-31.5:31.5)' * 0.5 * 3e8 / 28e9;
        ray = @(px, py) exp(-2j * pi * hypot(px, py - y) * f / 3e8);
        H = ray(3, 4) + 0.5 * ray(6, -2);
        A = exp(2j * pi * rand(24, 64)) / 8;
        Y = A * H + 0.01 * complex(randn(24, 16), randn(24, 16));
    """
    checks = """
        assert(norm(out.H - H, 'fro') < 0.01 * norm(H, 'fro'));
        assert(out.ranges(1:2), [5; hypot(6, 2)], 0.2);
        assert(out.directions(1, 2), 0.8, 0.01);
        assert(out.residual, Y - A * out.H, 1e-9);
        assert(isa(out.count, 'double') && exist('paths.png', 'file'));
        Y = cat(3, Y, 2 * Y, 3 * Y); fc = 28e9; save in.mat Y A f fc
        system('polardict estimate in.mat -o out.mat --set array.spacing_wavelengths=0.5');
        batch = load('out.mat');
        assert(batch.H(:, :, 3), 3 * H, 0.1); disp('checked')
    """
    manual = re.search(r"```matlab\n(.*?)```", page, re.DOTALL)[1]
    assert "checked" in octave(pilots + manual + checks, tmp_path)
