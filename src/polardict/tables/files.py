"""Tables on disk: Parquet with its provenance, and a CSV twin that is safe in a spreadsheet."""

import json
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow
from pyarrow import parquet

from polardict.base.files import FORMAT_VERSION, atomic, write_text
from polardict.tables.names import TABLES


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
    folder: Path, tables: dict[str, pd.DataFrame], config: dict[str, Any], versions: dict[str, str]
) -> None:
    stamp = {
        "format_version": FORMAT_VERSION,
        "seed": config["seed"],
        "config": config,
        "versions": versions,
    }
    for name, table in tables.items():
        write_text(folder / f"{name}.csv", csv_text(table))
        if name in TABLES:
            arrow = pyarrow.Table.from_pandas(table, preserve_index=False)
            with atomic(folder / f"{name}.parquet") as partial, partial.open("wb") as stream:
                parquet.write_table(
                    arrow.replace_schema_metadata({"polardict": json.dumps(stamp)}), stream
                )
