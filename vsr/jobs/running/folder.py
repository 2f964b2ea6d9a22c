"""The folder beside an output that holds a job's finished pieces until the output is whole.

docs/long-jobs.md gives its format.
"""

import hashlib
import json
import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from filelock import FileLock, Timeout

from vsr.errors import OutputError
from vsr.files import replacing, write_to_disk

FORMAT_VERSION = 2
SUFFIX = ".vsr-job"
_RECORD = "job.json"
_SAMPLES, _SAMPLE_BYTES = 32, 1 << 18


class JobFolder:
    """The pieces for one output and one `recipe`: everything that their contents depend on.

    Each recipe has its own subfolder, so a mistyped setting does not cost the work done so far.
    """

    def __init__(self, output: Path, recipe: Mapping[str, str | int]) -> None:
        self.output = output.resolve()
        name = os.fsencode(self.output.name)
        if len(name) > 240:  # the suffix would take it past what file systems allow
            name = _digest(name).encode()
        self.root = self.output.with_name(os.fsdecode(name) + SUFFIX)
        self._record = {"format_version": FORMAT_VERSION, **recipe}
        self.path = self.root / _digest(json.dumps(self._record, sort_keys=True).encode())
        #: The output while it is being made.
        self.result = self.path / "result"

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Make the folder, and keep other jobs out of it. It is removed if it holds no work."""
        self.root.mkdir(exist_ok=True)
        lock = FileLock(self.root / "lock", timeout=0)
        try:
            lock.acquire()
        except Timeout:
            raise OutputError(f"{self.output}: another job is writing it right now") from None
        try:
            self.path.mkdir(exist_ok=True)
            (self.path / _RECORD).write_text(json.dumps(self._record, indent=1), "utf-8")
            yield
        finally:
            if not self.finished():
                shutil.rmtree(self.path, ignore_errors=True)
            lock.release()
            if not any(self.root.glob("*/*.piece")):
                shutil.rmtree(self.root, ignore_errors=True)

    def changes(self) -> list[str]:
        """The ways in which the nearest other unfinished job for this output differs."""
        differences = []
        for path in self.root.glob(f"*/{_RECORD}"):
            with suppress(OSError, ValueError):
                if path.parent != self.path and any(path.parent.glob("*.piece")):
                    other = dict(json.loads(path.read_text("utf-8")))
                    differences.append([k for k, v in self._record.items() if other.get(k) != v])
        return min(differences, key=len, default=[])

    def piece(self, index: int) -> Path:
        return self.path / f"{index:06d}.piece"

    def finished(self) -> list[Path]:
        return sorted(self.path.glob("*.piece"))

    def bytes_used(self) -> int:
        return sum(path.stat().st_size for path in self.path.rglob("*") if path.is_file())

    @contextmanager
    def writing(self, index: int) -> Iterator[BinaryIO]:
        """A file that gets the piece's name only once all of it is on the disk."""
        with replacing(self.piece(index)) as unfinished, unfinished.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
            self.record(self.piece(index), unfinished)

    def record(self, piece: Path, content: Path) -> None:
        """Note that `piece` must hold what the file `content` holds now."""
        write_to_disk(_record_of(piece), json.dumps(self._measured(content)).encode())

    def remove_damaged(self) -> list[Path]:
        """Delete the pieces that differ from their records or have none, and return them."""
        damaged = [piece for piece in self.finished() if not self._is_as_recorded(piece)]
        for piece in damaged:
            piece.unlink()
        return damaged

    def of_release_1(self) -> list[Path]:
        """The pieces that were finished before there were records."""
        old = self.finished() if self._record["format_version"] == 1 else []
        return [piece for piece in old if not _record_of(piece).exists()]

    def _is_as_recorded(self, piece: Path) -> bool:
        try:
            return bool(json.loads(_record_of(piece).read_bytes()) == self._measured(piece))
        except (OSError, ValueError):
            return False

    def _measured(self, piece: Path) -> dict[str, int | str]:
        """The length and hash of a piece, followed by the frames that it lists in a folder."""
        names = piece.read_bytes().split(b"\0")[:-1] if self.result.is_dir() else []
        length, digest = 0, hashlib.sha256()
        for path in (piece, *(self.result / os.fsdecode(name) for name in names)):
            with path.open("rb") as file:
                while block := file.read(1 << 20):
                    length += len(block)
                    digest.update(block)
        return {"bytes": length, "sha256": digest.hexdigest()}

    def deliver(self) -> None:
        """Give the result the output's name, and delete the pieces."""
        if self.result.is_file():
            with self.result.open("rb+") as file:
                os.fsync(file.fileno())
        if self.result.is_dir() and self.output.is_dir():
            for frame in list(self.result.iterdir()):  # whatever else is in the folder stays
                shutil.move(frame, self.output / frame.name)
        elif self.result.exists():
            self.result.replace(self.output)
        self.discard()

    def discard(self) -> None:
        """Delete the work of every recipe."""
        for path in self.root.iterdir():
            shutil.rmtree(path, ignore_errors=True)


def fingerprint(files: Sequence[Path]) -> str:
    """Changes when the files do: from sizes, times, and for a single file samples of its bytes."""
    stats = [(file.name, (stat := file.stat()).st_size, stat.st_mtime_ns) for file in files]
    if len(files) != 1:
        return _digest(repr(stats).encode())
    samples = [repr(stats[0][1:]).encode()]
    with files[0].open("rb") as file:
        for start in range(0, stats[0][1], max(stats[0][1] // _SAMPLES, _SAMPLE_BYTES)):
            file.seek(start)
            samples.append(_digest(file.read(_SAMPLE_BYTES)).encode())
    return _digest(b"".join(samples))


def _record_of(piece: Path) -> Path:
    return piece.with_suffix(".json")


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
