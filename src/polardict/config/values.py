"""Field types that take a value in any of its usual spellings and keep one."""

import math
import os
import re
from typing import Annotated, Any

from pydantic import BeforeValidator

from polardict.base.number_text import tidy

_SIZE = re.compile(r"(.*?)\s*[*x×]?\s*m", re.IGNORECASE)
_WORDS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def shown(value: object) -> str:
    if isinstance(value, dict | list | None):
        return "nothing" if value is None else "a list" if isinstance(value, list) else "a section"
    return repr(str(value)[:40])


def number(value: object) -> float:
    try:
        if isinstance(value, bool) or not isinstance(value, str | int | float):
            raise ValueError
        result = float(tidy(value) if isinstance(value, str) else value)
    except (ValueError, OverflowError):
        if str(value).lower().lstrip("+-") in (".nan", ".inf"):
            raise ValueError(f"must be a finite number, not {value}") from None
        is_comma = re.fullmatch(r"-?\d+,\d+", tidy(str(value)))
        hint = "; write a decimal point and no thousands separator" if is_comma else ""
        raise ValueError(f"must be a number, not {shown(value)}{hint}") from None
    if not math.isfinite(result):
        raise ValueError(f"must be a finite number, not {value}")
    return result + 0.0


def whole_number(value: object) -> int:
    if not number(value).is_integer():
        raise ValueError(f"must be a whole number, not {value}")
    digits = tidy(str(value))
    return int(digits) if digits.isdecimal() else int(number(value))


def flag(value: object) -> bool:
    if tidy(str(value)).lower() not in _WORDS:
        raise ValueError(f"must be true or false, not {shown(value)}")
    return _WORDS[tidy(str(value)).lower()]


def word(value: object) -> object:
    return tidy(value).lower() if isinstance(value, str) else value


def atom_count(value: object) -> int | str:
    if word(value) == "best":
        return "best"
    if not 1 <= whole_number(value) <= 256:
        raise ValueError(f"must be 1 to 256, or best, not {value}")
    return whole_number(value)


def bit_count(value: object) -> int | None:
    """Papers call ideal converters ∞ bits."""
    return None if value is None or word(value) in ("inf", ".inf", "∞") else whole_number(value)


def size(value: object) -> str:
    """``"4M"`` for a multiple of the antenna count, ``"516"`` for a plain number."""
    multiple = _SIZE.fullmatch(tidy(value)) if isinstance(value, str) else None
    try:
        return f"{number(multiple[1] or 1):.12g}M" if multiple else str(whole_number(value))
    except ValueError:
        raise ValueError(f"must be a count such as 516 or 4M, not {shown(value)}") from None


def atoms_of(label: str, antennas: int) -> int:
    if not label.endswith("M"):
        return int(label)
    return math.floor(min(float(label[:-1]) * antennas, 1e18) + 1e-9)


def split_at_commas(text: str) -> list[str]:
    """Except at those in the path of a file that exists, such as ``a,b/mine.py:estimate``."""
    parts, found = text.split(","), list[str]()
    while parts:
        runs = (",".join(parts[:count]).strip() for count in range(min(len(parts), 8), 1, -1))
        paths = (run for run in runs if os.path.isfile(re.sub(r"(?<=\.py):\w*$", "", run)))
        found.append(next(paths, parts[0].strip()))
        del parts[: found[-1].count(",") + 1]
    return found


def listed(value: object) -> list[Any]:
    """A list from a list, from one value, or from values with commas between them."""
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, str) and "," in value:
        if re.fullmatch(r"-?\d+,\d+", tidy(value)):
            raise ValueError(
                f"{value!r} is ambiguous: write a decimal point, or a list in [brackets]"
            )
        return split_at_commas(value)
    return [] if value is None else [value]


Number = Annotated[float, BeforeValidator(number)]
Count = Annotated[int, BeforeValidator(whole_number)]
Flag = Annotated[bool, BeforeValidator(flag)]
Size = Annotated[str, BeforeValidator(size, json_schema_input_type=str | int)]


def joined(value: object) -> object:
    """A list of words as one text."""
    return ",".join(map(str, value)) if isinstance(value, list) else value


def antenna_order(value: object) -> str:
    text = tidy(str(value)).lower().replace(" ", "")
    if not re.fullmatch(r"as_listed|reversed|[-+]y[-+]z|[-+]z[-+]y", text):
        raise ValueError(
            "must be as_listed, reversed, or two signed axes with the faster first, such as +y-z, "
            f"not {shown(value)}"
        )
    return text
