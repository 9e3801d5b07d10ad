"""How the kernel is compiled and cached.

Compile time decides the style of this package: scalar loops, no array expressions, and scratch
space that Python allocates for a whole batch of starts. Compiled code then needs no reference
counting, which would cost more than the arithmetic.
"""

import hashlib
import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import config, event

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: with it, freshly compiled and cached code round differently.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
# Numba compiles a function again for each literal that it is called with; these hide a literal.
runtime_bool = cast(Callable[[bool], bool], np.bool_)
runtime_int = cast(Callable[[int], int], np.int64)

_log = logging.getLogger(__name__)
_compile_lock = threading.Lock()  # Numba's options are global, and a Dask worker has threads


@contextmanager
def _numba_settings(**settings: Any) -> Iterator[None]:
    """Override Numba's global settings. The compiler stays on, since the kernel needs it."""
    config.reload_config()
    saved = {name: getattr(config, name) for name in (*settings, "DISABLE_JIT")}
    vars(config).update(settings, DISABLE_JIT=0)
    try:
        yield
    finally:
        vars(config).update(saved)


def _jit(function: Function, **options: Any) -> Any:
    with _numba_settings():
        return numba.njit(**options, **_OPTIONS)(function)


def jit_internal(function: Function) -> Function:
    """Compile a function that only compiled code calls."""
    return cast(Function, _jit(function, no_cpython_wrapper=True))


def jit_inline(function: Function) -> Function:
    """Compile a function as part of its only caller.

    LLVM compiles all callees again at each level of calls, so a level near the top costs seconds.
    """
    return cast(Function, _jit(function, inline="always"))


def source_fingerprint() -> str:
    """A hash of all files of the kernel. Numba's cache watches only the entry point's file."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Explains the wait when the cache has no copy, once in a process."""

    logged = False

    def on_start(self, _: Any) -> None:
        if not self.logged:
            _log.info("compiling the solver: 10 to 20 s, then cached for later runs")
        _CompileNotice.logged = True

    def on_end(self, _: Any) -> None:
        pass


def _compile_or_load(function: Function, signature: tuple[Any, ...]) -> Any:
    """Try the cache first, then an emptied cache, and then compile without a cache."""
    for clear_cache in (False, True):
        dispatcher = _jit(function, nogil=True)
        with suppress(Exception):  # no writable folder, a full disk or a damaged cache
            dispatcher.enable_caching()
            if clear_cache:
                dispatcher.recompile()
            dispatcher.compile(signature)
        if dispatcher.signatures:
            return dispatcher
    dispatcher = _jit(function, nogil=True)
    dispatcher.compile(signature)  # a real error recurs here
    return dispatcher


def compile_entry(function: Function, *example: object, long_loops: bool = False) -> Function:
    """Compile a function for Python to call with arguments like `example`, or load it if cached."""
    signature = tuple(map(numba.typeof, example))
    with (
        _compile_lock,
        # Short loops run faster without unrolling or vectors, and compile in half the time.
        _numba_settings(
            OPT=type(config.OPT)(3 if long_loops else 1), LOOP_VECTORIZE=int(long_loops)
        ),
        event.install_listener("numba:compile", _CompileNotice()),
    ):
        dispatcher = _compile_or_load(function, signature)
    dispatcher.disable_compile()
    return cast(Function, dispatcher)
