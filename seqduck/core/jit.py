"""The one policy for compiling kernels.

A kernel takes arrays, numbers and tuples of them, returns numbers, and allocates nothing: its
caller passes in all space. It runs without the interpreter lock or reference counts, which
threads that share arrays would fight over. Numba compiles it once for each set of argument types,
and later runs load the object code with `machine_code`. That is kept under a digest of the kernel's
module and every module that it imports, so an edit to a callee or a constant is never missed.
"""

import ctypes
import hashlib
import os
import re
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from seqduck.core import processor
from seqduck.core.files import replacing
from seqduck.core.machine_code import Compiled, Loaded, spread
from seqduck.core.report import status

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE_PARENT = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^from (seqduck[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
# It is imported lazily, so the scan of import lines would miss it.
_VECTOR_OPERATIONS = Path(__file__).with_name("vector_operations.py")
# Most kernels' modules import these, and no kernel can use anything in them.
_NO_KERNEL_CODE = {Path(__file__).with_name(f"{name}.py") for name in ("errors", "files", "report")}
_SETTINGS = ("NUMBA_BOUNDSCHECK", "NUMBA_OPT")

# Only Numba loads Intel's SVML library, so cached kernels must not call it.
os.environ.setdefault("NUMBA_DISABLE_INTEL_SVML", "1")
_loading = threading.RLock()


@cache
def _source_and_imports(file: Path) -> tuple[bytes, list[Path]]:
    source = file.read_bytes()
    imported = []
    for module, names in _IMPORT.findall(source):
        base = _PACKAGE_PARENT.joinpath(*module.decode().split("."))
        if base.is_dir():
            imported += [base / f"{name}.py" for name in re.findall(r"\w+", names.decode())]
        else:
            imported.append(base.with_suffix(".py"))
    return hashlib.sha256(source).digest(), [path for path in imported if path.is_file()]


@cache
def source_digest(file: Path) -> str:
    """A digest of a module, the modules that it imports, and the settings that shape its code."""
    files, seen = [file, _VECTOR_OPERATIONS], {file, _VECTOR_OPERATIONS, *_NO_KERNEL_CODE}
    settings = (processor.NAME, processor.FEATURES, processor.VECTOR_BYTES)
    digest = hashlib.sha256(repr([*settings, *map(os.environ.get, _SETTINGS)]).encode())
    for current in files:
        source, imported = _source_and_imports(current)
        digest.update(source)
        files += [path for path in dict.fromkeys(imported) if path not in seen]
        seen.update(imported)
    return digest.hexdigest()[:16]


def _cache_folder() -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(os.environ.get("NUMBA_CACHE_DIR") or Path(home, "seqduck"))


def _read(path: Path) -> Compiled:
    return Compiled.from_bytes(path.read_bytes(), f"{path.parent.name}/{path.name}")


def discard_damaged_kernels() -> int:
    """Verify every cached kernel, and count the damaged. They are compiled again on first need."""
    damaged = 0
    for path in _cache_folder().glob("*/*.kernel"):
        with suppress(OSError):
            try:
                _read(path)
            except ValueError:
                damaged += 1
                path.unlink()
    return damaged


@cache
def _say_once(text: str) -> None:
    status(text)


class _Callee:
    """A function that kernels can call. Numba finds what it is through `_numba_type_`."""

    def __init__(self, function: Callable[..., Any], *, inline: bool = False) -> None:
        self.py_func, self._inline = function, inline
        self.__doc__ = function.__doc__

    @cached_property
    def _dispatcher(self) -> Any:
        import numba

        dispatcher = numba.njit(
            error_model="numpy",
            forceinline=self._inline,
            no_cpython_wrapper=True,
            no_cfunc_wrapper=True,
            _nrt=False,
        )(self.py_func)
        # Numba would compile the function again for each constant that is passed to it.
        typed = dispatcher.get_call_template
        dispatcher.get_call_template = lambda arguments, keywords: typed(
            tuple(map(numba.types.unliteral, arguments)), keywords
        )
        return dispatcher

    @property
    def _numba_type_(self) -> Any:
        return self._dispatcher._numba_type_


class _Kernel(_Callee):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._loaded: dict[tuple[Any, ...], Loaded] = {}

    def __call__(self, *arguments: Any) -> Any:
        listed: list[Any] = []
        values: list[Any] = []
        spread(arguments, listed, values)
        kinds = tuple(listed)
        if kinds not in self._loaded:
            with _loading:
                if kinds not in self._loaded:
                    self._loaded[kinds] = Loaded(self._kept_or_compiled(arguments, kinds), kinds)
        return self._loaded[kinds](values)

    def _kept_or_compiled(self, arguments: tuple[Any, ...], kinds: tuple[Any, ...]) -> Compiled:
        source = Path(self.py_func.__code__.co_filename)
        name = f"{self.py_func.__name__}-{hashlib.sha256(repr(kinds).encode()).hexdigest()[:12]}"
        path = _cache_folder() / f"{source.stem}-{source_digest(source)}" / f"{name}.kernel"
        try:
            return _read(path)
        except ValueError:
            _say_once(f"note: a kernel in {_cache_folder()} is damaged, and is compiled again")
        except OSError:
            _say_once("compiling kernels for this processor; later runs reuse them")
        compiled = self._compile(arguments)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(path) as scratch:
                scratch.write_bytes(compiled.to_bytes(f"{path.parent.name}/{path.name}"))
        except OSError:
            _say_once(f"note: cannot keep kernels in {_cache_folder()}; set NUMBA_CACHE_DIR")
        return compiled

    def _compile(self, arguments: tuple[Any, ...]) -> Compiled:
        import numba

        signature = tuple(map(numba.typeof, arguments))
        self._dispatcher.compile(signature)
        result = self._dispatcher.overloads[signature]
        for name in re.findall(r'^declare [^@]*@"?([\w.]+)', result.library.get_llvm_str(), re.M):
            if not name.startswith("llvm.") and not hasattr(ctypes.CDLL(None), name):
                raise TypeError(f"{self.py_func.__name__} needs {name}, from Numba's runtime")
        returned, code = result.signature.return_type, result.library._get_compiled_object()
        is_tuple = isinstance(returned, numba.types.BaseTuple)
        parts = returned if is_tuple else [] if returned == numba.types.none else [returned]
        letters = "".join(np.dtype(str(numba.types.unliteral(part))).char for part in parts)
        return Compiled(result.fndesc.llvm_func_name, "@" * is_tuple + letters, code)


def kernel(function: Function) -> Function:
    """A function that Python calls, with positional arguments. Kernels may call it too."""
    return cast(Function, _Kernel(function))


def inlined(function: Function) -> Function:
    """A small helper that only kernels call; LLVM puts its body in the caller."""
    return cast(Function, _Callee(function, inline=True))


def routine(function: Function) -> Function:
    """A larger helper that only kernels call; it stays a function of its own."""
    return cast(Function, _Callee(function))
