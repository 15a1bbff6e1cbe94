"""Loading the compiled library, and calling it with arrays."""

from __future__ import annotations

import ctypes
import zlib
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Callable

import numpy as np

_DTYPES = {"Floats": np.float64, "Indexes": np.uint32, "Ints": np.int64, "Tasks": np.int32, "Flags": np.bool_}
_SCALARS: dict[str, Any] = {
    "int": ctypes.c_int64,
    "seed": ctypes.c_uint64,
    "float": ctypes.c_double,
    "struct": ctypes.c_void_p,
}


def _load() -> ctypes.CDLL:
    """Only a checkout has the sources beside the library."""
    spec = find_spec(f"{__package__}._library")
    sources = sorted(Path(__file__).parent.glob("*.[ch]"))
    if spec is not None:
        library = ctypes.CDLL(spec.origin)
        checksum = zlib.crc32(b"".join(source.read_bytes() for source in sources))
        if not sources or ctypes.c_uint32.in_dll(library, "checksum").value == checksum:
            return library
    raise ImportError("the price search is not built, or its C files have changed; run: pip install --editable .")


_library = _load()


def _address(array: np.ndarray | None, kind: str) -> int | None:
    if array is None:
        return None
    if array.dtype != _DTYPES[kind] or not array.flags.c_contiguous:
        raise TypeError(f"the kernel needs contiguous {kind}, not {array.dtype}")
    return array.ctypes.data


def function(name: str, arguments: str, returns: Any = None) -> Callable[..., Any]:
    """Return a C function that checks its arrays. ``arguments`` names their kinds, as in "struct Floats int"."""
    kinds = arguments.split()
    compiled = _library[name]
    compiled.argtypes = [_SCALARS.get(kind, ctypes.c_void_p) for kind in kinds]
    compiled.restype = returns

    def call(*values: Any) -> Any:
        passed = [_address(value, kind) if kind in _DTYPES else value for kind, value in zip(kinds, values)]
        result = compiled(*passed)
        if result is False:
            raise MemoryError("there is no memory left for the price search")
        return result

    return call


def struct(fields: Any) -> Any:
    """Return a named tuple as a C struct of 8-byte words. Its arrays must outlive that, and are shared with it."""
    words: list[Any] = []
    for value, annotation in zip(fields, type(fields).__annotations__.values()):
        kind = annotation.__forward_arg__
        if kind in _DTYPES:
            words.append(_address(value, kind))
        elif kind == "float":
            words.append(int(np.float64(value).view(np.uint64)))
        else:
            words.append(int(value))
    return (ctypes.c_uint64 * len(words))(*words)
