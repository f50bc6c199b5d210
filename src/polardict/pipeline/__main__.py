"""``python -m polardict.pipeline SCRIPT ...`` runs a rule's script, with a quicker start."""

import gc
import runpy
import sys

from polardict.pipeline import GC_THRESHOLD

gc.set_threshold(GC_THRESHOLD)
del sys.argv[0]
runpy.run_path(sys.argv[0], run_name="__main__")
