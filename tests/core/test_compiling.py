import os
import subprocess
import sys

KERNEL = """
from polardict.base.compiling import compiled

@compiled
def double(x):
    return 2 * x

print(double(21))
"""


def test_kernels_compile_where_no_cache_can_be_written(tmp_path):
    # Files in place of the folders stop even the superuser, whom permissions would not.
    for name, text in {"kernel.py": KERNEL, "__pycache__": "", "home": ""}.items():
        (tmp_path / name).write_text(text)
    home = str(tmp_path / "home")
    variables = os.environ | {"HOME": home, "XDG_CACHE_HOME": home, "NUMBA_CACHE_DIR": ""}
    printed = subprocess.check_output([sys.executable, tmp_path / "kernel.py"], env=variables)
    assert printed.split() == [b"42"]


def test_numba_loads_only_when_a_grid_is_scored():
    code = (
        "import sys, polardict as pol, polardict.designs.survey, polardict.designs.scoring\n"
        "for name in 'cui_dai', 'far_field', 'polar_domain': pol.design(pol.Scenario(), name, 99)\n"
        "print('numba' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code]).split() == [b"False"]
