"""Progress on stderr: a bar on a terminal, and a line now and then in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from pwmopt.cli.process import echo

_LOG_INTERVAL_SECONDS = 30
_BAR_FORMAT = "{desc} {percentage:3.0f}% |{bar}| {elapsed}, {remaining} left"


@contextmanager
def show_progress(activity: str = "solving") -> Iterator[Callable[[float], None]]:
    from tqdm import tqdm

    tqdm.monitor_interval = 0
    started = last_logged = time.monotonic()
    bar = None

    def log(fraction: float) -> None:
        nonlocal last_logged
        if (now := time.monotonic()) - last_logged >= _LOG_INTERVAL_SECONDS:
            echo(f"{activity}: {100 * fraction:.0f} % after {now - started:.0f} s", err=True)
            last_logged = now

    def draw(fraction: float) -> None:
        nonlocal bar
        if bar is None:  # made late, so that compiling does not count as solving
            bar = cleanup.enter_context(
                tqdm(desc=activity, total=10_000, bar_format=_BAR_FORMAT, leave=False, smoothing=0)
            )
        bar.update(round(10_000 * fraction) - bar.n)

    with ExitStack() as cleanup:
        yield draw if sys.stderr.isatty() else log
