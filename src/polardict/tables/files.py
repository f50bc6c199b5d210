"""Tables on disk: Parquet with its provenance, and a CSV twin that is safe in a spreadsheet."""

import json
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow
from pyarrow import parquet

from polardict import __version__
from polardict.base.files import FORMAT_VERSION, atomic, write_text
from polardict.tables.names import STAMPED_LIBRARIES


def csv_text(table: pd.DataFrame) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    safe = table.copy()
    for name in table.columns:
        if pd.api.types.is_string_dtype(table[name]):
            safe[name] = table[name].str.replace(r"^([=+\-@\t\r])", r"'\1", regex=True)
    text: str = safe.to_csv(index=False, lineterminator="\n")
    # Excel reads UTF-8 only after a byte-order mark, which other readers are spared where possible.
    return text if text.isascii() else f"\ufeff{text}"


def write_tables(
    files: list[Path], tables: dict[str, pd.DataFrame], config: dict[str, Any]
) -> None:
    """Each file gets the table that it is named after."""
    stamp = {
        "format_version": FORMAT_VERSION,
        "seed": config["seed"],
        "config": config,
        "versions": {"polardict": __version__} | {n: version(n) for n in STAMPED_LIBRARIES},
    }
    for path in files:
        if path.suffix == ".csv":
            write_text(path, csv_text(tables[path.stem]))
        else:
            arrow = pyarrow.Table.from_pandas(tables[path.stem], preserve_index=False)
            with atomic(path) as partial, partial.open("wb") as stream:
                parquet.write_table(
                    arrow.replace_schema_metadata({"polardict": json.dumps(stamp)}), stream
                )
