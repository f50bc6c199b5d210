"""A user's file or function behind the interface of the built-in designs."""

from collections.abc import Mapping
from typing import Any

from polardict.base.errors import InputError, about
from polardict.base.own_code import Function, OwnFunction, seeded_by
from polardict.base.streams import Stream, generator
from polardict.designs.dictionary import Dictionary
from polardict.exchange.meanings.codebooks import as_dictionary, load_dictionary
from polardict.exchange.meanings.points import classify
from polardict.model.scenario import Scenario, own_copy


def from_file(scene: Scenario, *, file: str, variable: str | None, conjugate: bool) -> Dictionary:
    return load_dictionary(file, scene, variable=variable, conjugate=conjugate)


def from_function(
    scene: Scenario,
    size: int,
    *,
    function: Function,
    seed: int = 1,
    conjugate: bool = False,
    args: Mapping[str, Any] | None = None,
) -> Dictionary:
    call = OwnFunction(function, "design", args)
    rng = generator(seed, Stream.USER_DESIGN)
    with seeded_by(str(seed).encode()):
        result = call.numbers(call(scene=own_copy(scene), size=size, rng=rng))
    with about(call.label):
        contents = classify(result, scene.array.antennas, scene.array.height_m)
        dictionary = as_dictionary(contents, scene, conjugate)
    if dictionary.q > size:
        raise InputError(f"{call.label}: returned {dictionary.q} atoms for a size of {size}")
    return dictionary
