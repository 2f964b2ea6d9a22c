"""What must stop a job although it raises nothing by itself: a changed input, and a lost Ctrl-C."""

import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from vsr.errors import InputError
from vsr.jobs.fingerprints import fingerprint
from vsr.media.read.source import Source

_FRAMES_SAMPLED = 256  # looking at all of a folder after each piece would take quadratic time


class Watch:
    """Remembers `sources` as they are now."""

    def __init__(self, sources: Sequence[Source]) -> None:
        self._whole = [_Files(each.name, each.files) for each in sources]
        self._sampled = [
            _Files(each.name, each.files[:: len(each.files) // _FRAMES_SAMPLED + 1])
            for each in sources
        ]
        self._interrupted = False

    def check_interrupt(self) -> None:
        """Cheap enough for every frame."""
        if self._interrupted:
            raise KeyboardInterrupt

    def check_sample(self) -> None:
        """Cheap enough for every piece."""
        for files in self._sampled:
            files.check()

    def check_all(self) -> None:
        self.check_interrupt()
        for files in self._whole:
            files.check()

    @contextmanager
    def blaming_changes(self) -> Iterator[None]:
        """If an input has changed, that is the cause of whatever fails in the block."""
        try:
            yield
        except Exception:
            self.check_all()
            raise

    @contextmanager
    def noting_interrupts(self) -> Iterator[None]:
        """Python drops an exception that is raised in a finaliser, as when a piece is let go of."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        usual = sys.unraisablehook

        def note(dropped: "sys.UnraisableHookArgs") -> None:
            if dropped.exc_type is KeyboardInterrupt:
                self._interrupted = True
            else:
                usual(dropped)

        sys.unraisablehook = note
        try:
            yield
        finally:
            sys.unraisablehook = usual
        self.check_interrupt()


class _Files:
    def __init__(self, name: str, files: Sequence[Path]) -> None:
        self._name, self._files, self._fingerprint = name, files, fingerprint(files)

    def check(self) -> None:
        with suppress(OSError):
            if fingerprint(self._files) == self._fingerprint:
                return
        raise InputError(
            f"{self._name}: was changed or removed during the job; put it back to go on from the "
            "last finished piece, or repeat the command to start afresh"
        )
