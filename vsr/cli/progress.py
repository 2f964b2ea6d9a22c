"""Frames done, speed and time left: a bar on a terminal, and a line now and then in a log."""

import sys
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich.progress import BarColumn, Progress, TextColumn

from vsr.cli.console import console

_SECONDS_BETWEEN_LINES = 30
_SECONDS_BETWEEN_SAMPLES, _SAMPLES = 0.25, 120


class Pace:
    """Describes progress, with the speed of the last half minute or so."""

    def __init__(self) -> None:
        self._samples: deque[tuple[float, int]] = deque(maxlen=_SAMPLES)

    def describe(self, done: int, total: int | None, now: float) -> str:
        if not self._samples or now - self._samples[-1][0] >= _SECONDS_BETWEEN_SAMPLES:
            self._samples.append((now, done))
        then, done_then = self._samples[0]
        text = f"{done}/{max(total, done)} frames" if total else f"{done} frames"
        if now <= then or done <= done_then:
            return text
        speed = (done - done_then) / (now - then)
        text += f", {speed:.3g} frames/s" if speed < 100 else f", {speed:.0f} frames/s"
        if total:
            text += f", {timedelta(seconds=round(max(total - done, 0) / speed))} left"
        return text


@contextmanager
def frame_progress(title: str = "Upscaling") -> Iterator[Callable[[int, int | None], None]]:
    """A callback that takes the frames done and the frames expected."""
    errors, pace, last_line = console(stderr=True), Pace(), time.monotonic()
    columns = TextColumn(title, markup=False), BarColumn(), TextColumn("{task.description}")
    bar = Progress(*columns, console=errors, transient=True, redirect_stdout=False)
    task = bar.add_task("", total=None)

    def show(done: int, total: int | None) -> None:
        nonlocal last_line
        text = pace.describe(done, total, now := time.monotonic())
        if errors.is_terminal:
            bar.update(task, description=text, completed=done, total=total)
            bar.start()
        elif now - last_line >= _SECONDS_BETWEEN_LINES:
            last_line = now
            print(f"{title}: {text}", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if bar.live.is_started:
            bar.stop()


@contextmanager
def step_progress(title: str, *, quiet: bool = False) -> Iterator[Callable[[int, int], None]]:
    """A callback that takes the steps done and their number, for a bar on a terminal."""
    errors = console(stderr=True)
    with Progress(console=errors, transient=True, disable=quiet or not errors.is_terminal) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
