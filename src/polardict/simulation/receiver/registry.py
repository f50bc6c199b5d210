"""The impairments that a link can switch on. A new one is one file and one entry here."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Impairment:
    # function(outputs, rng, value) -> outputs at unit gain, and the variance that it has added.
    # They are (K, P, S): what the RF chains give for each user's pilot, with noise, unwhitened.
    target: str
    # For the report, with the value in braces.
    words: str


# By their field of `Link`, which is None where one is off. They are applied in this order.
RECEIVER_IMPAIRMENTS = {
    "adc_bits": Impairment("polardict.simulation.receiver.adc:apply", "{}-bit ADCs"),
}


def receiver_flaws(link: Mapping[str, Any]) -> list[tuple[Impairment, Any]]:
    """Those that are on, with their values, by the fields of a `Link` or its config section."""
    every = RECEIVER_IMPAIRMENTS.items()
    return [(one, link[key]) for key, one in every if link.get(key) is not None]
