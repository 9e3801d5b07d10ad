"""Progress on stderr: a bar on a terminal, and a line now and then in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from pwmopt.cli.process import echo

_LOG_SECONDS = 30
_BAR = "{desc} {percentage:3.0f}% |{bar}| {elapsed}, {remaining} left"


@contextmanager
def show_progress(doing: str = "solving") -> Iterator[Callable[[float], None]]:
    from tqdm import tqdm

    tqdm.monitor_interval = 0
    started = logged = time.monotonic()
    bar = None

    def log(share: float) -> None:
        nonlocal logged
        if (now := time.monotonic()) - logged >= _LOG_SECONDS:
            echo(f"{doing}: {100 * share:.0f} % after {now - started:.0f} s", err=True)
            logged = now

    def draw(share: float) -> None:
        nonlocal bar
        if bar is None:  # only now, so that compiling does not count as solving
            bar = cleanup.enter_context(
                tqdm(desc=doing, total=10_000, bar_format=_BAR, leave=False, smoothing=0)
            )
        bar.update(round(10_000 * share) - bar.n)

    with ExitStack() as cleanup:
        yield draw if sys.stderr.isatty() else log
