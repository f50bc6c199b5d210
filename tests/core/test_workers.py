"""Worker processes end with their parent, and are done without where none may start."""

import multiprocessing
import os
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

from polardict.base import parallel

BUSY = """
import os, time
from polardict.base import parallel

def work(task):
    if os.getpid() != parent:
        print(os.getpid(), flush=True)
    time.sleep(100)

parallel._ALONE_S, parent = 0, os.getpid()
list(parallel.spread(work, range(9), cores=2))
"""


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
@pytest.mark.system
def test_no_worker_or_file_outlives_its_parent(tmp_path, ending):
    words, environment = [sys.executable, "-c", BUSY], os.environ | {"TMPDIR": str(tmp_path)}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(words, env=environment, **pipes) as parent:
        worker = int(parent.stdout.readline())
        parent.send_signal(ending)
        try:
            # The pipe ends only when every process that inherited it has.
            parent.communicate(timeout=30)
        except subprocess.TimeoutExpired:
            with suppress(ProcessLookupError):
                os.kill(worker, signal.SIGKILL)
            raise
    assert not list(tmp_path.iterdir())


def squares(count):
    parallel._ALONE_S = 0
    return list(parallel.spread(lambda n: n * n, range(count), cores=2))


@pytest.mark.system
def test_work_inside_a_users_pool_stays_in_its_process():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.map(squares, [6]) == [[0, 1, 4, 9, 16, 25]]
