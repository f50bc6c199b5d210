"""Entries of `figures.curves`: which estimator on which design, and how it is drawn."""

from typing import Annotated, Any, Literal

from pydantic import AliasChoices, BeforeValidator, Field, field_validator

from polardict.config.entries import Section
from polardict.config.values import Size, listed, shown, word

# Matplotlib's names of those that pgfplots has too.
Marker = Literal["o", "s", "^", "v", "<", ">", "D", "d", "P", "X", "p", "h", "*", "+", "x", "none"]
Line = Literal["solid", "dashed", "dashdot", "dotted", "none"]


class CurveEntry(Section):
    estimator: str = Field("", description="Its name; by default, a curve for each estimator")
    design: str = Field("", description="Its name; by default, a curve for each design")
    size: Size | None = Field(None, description="One of dictionary.sizes; by default the figure's")
    label: str = Field("", max_length=80, description="The text in legends and tables")
    colour: str = Field(
        "", validation_alias=AliasChoices("colour", "color"), description="A name, or '#0072B2'"
    )
    marker: Marker | None = None
    line: Annotated[Line | None, BeforeValidator(word)] = None

    @field_validator("colour", mode="before")
    @classmethod
    def _written(cls, given: object) -> object:
        if given is None:
            raise ValueError('is empty; put "#0072B2" in quotes, or YAML takes it for a comment')
        return given

    @field_validator("label")
    @classmethod
    def _one_line(cls, given: str) -> str:
        if not given.isprintable():
            raise ValueError(f"must be on one line, not {shown(given)}")
        return given


def curve_entries(value: object) -> list[Any]:
    """A mere name is an estimator's."""
    return [{"estimator": entry} if isinstance(entry, str) else entry for entry in listed(value)]
