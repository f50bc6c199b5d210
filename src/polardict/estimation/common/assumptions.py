"""Telling the user when the pilots refute what an estimator assumes."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from polardict.base.errors import COMMON_SHARE, AssumptionWarning, InputError
from polardict.estimation.interface import Combiner

# The least that a path can be fitted to: rows of A, and values of y.
FEWEST_ROWS, FEWEST_VALUES = 3, 8


def warn_if_common(refuted: ArrayLike, cause: str, share: float = COMMON_SHARE) -> None:
    """The text holds no numbers, so that a run can gather equal ones."""
    if np.asarray(refuted).mean() > share:
        warnings.warn(cause, AssumptionWarning, stacklevel=3)


def require_enough_pilots(combiner: Combiner, subcarriers: int) -> None:
    rows = int(combiner.any(axis=1).sum())
    if rows < FEWEST_ROWS or rows * subcarriers < FEWEST_VALUES:
        raise InputError(
            f"too few measurements to fit a path: A has {rows} rows that are not zero, on "
            f"{subcarriers} subcarriers; at least {FEWEST_ROWS} rows and "
            f"{FEWEST_VALUES} values in all are needed"
        )
