"""MAT files of versions 4 to 7, a variable at a time."""

import io
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
from scipy import sparse
from scipy.io import loadmat, matlab

from polardict.exchange.formats.variables import Budget, Unread, Variables

_HEADER_BYTES = 128
_COMPRESSED = 15
OBJECT = "a MATLAB object, such as a table or string; table2array gives a table's numbers"


def _value(raw: Any, budget: Budget) -> Any:
    if sparse.issparse(raw):
        budget.spend(raw.shape)
        return raw.toarray()
    if type(raw) is not np.ndarray:
        return Unread(OBJECT)
    if raw.dtype.names:
        fields = {name: _value(raw[name], budget) for name in raw.dtype.names}
        return {name: cell[0] for name, cell in fields.items()} if raw.size == 1 else fields
    if raw.dtype.hasobject:
        return [_value(item, budget) for item in raw.ravel(order="F")]
    return "\n".join(raw.ravel()) if raw.dtype.kind == "U" else raw


def _records(stream: IO[bytes], order: str, budget: Budget) -> Iterator[bytes]:
    """Each variable's bytes. Its tag tells its unpacked size before anything is unpacked."""
    while tag := stream.read(8):
        kind, size = struct.unpack(f"{order}II", tag)
        start = stream.read(min(size, 4096))
        try:
            inner = zlib.decompressobj().decompress(start, 8) if kind == _COMPRESSED else tag
            budget.spend((struct.unpack(f"{order}II", inner)[1] // 16,))
        except (zlib.error, struct.error):
            pass  # It will fail to load as well, and be named then.
        record = tag + start + stream.read(size - len(start))
        if len(record) < 8 + size:
            raise EOFError("it ends inside a variable")
        yield record


def _object_name(raw: Any, fallback: str) -> str:
    """SciPy files every object under "None", and keeps the name in its first field."""
    name = raw[0][0] if isinstance(raw, matlab.MatlabOpaque) else None
    return name.decode("latin1") if isinstance(name, bytes) else fallback


def read_mat(path: Path, budget: Budget) -> Variables:
    loaded: Variables = {}
    with path.open("rb") as stream:
        if matlab.matfile_version(stream)[0] == 0:
            loaded = loadmat(stream)
        else:
            header = stream.read(_HEADER_BYTES)
            order = "<" if header.endswith(b"IM") else ">"
            for number, record in enumerate(_records(stream, order, budget), 1):
                try:
                    found = loadmat(io.BytesIO(header + record))
                except Exception:  # SciPy has many errors for what it does not know.
                    loaded[f"variable {number}"] = None
                    continue
                for name, raw in found.items():
                    loaded[_object_name(raw, name) if name == "None" else name] = raw
    return {
        name: Unread("damaged, or of an unknown type") if raw is None else _value(raw, budget)
        for name, raw in loaded.items()
        if not name.startswith("__")
    }
