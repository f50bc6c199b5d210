"""A write that fails gives one line, and spares the earlier file. A size limit fills the disk."""

import errno
import os
import subprocess
import sys

import pytest

from polardict.cli.main import main

CAUSE = os.strerror(errno.EFBIG)
START = """
import resource, sys
from pathlib import Path
import numpy as np
import polardict as pol

def limit(size):
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))
"""
# Each writer is stopped at its first bytes, at several on the way, and at its last.
EVERY_WRITER = """
import pandas as pd
from polardict.base.errors import one_line
from polardict.base.files import atomic, write_array
from polardict.exchange.writers.arrays import Spool, save_arrays
from polardict.figures import leaderboard
from polardict.tables.files import write_tables

grid = np.random.default_rng(1).uniform(1, 9, (300, 3))
table = pd.DataFrame(grid[:, :1], columns=["x"])
curve = pd.DataFrame({"estimator": "a", "label": "a", "users": 9, "snr_db": [0, 10]})
curve[["nmse_db", "nmse_lo_db", "nmse_hi_db"]] = -5

def spooled(path):
    spool = Spool(path)
    for part in np.split(grid, 30):
        spool.append(part)
    save_arrays(path, {}, {"grid": spool, "more": grid, "text": "abc"})

def dictionary(path):
    pol.save_dictionary(path, pol.Scenario(pol.LinearArray(4)), pol.Dictionary(grid))

def numpys(path):
    with atomic(path) as partial, partial.open("wb") as stream:
        write_array(stream, grid)

writers = {
    **dict.fromkeys(["a.h5", "a.npz", "a.mat"], spooled),
    **dict.fromkeys(["d.npz", "d.mat", "d.parquet", "d.csv"], dictionary),
    **dict.fromkeys(["t.parquet", "t.csv"], lambda p: write_tables([p], {"t": table}, {"seed": 1})),
    "n.npy": numpys,
    "f.pdf": lambda path: leaderboard.save(curve, path, Path("f.png")),
    "f.png": lambda path: leaderboard.save(curve, Path("f.pdf"), path),
}
for name, write in writers.items():
    limit(resource.RLIM_INFINITY)
    write(path := Path(name))
    earlier = path.read_bytes()
    shares = (0.9,) if name == "f.png" else (0, 0.1, 0.5, 0.9)
    for size in (*(int(share * len(earlier)) for share in shares), len(earlier) - 1):
        limit(size)
        try:
            write(path)
        except OSError as error:
            print(one_line(error))
        else:
            print(name, "was written in", size)
        assert path.read_bytes() == earlier
"""


def python(folder, code, *words):
    command = [sys.executable, "-B", "-c", START + code, *words]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)


@pytest.mark.system
def test_every_writer_names_its_file_and_the_cause(tmp_path):
    result = python(tmp_path, EVERY_WRITER)
    assert (result.returncode, result.stderr) == (0, "")
    names = [path.name for path in tmp_path.iterdir()]
    assert len(names) == 12
    assert set(result.stdout.splitlines()) == {f"{name}: {CAUSE}" for name in names}


@pytest.mark.parametrize("share", [0.01, 0.99], ids=["while drawing", "while saving"])
@pytest.mark.system
def test_a_command_ends_with_one_line(tmp_path, share):
    path = tmp_path / "x.h5"
    words = ["dataset", "-o", str(path), "--count", "20", "--set", "array.antennas=16"]
    words += ["link.powers_dbm=10"]
    assert main(words) == 0
    earlier = path.read_bytes()
    code = f"from polardict.cli.main import main; limit({int(share * len(earlier))}); exit(main())"
    result = python(tmp_path, code, *words)
    assert (result.returncode, result.stderr) == (1, f"error: {path}: {CAUSE}\n")
    assert [*tmp_path.iterdir()] == [path]
    assert path.read_bytes() == earlier
