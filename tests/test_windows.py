"""Everything but the workflow runs without what Windows lacks. This is no run on Windows itself."""

import os
import subprocess
import sys

import numpy as np
from scipy.io import loadmat

LIKE_WINDOWS = """
import os, signal, sys, warnings

sys.modules.update(dict.fromkeys("fcntl grp pty pwd readline resource syslog termios tty".split()))
for name in '''chown fchmod fork getgid getloadavg getpgid geteuid getuid killpg mkfifo nice pread
               sched_getaffinity setsid sysconf O_DIRECTORY O_NOFOLLOW O_NONBLOCK'''.split():
    vars(os).pop(name, None)
for name in "alarm setitimer SIGALRM SIGHUP SIGKILL SIGPIPE SIGUSR1".split():
    vars(signal).pop(name, None)
# There, text without a stated encoding is not UTF-8.
warnings.filterwarnings("ignore", category=EncodingWarning)
warnings.filterwarnings("error", category=EncodingWarning, module="polardict")

import polardict
from polardict.cli.main import main

for name in polardict.__all__:
    getattr(polardict, name)
settings = "--quick --set array.antennas=33 link.users=2 link.snrs_db=20".split()
for command in sys.argv[1:]:
    assert main([*command.split(), *settings]) == 0, command
assert "snakemake" not in sys.modules
"""
COMMANDS = (
    "design --design level_curve --size 2M -o W.mat",
    "design --design cui_dai -o grid.csv",
    "evaluate grid.csv --alone",
    "evaluate W.mat --alone",
    "dataset --count 4 -o pilots.mat",
    "estimate pilots.mat -o found.mat --plot paths.png",
    "score pilots.mat found.mat --estimators none",
)


def test_the_library_and_the_commands_need_nothing_of_unix(tmp_path):
    result = subprocess.run(
        [sys.executable, "-X", "warn_default_encoding", "-c", LIKE_WINDOWS, *COMMANDS],
        cwd=tmp_path,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
        encoding="cp1252",
        check=False,
    )
    assert result.returncode == 0, result.stderr
    true, found = (loadmat(tmp_path / name)["H"].ravel() for name in ("pilots.mat", "found.mat"))
    assert np.linalg.norm(found - true) < 0.1 * np.linalg.norm(true)
