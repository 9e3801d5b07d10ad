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
_compiling = threading.Lock()  # Numba's options are global, and a Dask worker has threads


def inner(function: Function) -> Function:
    """Compile a function that only compiled code calls."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def merged(function: Function) -> Function:
    """Compile a function as part of its only caller.

    LLVM compiles all callees again at each level of calls, so a level near the top costs seconds.
    """
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def source_fingerprint() -> str:
    """Changes with any file of the kernel; Numba's cache only watches the entry point's own."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


@contextmanager
def _light_optimisation() -> Iterator[None]:
    """Loops this short run faster without unrolling or vectors, and compile in half the time."""
    config.reload_config()
    saved = config.OPT, config.LOOP_VECTORIZE
    config.OPT, config.LOOP_VECTORIZE = type(config.OPT)(1), 0
    try:
        yield
    finally:
        config.OPT, config.LOOP_VECTORIZE = saved


class _Announcer(event.Listener):  # type: ignore[misc]
    """Explains the wait when the cache has no copy."""

    announced = False

    def on_start(self, _: Any) -> None:
        if not self.announced:
            _log.info("compiling the solver: 10 to 20 s, then cached for later runs")
        self.announced = True

    def on_end(self, _: Any) -> None:
        pass


def compile_entry(function: Function, *example: object) -> Function:
    """Compile a function for Python to call with arguments like `example`, or load it if cached."""
    signature = tuple(map(numba.typeof, example))
    with _compiling, _light_optimisation(), event.install_listener("numba:compile", _Announcer()):
        dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
        with suppress(RuntimeError):  # no folder is writable
            dispatcher.enable_caching()
        try:
            dispatcher.compile(signature)
        except Exception:  # a full disk or a damaged cache; a real fault recurs below
            if not dispatcher.signatures:
                dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
                dispatcher.compile(signature)
    dispatcher.disable_compile()
    return cast(Function, dispatcher)
