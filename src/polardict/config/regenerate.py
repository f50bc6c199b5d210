"""Rewrites the checkout's files that repeat the config's models: `make generated`."""

import re
from pathlib import Path

from polardict.base.files import write_text
from polardict.base.locations import WORKFLOW
from polardict.config.reference import commented_config, markdown_table, schema


def generated_files() -> dict[Path, str]:
    manual = WORKFLOW / "docs" / "config.md"
    page = re.sub(
        r"\| Key \| Default .*?(?=\n\n)",
        lambda _: markdown_table(),
        manual.read_text(encoding="utf-8"),
        flags=re.DOTALL,
    )
    return {
        WORKFLOW / "config.yaml": commented_config(),
        WORKFLOW / "workflow" / "config.schema.json": schema(),
        manual: page,
    }


if __name__ == "__main__":
    for path, text in generated_files().items():
        write_text(path, text)
