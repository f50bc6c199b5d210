"""Copy stored files to their fixed names, each whole or not at all: SOURCE... --out TARGET..."""

import argparse
import shutil
import sys
from contextlib import suppress
from pathlib import Path

from polardict.base.errors import one_line
from polardict.base.files import atomic, write_text

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("sources", type=Path, nargs="+")
parser.add_argument("--out", type=Path, nargs="+", required=True)
parser.add_argument("--remove", type=Path, nargs="*", default=[], help="copies of earlier runs")
parser.add_argument("--manifest", type=Path, help="where to write standard input, at the end")
given = parser.parse_args()
try:
    for source, target in zip(given.sources, given.out, strict=True):
        with atomic(target) as partial:
            shutil.copyfile(source, partial)
    for path in given.remove:
        path.unlink(missing_ok=True)
    for folder in sorted({above for path in given.remove for above in path.parents[:2]})[::-1]:
        with suppress(OSError):  # It still holds files.
            folder.rmdir()
    if given.manifest:
        write_text(given.manifest, sys.stdin.read())
except OSError as error:
    sys.exit(f"error: {one_line(error)}")
print("done:", len(given.out), "files")
