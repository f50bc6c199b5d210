import fcntl
import os

# Tests run side by side, a core each.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Snakemake's Slurm plugin runs scontrol, which with no config would look for a cluster in the DNS.
if not os.path.exists("/etc/slurm/slurm.conf"):
    os.environ.setdefault("SLURM_CONF", os.devnull)
# Hundreds of jobs would each compile the package again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

import numpy as np
import pytest
from running import Folder

import polardict as pol


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        # Whole runs are slow. That file is frozen, so it cannot carry the mark itself.
        if item.nodeid.startswith("tests/released/test_runs.py"):
            item.add_marker(pytest.mark.system)


@pytest.fixture
def rng():
    return np.random.default_rng(2026)


@pytest.fixture(scope="session")
def paper():
    return pol.Scenario()


@pytest.fixture(scope="session")
def grid_4m(paper):
    return pol.level_curve_grid(paper, n_curves=310, beta=1.81)


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """A finished run of the small config, never to be changed. The first worker makes it."""
    root = tmp_path_factory.getbasetemp()
    root = root.parent if "PYTEST_XDIST_WORKER" in os.environ else root
    with (root / "finished.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        folder = Folder(root / "finished é 1")
        if not (folder.results / "report.html").exists():
            folder.run()
    return folder


@pytest.fixture
def rerun(finished, tmp_path):
    """A copy of it with new dates and no .snakemake/, as if it came from another machine."""
    return finished.copy_to(tmp_path / "copied run")
