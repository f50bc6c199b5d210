"""The combiners that a link can name. A new combiner is one file and one line here."""

import re

from polardict.base.errors import InputError

# function(rng, shape) -> rows of unit norm, where `shape` is (..., RF chains, M)
COMBINERS = {
    "signs": "polardict.model.combiners.signs:draw",
    "phases": "polardict.model.combiners.phases:draw",
    "subarrays": "polardict.model.combiners.subarrays:draw",
}
_BITS = re.compile(r"([1-9]|1[0-6])[-_ ]?bits?([-_ ]phases)?")


def combiner_name(spelling: str) -> str:
    """One spelling of each combiner: ``"2_bit_phases"`` is ``"2-bit"``."""
    if found := _BITS.fullmatch(str(spelling)):
        return f"{found[1]}-bit"
    if spelling not in COMBINERS:
        raise InputError(
            f"combiner must be {', '.join(COMBINERS)} or 1-bit to 16-bit, not {spelling!r}"
        )
    return spelling


def combiner_target(spelling: str) -> tuple[str, dict[str, int]]:
    """The function that draws a combiner, and its further arguments."""
    name = combiner_name(spelling)
    if name in COMBINERS:
        return COMBINERS[name], {}
    return COMBINERS["phases"], {"bits": int(name.removesuffix("-bit"))}
