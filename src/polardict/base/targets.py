"""Functions named as ``module:function``, so that naming one imports nothing."""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def resolve(target: str) -> Callable[..., Any]:
    module, _, function = target.partition(":")
    return getattr(import_module(module), function)  # type: ignore[no-any-return]
