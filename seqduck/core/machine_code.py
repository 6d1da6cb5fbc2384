"""Calling a compiled kernel without Numba, whose import would double a short command's time.

A kernel allocates nothing and touches no Python object, so its object code stands alone. Numba's
convention is the C one: `status = f(&result, &exception, ...)`, with tuples spread out and each
array as (owner, parent, items, item size, data, shape..., strides...).
"""

import ctypes
import hashlib
import struct
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from llvmlite import binding

_SUCCESS = (0, -2)  # returned a value; returned None
_SCALARS: dict[type, Any] = {bool: ctypes.c_bool, int: ctypes.c_int64, float: ctypes.c_double}


class Compiled(NamedTuple):
    symbol: str
    returns: str  # as `struct` spells it; it starts with @ for a tuple
    code: bytes

    def to_bytes(self, name: str) -> bytes:
        """Its checksum covers `name` too, so that one kernel cannot pass for another."""
        body = f"{self.symbol}\n{self.returns}\n".encode() + self.code
        return _checksum(name, body) + b"\n" + body

    @classmethod
    def from_bytes(cls, saved: bytes, name: str) -> "Compiled":
        checksum, _, body = saved.partition(b"\n")
        if checksum != _checksum(name, body):
            raise ValueError("the file is damaged")
        symbol, returns, code = body.split(b"\n", 2)
        return cls(symbol.decode(), returns.decode(), code)


def _checksum(name: str, body: bytes) -> bytes:
    return hashlib.sha256(name.encode() + body).hexdigest().encode()


def spread(arguments: tuple[Any, ...], kinds: list[Any], values: list[Any]) -> None:
    """Append all that decides the arguments' Numba types to `kinds`, and their C values."""
    for each in arguments:
        if isinstance(each, np.ndarray):
            flags = each.flags
            layout = "C" if flags.c_contiguous else "F" if flags.f_contiguous else "A"
            kinds.append((each.dtype.str, each.ndim, layout, flags.writeable))
            values += (0, 0, each.size, each.itemsize, each.ctypes.data, *each.shape, *each.strides)
        elif isinstance(each, tuple):
            kinds += (type(each).__name__, len(each))
            spread(each, kinds, values)
        else:
            kinds.append(type(each))
            values.append(each)


def _c_types(kinds: tuple[Any, ...]) -> list[Any]:
    found: list[Any] = [ctypes.c_void_p, ctypes.c_void_p]
    for kind in kinds:
        if isinstance(kind, tuple):
            found += [ctypes.c_int64] * (5 + 2 * kind[1])
        elif isinstance(kind, type):
            found.append(_SCALARS.get(kind) or np.ctypeslib.as_ctypes_type(np.dtype(kind)))
    return found


@cache
def _target() -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding.Target.from_default_triple()


class Loaded:
    """Object code in memory. A call releases the interpreter lock."""

    def __init__(self, compiled: Compiled, kinds: tuple[Any, ...]) -> None:
        machine = _target().create_target_machine(jit=True)
        self._engine = binding.create_mcjit_compiler(binding.parse_assembly(""), machine)
        self._engine.add_object_file(binding.ObjectFileRef.from_data(compiled.code))
        self._engine.finalize_object()
        address = self._engine.get_function_address(compiled.symbol)
        self._function = ctypes.CFUNCTYPE(ctypes.c_int32, *_c_types(kinds))(address)
        self._compiled = compiled

    def __call__(self, values: list[Any]) -> Any:
        returns = self._compiled.returns
        result = ctypes.create_string_buffer(struct.calcsize(returns) + 8)
        if self._function(result, ctypes.byref(ctypes.c_void_p()), *values) not in _SUCCESS:
            # Kernels raise nothing themselves; this is a bounds check.
            raise IndexError(f"out of range in the kernel {self._compiled.symbol[:100]}")
        found = struct.unpack_from(returns, result)
        return found if returns.startswith("@") else found[0] if found else None
