"""Telling the user when the pilots refute what an estimator assumes."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from polardict.base.errors import AssumptionWarning

# A few users in a hundred are outliers under any model.
_COMMON_SHARE = 0.05


def warn_if_common(refuted: ArrayLike, cause: str, share: float = _COMMON_SHARE) -> None:
    """The text holds no numbers, so that a run can gather equal ones."""
    if np.asarray(refuted).mean() > share:
        warnings.warn(cause, AssumptionWarning, stacklevel=3)
