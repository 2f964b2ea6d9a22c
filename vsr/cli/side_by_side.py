"""`vsr train --side-by-side`: several experiments at once, each in a process of its own.

One small network leaves most of a GPU idle, and its trainer most of the processor.
"""

import os
import signal
import subprocess
import sys
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import loky

from vsr.errors import SettingError


def train_side_by_side(arguments: Sequence[str]) -> int:
    """Each of `experiment=A,B` runs in `run=FOLDER`'s subfolder of its name."""
    others = list(arguments)
    experiments, folder = _taken(others, "experiment").split(","), _taken(others, "run")
    names = [Path(each).name for each in experiments]
    if len(set(names)) < len(names):
        raise SettingError(
            f"side by side, experiments need different names, got {', '.join(names)}"
        )
    # The trainers size their pools of workers, and on a CPU their threads, by these.
    cores = str(max(loky.cpu_count() // len(names), 1))
    shared = {"LOKY_MAX_CPU_COUNT": cores, "OMP_NUM_THREADS": cores} | dict(os.environ)
    runs = [
        subprocess.Popen(
            [
                sys.executable,
                "-m",
                "vsr",
                "train",
                f"experiment={each}",
                f"run={Path(folder, name)}",
                *others,
            ],
            env=shared,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,  # so that Ctrl-C reaches each of them once, through `stop`
        )
        for each, name in zip(experiments, names, strict=True)
    ]

    def stop(number: int, frame: object) -> None:
        for run in runs:
            run.send_signal(signal.SIGTERM)  # it ends its step and saves

    stopping = (getattr(signal, name, signal.SIGTERM) for name in ("SIGINT", "SIGTERM", "SIGHUP"))
    before = {each: signal.signal(each, stop) for each in set(stopping)}
    try:
        with ThreadPoolExecutor(len(runs)) as pool:
            list(pool.map(_relay, names, (run.stderr or () for run in runs)))
        return max(abs(run.wait()) for run in runs)  # 0 only if all have succeeded
    finally:
        for each, handler in before.items():
            signal.signal(each, handler)


def _taken(words: list[str], key: str) -> str:
    """The value of `key`, which is removed from `words`."""
    if len(found := [word for word in words if word.startswith(f"{key}=")]) != 1:
        raise SettingError("--side-by-side needs experiment=A,B and run=FOLDER, once each")
    words.remove(found[0])
    return found[0].partition("=")[2]


def _relay(name: str, lines: Iterable[str]) -> None:
    for line in lines:
        sys.stderr.write(f"{name}: {line}")
