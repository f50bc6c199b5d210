"""HDF5, as h5py, MATLAB (-v7.3) and Octave (-hdf5) write it. Links are not followed."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np
from scipy import sparse

from polardict.base.errors import InputError
from polardict.exchange.formats.matlab import OBJECT
from polardict.exchange.formats.variables import Budget, Numbers, Stored, Unread, Variables

_DEEPEST = 16
_COMPLEX_FIELDS = (("real", "imag"), ("re", "im"), ("r", "i"))


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _numbers(raw: Any) -> Numbers:
    data = np.asarray(raw)
    if data.dtype.names in _COMPLEX_FIELDS:
        data = data[data.dtype.names[0]] + 1j * data[data.dtype.names[1]]
    return data


def _stored(node: Any, dtype: Any, is_turned: bool) -> Stored:
    path, name, step = Path(node.file.filename), node.name, -1 if is_turned else 1

    def read(index: Any) -> Numbers:
        with h5py.File(path, "r", locking=False) as file:
            data = _numbers(file[name][index[::step]])
        return data.T if is_turned else data

    return Stored(path, node.shape[::step], dtype, read)


class _Reader:
    def __init__(self, budget: Budget, columns_first: bool) -> None:
        self._budget, self._columns_first = budget, columns_first

    def value(self, node: Any, depth: int) -> Any:
        self._budget.spend((100,))
        if depth > _DEEPEST:
            return Unread("nested too deeply")
        if "MATLAB_object_decode" in node.attrs:
            return Unread(OBJECT)
        try:
            if "OCTAVE_NEW_FORMAT" in node.attrs:
                return self._octave(_text(node["type"][()]), node["value"], depth)
            if "MATLAB_sparse" in node.attrs:
                return self._sparse(node.attrs["MATLAB_sparse"], node, "ir", "jc")
            if isinstance(node, h5py.Group):
                return self.members(node, depth)
            return self._dataset(node, depth, self._columns_first)
        except InputError:
            raise
        except (OSError, KeyError, TypeError, ValueError, AttributeError):
            return Unread("damaged, or of an unknown type")

    def members(self, group: Any, depth: int) -> Variables:
        return {
            name: Unread("a link")
            if not isinstance(group.get(name, getlink=True), h5py.HardLink)
            else self.value(group[name], depth + 1)
            for name in group
            if not name.startswith("#")
        }

    def _array(self, node: Any) -> Numbers:
        if node.external or node.is_virtual:
            raise ValueError("the data are in another file")
        self._budget.spend(node.shape)
        return _numbers(node[()])

    def _dataset(self, node: Any, depth: int, is_turned: bool) -> Any:
        if node.attrs.get("MATLAB_empty") or "OCTAVE_EMPTY_MATRIX" in node.attrs:
            return np.empty((0, 0))
        is_turned |= "MATLAB_class" in node.attrs
        dtype = _numbers(np.empty(0, node.dtype)).dtype
        is_here = not node.external and not node.is_virtual
        if is_here and dtype.kind in "fciu" and self._budget.defers(node.shape):
            return _stored(node, dtype, is_turned)
        data = self._array(node)
        if h5py.check_ref_dtype(node.dtype):
            return [self.value(node.file[link], depth + 1) for link in data.ravel()]
        if _text(node.attrs.get("MATLAB_class")) == "char":
            return "".join(map(chr, data.T.ravel()))
        if h5py.check_string_dtype(node.dtype) and data.size == 1:
            return _text(data.item())
        if data.dtype.names:
            return {name: data[name] for name in data.dtype.names}
        return data.T if is_turned else data

    def _sparse(self, rows: int, node: Any, *names: str) -> Numbers:
        values, indices, starts = (self._array(node[name]).ravel() for name in ("data", *names))
        shape = (int(rows), len(starts) - 1)
        self._budget.spend(shape)
        matrix = sparse.csc_array((values, indices.astype(int), starts.astype(int)), shape)
        matrix.check_format()
        return np.asarray(matrix.toarray())

    def _octave(self, kind: str, node: Any, depth: int) -> Any:
        if "sparse" in kind:
            return self._sparse(node["nr"][()], node, "ridx", "cidx")
        if "string" in kind:
            return self._array(node).T.tobytes().decode(errors="replace")
        if "range" in kind:
            base, _, step = node[()]
            count = int(node.attrs["OCTAVE_RANGE_NELEM"])
            self._budget.spend((count,))
            return base + step * np.arange(count)[None]
        if kind == "cell":
            return [self.value(node[name], depth + 1) for name in sorted(node) if name != "dims"]
        if "struct" in kind:
            return self.members(node, depth)
        return self._dataset(node, depth, is_turned=True)


def read_hdf5(path: Path, budget: Budget) -> Variables:
    with h5py.File(path, "r", locking=False) as file:
        from_matlab = path.suffix.lower() == ".mat" and "polardict" not in file.attrs
        # People keep such things as the carrier in the file's attributes.
        attributes = {
            name: _text(value) if isinstance(value, str | bytes) else np.asarray(value)
            for name, value in file.attrs.items()
        }
        return attributes | _Reader(budget, from_matlab).members(file, 0)
