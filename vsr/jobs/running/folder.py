"""The folder beside an output that holds a job's finished pieces until the output is whole.

docs/long-jobs.md gives its format.
"""

import hashlib
import json
import logging
import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any, BinaryIO

from filelock import FileLock, Timeout

from vsr.errors import OutputError
from vsr.files import replacing, write_to_disk
from vsr.jobs.fingerprints import short_hash
from vsr.jobs.identity import Identity
from vsr.jobs.running.dates import copy_dates
from vsr.jobs.running.old_records import old_differences
from vsr.media.write.delivery import deliver_frames, take_back_frames
from vsr.version import __version__

FORMAT_VERSION = 3
SUFFIX = ".vsr-job"
_RECORD = "job.json"

log = logging.getLogger(__name__)


class JobFolder:
    """The pieces for one output and one request.

    Each request has its own subfolder, so a mistyped setting does not cost the work done so far.
    """

    def __init__(self, output: Path, identity: Identity, inputs: Sequence[Path]) -> None:
        self.output, self._identity, self._inputs = output.resolve(), identity, inputs
        name = os.fsencode(self.output.name)
        if len(name) > 240:  # the suffix would take it past what file systems allow
            name = short_hash([name]).encode()
        self.root = self.output.with_name(os.fsdecode(name) + SUFFIX)
        given = {key: value for key, value in identity.request.items() if value is not None}
        request = json.dumps(given, sort_keys=True, default=str)
        self._record: dict[str, Any] = {
            "format_version": FORMAT_VERSION,
            "request": json.loads(request),
            "versions": {"vsr": __version__, "PyAV": version("av")},
            "weight_hashes": sorted(identity.weights),
        }
        self.path = self.root / short_hash([request.encode()])
        #: The output while it is being made.
        self.result = self.path / "result"
        # Once it is claimed: whether its pieces were made with weights that an upgrade replaced.
        self._predates_upgrade = False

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
            take_back_frames(self.output, self.root.glob("*/result"))
            if not self.finished():
                self._adopt_old_pieces()
            self.path.mkdir(exist_ok=True)
            if earlier := _read_record(self.path):
                self._predates_upgrade = (
                    earlier.get("weight_hashes") != self._record["weight_hashes"]
                )
            (self.path / _RECORD).write_text(json.dumps(self._record, indent=1), "utf-8")
            yield
        finally:
            if not self.finished():
                shutil.rmtree(self.path, ignore_errors=True)
            lock.release()
            if not self.holds_work():
                shutil.rmtree(self.root, ignore_errors=True)

    def is_claimed_alike(self) -> bool:
        """Whether the process that claimed it has this one's request, weights and versions."""
        return _read_record(self.path) == self._record

    def resume(self) -> int:
        """Say what becomes of earlier work, and return the number of pieces that are kept."""
        for piece in self.remove_damaged():
            log.warning("%s: this piece is damaged, so it is made again", piece)
        if kept := len(self.finished()):
            text = f"Resuming: {kept} finished piece{' is' if kept == 1 else 's are'} kept"
            if self._predates_upgrade:
                log.warning("%s from an earlier vsr, and the rest gets today's weights", text)
            else:
                log.info(text)
        elif changes := min((each for _, each in self._other_jobs()), key=len, default=[]):
            log.warning(
                "starting afresh, since the unfinished job in %s differs in its %s; "
                "its pieces are kept until this job ends",
                self.root,
                " and ".join(changes),
            )
        return kept

    def _other_jobs(self) -> Iterator[tuple[Path, list[str]]]:
        """Each other unfinished job for this output, and the ways in which it differs."""
        for path in sorted(self.root.iterdir()):
            if path != self.path and any(path.glob("*.piece")):
                with suppress(LookupError, TypeError, ValueError):  # its record is damaged
                    yield path, self._differences(_read_record(path))

    def _differences(self, record: Mapping[str, Any]) -> list[str]:
        if record["format_version"] < FORMAT_VERSION:
            return old_differences(record, self._identity)
        if record["format_version"] > FORMAT_VERSION:
            return ["format"]
        own, other = self._record["request"], record["request"]
        return [
            key for key in {**self._identity.request, **other} if own.get(key) != other.get(key)
        ]

    def _adopt_old_pieces(self) -> None:
        """Take over the subfolder that an earlier format gave this job."""
        if old := next((path for path, changes in self._other_jobs() if not changes), None):
            shutil.rmtree(self.path, ignore_errors=True)
            if _read_record(old)["format_version"] == 1:  # it kept no hashes of its pieces
                for piece in old.glob("*.piece"):
                    self._record_piece(piece, piece)
            old.rename(self.path)

    def piece(self, index: int) -> Path:
        return self.path / f"{index:06d}.piece"

    def finished(self) -> list[Path]:
        return sorted(self.path.glob("*.piece"))

    def holds_work(self) -> bool:
        """Whether the output has finished pieces, of this request or of another."""
        return any(self.root.glob("*/*.piece"))

    def bytes_used(self) -> int:
        return sum(path.stat().st_size for path in self.path.rglob("*") if path.is_file())

    @contextmanager
    def writing(self, index: int) -> Iterator[BinaryIO]:
        """A file that gets the piece's name only once all of it is on the disk."""
        with replacing(self.piece(index)) as unfinished, unfinished.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
            self._record_piece(self.piece(index), unfinished)

    def _record_piece(self, piece: Path, content: Path) -> None:
        """Note that `piece` must hold what the file `content` holds now."""
        write_to_disk(_record_of(piece), json.dumps(self._measured(content)).encode())

    def remove_damaged(self) -> list[Path]:
        """Delete the pieces that differ from their records or have none, and return them."""
        damaged = [piece for piece in self.finished() if not self._is_as_recorded(piece)]
        for piece in damaged:
            piece.unlink()
        return damaged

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
        """Give the result the input's date and the output's name, and delete the pieces."""
        copy_dates(self._inputs, self.result)
        if self.result.is_file():
            with self.result.open("rb+") as file:
                os.fsync(file.fileno())
        if self.result.is_dir() and self.output.is_dir():
            deliver_frames(self.result, self.output)
        elif self.result.exists():
            self.result.replace(self.output)
        for path in self.root.iterdir():  # those of every other request too
            shutil.rmtree(path, ignore_errors=True)


def _read_record(folder: Path) -> dict[str, Any]:
    """Empty if it is missing or damaged."""
    try:
        return dict(json.loads((folder / _RECORD).read_bytes()))
    except (OSError, TypeError, ValueError):
        return {}


def _record_of(piece: Path) -> Path:
    return piece.with_suffix(".json")
