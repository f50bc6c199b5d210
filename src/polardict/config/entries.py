"""Entries of `dictionary.designs` and `estimation.estimators`: a name, a file or a function."""

import difflib
import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from polardict.config.values import Flag, listed, shown, word
from polardict.model.combiners.registry import combiner_name
from polardict.propagation.registry import CHANNEL_FILE_KINDS, CHANNEL_MODELS

FILE_KINDS = (".mat", ".npy", ".npz", ".parquet", ".csv", ".tsv", ".txt")
_FUNCTION = re.compile(r"(.+\.py):([^\W\d]\w*)")


def nearest(name: str, choices: Collection[str]) -> str:
    return difflib.get_close_matches(name.lower(), choices, n=1, cutoff=0)[0]


def as_mapping(entry: object) -> object:
    """The long form of an entry that is just a name, a file's path or ``file.py:function``."""
    if not isinstance(entry, str):
        return entry
    if ".py:" in entry or entry.endswith(".py"):
        return {"function": entry}
    return {"file": entry} if entry.lower().endswith(FILE_KINDS) else {"name": word(entry)}


def names_combiner_file(combiner: object) -> bool:
    """Whether ``link.combiner`` is a user's matrix or function. No built-in name has a dot."""
    return isinstance(combiner, str) and bool(re.search(r"\.[A-Za-z]", combiner))


def _require_function_name(value: str) -> None:
    if value.endswith(".py") or (".py:" in value and not _FUNCTION.fullmatch(value)):
        raise ValueError(f"a function must be written file.py:name, not {value!r}")


def combiner_kind(value: object) -> str:
    if names_combiner_file(value):
        _require_function_name(str(value))
        return str(value)
    try:
        return combiner_name(str(word(value)))
    except ValueError as error:
        raise ValueError(
            f"{str(error).removeprefix('combiner ')}; or a file, or file.py:function"
        ) from None


def arguments(value: object) -> object:
    if not isinstance(value, dict | None):
        raise ValueError(f"must be a section such as {{steps: 3}}, not {shown(value)}")
    return dict(sorted((value or {}).items()))


Arguments = Annotated[dict[str, Any], BeforeValidator(arguments)]


def names_channel_file(model: object) -> bool:
    """Whether ``channel.model`` is a user's data or function."""
    return isinstance(model, str) and (
        ".py:" in model or model.lower().endswith(CHANNEL_FILE_KINDS)
    )


def channel_model(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError(f"must be a name or a path, not {shown(value)}")
    _require_function_name(value)
    if names_channel_file(value):
        return value
    name = str(word(value))
    if name not in CHANNEL_MODELS:
        raise ValueError(
            f"unknown model {value!r}; did you mean {nearest(name, CHANNEL_MODELS)!r}? "
            f"A file must end in {', '.join(CHANNEL_FILE_KINDS)}"
        )
    return name


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", validate_default=True)


class EstimatorEntry(Section):
    name: str = Field("", max_length=80, description="The name in tables and figures")
    function: str | None = Field(None, description="Your own code, as file.py:function")
    depends_on: Annotated[list[str], BeforeValidator(listed)] = Field(
        [], description="Data files that the function reads; editing one reruns it"
    )
    args: Arguments = Field({}, description="Further arguments of the function")

    @model_validator(mode="after")
    def _named(self) -> Self:
        if self.function is not None and not _FUNCTION.fullmatch(self.function):
            raise ValueError(f"function must be written file.py:name, not {self.function!r}")
        if self.args and not self.function:
            raise ValueError("args apply only to your own functions")
        self.name = self.name.strip() or self._default_name()
        if not self.name.isprintable() or not self.name:
            raise ValueError(f"needs a name on one line, not {shown(self.name)}")
        return self

    def _default_name(self) -> str:
        return self.function.rpartition(":")[2] if self.function else ""

    @property
    def is_built_in(self) -> bool:
        return self.function is None


class DesignEntry(EstimatorEntry):
    file: str | None = Field(None, description="Your own grid or matrix")
    variable: str | None = Field(None, description="Which variable of a .mat or .npz file")
    conjugate: Flag = Field(False, description="For a matrix made with exp(+j2πr/λ)")

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if self.file and self.function:
            raise ValueError("give a file or a function, not both")
        if (self.variable and not self.file) or (self.conjugate and self.is_built_in):
            raise ValueError("variable and conjugate apply only to your own dictionaries")
        return self

    def _default_name(self) -> str:
        return Path(self.file).stem if self.file else super()._default_name()

    @property
    def is_built_in(self) -> bool:
        return self.function is None and self.file is None


Entry = TypeVar("Entry", bound=EstimatorEntry)


def entries(value: object) -> list[Any]:
    return [as_mapping(entry) for entry in listed(value)]


def canonical(given: Sequence[Entry], built_in: Collection[str]) -> list[Entry]:
    """Each entry once: the built-in ones in their own order, then the rest by name."""
    by_name: dict[str, Entry] = {}
    for entry in given:
        if entry.is_built_in and entry.name not in built_in:
            raise ValueError(
                f"unknown name {entry.name!r}; did you mean {nearest(entry.name, built_in)!r}?"
            )
        if not entry.is_built_in and entry.name in built_in:
            raise ValueError(f"{entry.name!r} is a built-in name; give yours another with name:")
        if by_name.setdefault(entry.name, entry) != entry:
            raise ValueError(f"two entries are named {entry.name!r}; give one another with name:")
    return [
        by_name[name] for name in (*built_in, *sorted(by_name.keys() - built_in)) if name in by_name
    ]
