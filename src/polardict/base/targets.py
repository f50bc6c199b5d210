"""Functions named as ``module:function``, so that naming one imports nothing."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from importlib import import_module
from typing import Any

from polardict.base.errors import InputError


def resolve(target: str) -> Callable[..., Any]:
    module, _, function = target.partition(":")
    return getattr(import_module(module), function)  # type: ignore[no-any-return]


def last_names(keys: Iterable[str]) -> list[str]:
    return [key.rpartition(".")[2] for key in keys]


def own_settings(
    target: str, given: Mapping[str, Any], registry: Mapping[str, Any]
) -> dict[str, Any]:
    """Those that the function takes. Others' are let by, so that one call serves every method."""
    if not given:
        return {}
    parameters = inspect.signature(resolve(target)).parameters.values()
    taken = [p.name for p in parameters if p.kind is p.KEYWORD_ONLY]
    known = last_names(key for line in registry.values() for key in line.settings)
    for name in sorted(given.keys() - {*taken, *known}):
        raise InputError(f"unknown setting {name}; this method takes {', '.join(taken) or 'none'}")
    return {name: value for name, value in given.items() if name in taken}
