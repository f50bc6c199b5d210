"""`fit_paths` on flawed channels, and its CPU time against 0.2.0's on the same pilots."""

import json
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import polardict as pol
from polardict.base.intervals import mean_interval_db
from polardict.estimation.paths.fit import PathFitter
from speed.cases import CUI_DAI, Case
from speed.measuring import met, show
from speed.runs import release

_SEED, _TURNS = 22, 3
# Runs under either version. It answers each call with its CPU seconds and its mean NMSE.
_FITTING = """
import json, pickle, sys, time, warnings, numpy as np, polardict as pol
warnings.simplefilter("ignore")
array, region, band = json.loads(sys.argv[1])
scene = pol.Scenario(pol.LinearArray(*array), pol.Sector(*region), pol.Band(*band))
while sys.stdin.buffer.peek():
    y, A, noise_variance, H = pickle.load(sys.stdin.buffer)
    started = time.process_time()
    found = pol.fit_paths(scene, y, A, noise_variance).channel
    seconds, errors = time.process_time() - started, abs(found - H) ** 2
    print(seconds, np.mean(errors.sum((1, 2)) / (abs(H) ** 2).sum((1, 2))), flush=True)
"""
_ARRAY, _REGION, _BAND = (256, 0.5, 100, 0), (5, 10, 60, "polar"), (0.1, 16, False)
# A synthetic twin of KU Leuven's line: 64 antennas, each with a phase of its own, on 100 tones.
_ROOM = (64, 0.61, 2.61, 0), (3, 6, 60, "polar"), (0.018, 100)
_UNCALIBRATED = replace(CUI_DAI, measurements=32, settings={"paths": 3, "phase_error_deg": 360})
_DIFFUSE = replace(CUI_DAI, settings={"diffuse_share": 0.5})
# Each has a scene, a case, its calls, the users in a call, and the most that the ratio may be.
_ROWS = {
    "Cui and Dai": ((_ARRAY, _REGION, _BAND), CUI_DAI, 100, 1, 1.25),
    "Ten users a combiner": ((_ARRAY, _REGION, _BAND), CUI_DAI, 10, 10, 1.25),
    "Ten times the subcarriers": ((_ARRAY, _REGION, (1, 160, False)), CUI_DAI, 10, 1, None),
    "Ten times the antennas": (
        ((2560, *_ARRAY[1:]), (50, 100, *_REGION[2:]), _BAND),
        replace(CUI_DAI, measurements=1280),
        3,
        1,
        None,
    ),
    "Half diffuse": ((_ARRAY, _REGION, _BAND), _DIFFUSE, 4, 1, None),
    "An uncalibrated line in a room": (_ROOM, _UNCALIBRATED, 4, 1, None),
}
# Cui and Dai's case with one flaw, and its users. The leaderboard has two more.
_FLAWS = {
    "None": ({}, 300),
    "10 % diffuse": ({"diffuse_share": 0.1}, 24),
    "All diffuse": ({"diffuse_share": 1}, 24),
    "Soft visibility regions": ({"visible_share": 0.25, "visibility_edge_share": 0.15}, 60),
    "Phase errors of 30°": ({"phase_error_deg": 30}, 24),
}


def _flawed(name: str) -> tuple[str, ...]:
    settings, users = _FLAWS[name]
    draws = list(replace(CUI_DAI, settings=settings).draws(users, _SEED))
    fits = [PathFitter(CUI_DAI.scene, draw.A)(draw.y, draw.noise_variance).fit for draw in draws]
    errors = pol.nmse([fit.channel for fit in fits], [draw.H for draw in draws])
    mean_db, _, high_db = mean_interval_db(errors)
    forecast_db = 10 * np.log10(np.mean([fit.expected_nmse for fit in fits]))
    warned = f"{sum(fit.doubtful for fit in fits)} of {users}"
    return name, f"{mean_db:.1f} ± {high_db - mean_db:.1f}", f"{forecast_db:.1f}", warned


def _calls(case: Case, calls: int, users: int) -> Iterator[tuple[object, ...]]:
    draws = list(case.draws(calls * users, _SEED))
    for first in range(0, len(draws), users):
        own, A = draws[first : first + users], draws[first].A
        y = np.array([draw.y + (A - draw.A) @ draw.H for draw in own])
        yield y, A, own[0].noise_variance, np.array([draw.H for draw in own])


def _fitter(geometry: str, variables: dict[str, str]) -> subprocess.Popen[bytes]:
    words, pipe = [sys.executable, "-c", _FITTING, geometry], subprocess.PIPE
    return subprocess.Popen(words, stdin=pipe, stdout=pipe, env=os.environ | variables)


def _measured(fitter: subprocess.Popen[bytes], task: tuple[object, ...]) -> list[float]:
    assert fitter.stdin
    assert fitter.stdout
    pickle.dump(task, fitter.stdin)
    fitter.stdin.flush()
    return list(map(float, fitter.stdout.readline().split()))


def _row(name: str, old: dict[str, str]) -> tuple[str, ...]:
    (array, region, band), case, calls, users, most = _ROWS[name]
    scene = pol.Scenario(pol.LinearArray(*array), pol.Sector(*region), pol.Band(*band))
    tasks = list(_calls(replace(case, scene=scene), calls, users))
    geometry = json.dumps((array, region, band))
    # The machine's speed shifts by half within seconds, so the versions take turns at each call.
    with _fitter(geometry, {}) as now, _fitter(geometry, old) as then:
        found = [[_measured(now, t), _measured(then, t)] for t in tasks * (1 + _TURNS)]
    seconds, errors = np.mean(found[len(tasks) :], axis=0).T  # The first turn builds the scans.
    ratio = seconds[0] / seconds[1]
    return (
        name,
        " / ".join(f"{1e3 * s / users:.1f}" for s in seconds),
        " / ".join(f"{10 * np.log10(e):.1f}" for e in errors),
        f"{ratio:.2f}",
        f"{most}, {met(ratio <= most)}" if most else "",
    )


def main() -> None:
    show("`paths` with one flaw", ("Flaw", "NMSE", "Forecast", "Warned"), map(_flawed, _FLAWS))
    with TemporaryDirectory() as scratch:
        old = release("0.2.0", Path(scratch))
        headings = "Case", "CPU ms a user", "NMSE (dB)", "Ratio", "At most"
        show("`paths`, now / in 0.2.0", headings, (_row(name, old) for name in _ROWS))
