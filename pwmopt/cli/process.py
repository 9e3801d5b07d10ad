"""What every command needs of its process: signals, streams and the log."""

import atexit
import gc
import io
import logging
import os
import signal
import sys
import threading
from pathlib import Path
from typing import Any

import click

from pwmopt.errors import InputError, ResultError

_interrupted = threading.Event()


def was_interrupted() -> bool:
    return _interrupted.is_set()


def exit_status(error: BaseException) -> int:
    return 2 if isinstance(error, InputError) else 1


def echo(text: str | bytes, *, err: bool = False, nl: bool = True) -> None:
    """Print, and go on with the work if the reader closes the pipe, as `head` does."""
    try:
        click.echo(text, err=err, nl=nl)
    except OSError as error:
        # Python would try the write again as it exits.
        with Path(os.devnull).open("w") as null_device:
            os.dup2(null_device.fileno(), (sys.stderr if err else sys.stdout).fileno())
        if not isinstance(error, BrokenPipeError):
            stream = "standard error" if err else "standard output"
            raise ResultError(f"cannot write to {stream}: {error.strerror}") from error


def show_error(error: BaseException) -> None:
    echo(f"error: {'out of memory' if isinstance(error, MemoryError) else error}", err=True)


def _interrupt(*_: object) -> None:
    _interrupted.set()
    raise KeyboardInterrupt


def _repeat_lost_interrupt(unraisable: Any) -> None:
    """Interrupts again, since Python drops an exception in a finaliser or a callback from C."""
    if unraisable.exc_type is KeyboardInterrupt:
        threading.Timer(0.01, signal.raise_signal, [signal.SIGTERM]).start()
    else:
        sys.__unraisablehook__(unraisable)


class _StderrLog(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        label = "warning: " if record.levelno >= logging.WARNING else ""
        erase_progress_bar = "\r\x1b[K" if sys.stderr.isatty() else ""
        echo(f"{erase_progress_bar}{label}{record.getMessage()}", err=True)


def prepare_process() -> None:
    # The matrices are tiny, and the cores are better used by whole workers.
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    # Figures go to files. Matplotlib fails on import if a notebook's backend is not installed here.
    os.environ.pop("MPLBACKEND", None)
    # Walking the objects of the big libraries would take a quarter of a short run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    if threading.current_thread() is threading.main_thread():
        _interrupted.clear()
        signal.signal(signal.SIGINT, _interrupt)
        signal.signal(signal.SIGTERM, _interrupt)
        sys.unraisablehook = _repeat_lost_interrupt
    for stream in (sys.stdout, sys.stderr):
        # A console with a legacy code page lacks β and µ.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    log = logging.getLogger("pwmopt")
    log.handlers, log.propagate = [_StderrLog()], False
    log.setLevel(logging.INFO)
