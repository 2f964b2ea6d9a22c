"""Times whole jobs against each other on a machine whose speed drifts.

On a shared processor one job's time varies by half from minute to minute. So all jobs start
together, and each runs alone for half a second in turn. It needs POSIX signals.
"""

import signal
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from subprocess import CalledProcessError, Popen, TimeoutExpired

_TURN = 0.5

#: How many seconds a job had run for at a reading of `time.monotonic`.
Clock = Callable[[float], float]


def in_turns(jobs: Sequence[Popen[bytes]]) -> list[Clock]:
    """Runs them to their ends, and returns each one's own clock."""
    turns: list[list[tuple[float, float]]] = [[] for _ in jobs]
    try:
        for job in jobs:
            job.send_signal(signal.SIGSTOP)
        while running := [each for each in zip(jobs, turns, strict=True) if each[0].poll() is None]:
            for job, own in running:
                start = time.monotonic()
                job.send_signal(signal.SIGCONT)
                with suppress(TimeoutExpired):
                    if status := job.wait(_TURN):
                        raise CalledProcessError(status, job.args)
                job.send_signal(signal.SIGSTOP)
                own.append((start, time.monotonic()))
    finally:
        for job in jobs:
            job.kill()
    return list(map(_clock, turns))


def _clock(turns: list[tuple[float, float]]) -> Clock:
    return lambda now: sum(min(now, end) - start for start, end in turns if start < now)
