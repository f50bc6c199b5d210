"""Copy the current tables, figures and report from the store to results/."""

import sys

from polardict.base.errors import InputError, one_line
from polardict.pipeline.publishing import publish

try:
    publish()
except (InputError, OSError) as error:
    sys.exit(f"error: {one_line(error)}")
