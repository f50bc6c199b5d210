"""The one exception that reaches users as a message instead of a traceback."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral, Real

# A few users in a hundred are outliers under any model, so rarer doubts get no warning.
COMMON_SHARE = 0.05


class InputError(ValueError):
    """A setting or a file is wrong. The text names it and says why, on one line.

    >>> from polardict import LinearArray
    >>> LinearArray(antennas=0)
    Traceback (most recent call last):
    polardict.base.errors.InputError: antennas must be a whole number of at least 2, not 0
    """


class AssumptionWarning(UserWarning):
    """The data contradict what a method assumes, so its result may be poor.

    The text names the likely cause. To stop on one instead:

    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=AssumptionWarning):
    ...     warnings.warn("two paths", AssumptionWarning)
    Traceback (most recent call last):
    polardict.base.errors.AssumptionWarning: two paths
    """


@contextmanager
def about(origin: object) -> Iterator[None]:
    """Starts each `InputError` with `origin`, unless it already does."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{origin}: {str(error).removeprefix(f'{origin}: ')}") from None


def require_count(name: str, value: int, least: int = 1) -> int:
    """The value as Python's own integer: NumPy's small ones overflow in silence."""
    if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def require_positive(name: str, value: float, *, or_zero: bool = False) -> float:
    is_finite = isinstance(value, Real) and math.isfinite(value)
    if not is_finite or value < 0 or (value == 0 and not or_zero):
        kind = "zero or positive" if or_zero else "positive"
        raise InputError(f"{name} must be finite and {kind}, not {value!r}")
    return float(value)


def require_linear(name: str, value: float, *, or_zero: bool = False) -> float:
    """A power or a ratio of powers. A negative one is almost always in decibels."""
    if getattr(value, "size", 0) == 1:  # as MATLAB files and np.load give their scalars
        value = value.item()  # type: ignore[attr-defined]
    if isinstance(value, Real) and value < 0:
        raise InputError(f"{name} is linear, and {value:g} looks like dB: give 10 ** (dB / 10)")
    return require_positive(name, value, or_zero=or_zero)


def keep_count(instance: object, *names: str, least: int = 1) -> None:
    """`require_count` for fields of a frozen dataclass."""
    for name in names:
        vars(instance)[name] = require_count(name, getattr(instance, name), least)


def keep_positive(instance: object, *names: str, or_zero: bool = False) -> None:
    """`require_positive` for fields of a frozen dataclass."""
    for name in names:
        vars(instance)[name] = require_positive(name, getattr(instance, name), or_zero=or_zero)


def require_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}")


def one_line(error: BaseException) -> str:
    """An error's cause without line breaks, with the file's name for an operating-system error."""
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return " ".join(str(error).split()) or type(error).__name__
