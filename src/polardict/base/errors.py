"""The one exception that reaches users as a message instead of a traceback."""

import math
from numbers import Integral, Real


class InputError(ValueError):
    """A setting or a file is wrong. The text names it and says why, on one line."""


class AssumptionWarning(UserWarning):
    """The data contradict what a method assumes, so its result may be poor."""


def require_count(name: str, value: int, least: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")


def require_positive(name: str, value: float, *, or_zero: bool = False) -> None:
    is_finite = isinstance(value, Real) and math.isfinite(value)
    if not is_finite or value < 0 or (value == 0 and not or_zero):
        kind = "zero or positive" if or_zero else "positive"
        raise InputError(f"{name} must be finite and {kind}, not {value!r}")


def require_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}")


def one_line(error: BaseException) -> str:
    """An error's cause without line breaks, with the file's name for an operating-system error."""
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return " ".join(str(error).split()) or type(error).__name__
