"""From the paths that a user names to a batch's inputs, and the folder that each one goes to."""

import logging
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import takewhile
from pathlib import Path, PurePath

from vsr.jobs.batch.ledger import Ledger
from vsr.jobs.options import Location
from vsr.media.read.folders import folder_contents, is_still

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Item:
    """A video, a picture or a folder of frames, and the folder for its output."""

    input: Location
    destination: Path
    #: Why it cannot be upscaled, if that is known already.
    problem: str | None = None
    #: A picture that was found in a folder. Options for video do not concern it.
    stays_picture: bool = False
    #: The only input, and named itself. As in any single job, an output that exists is refused.
    alone: bool = False

    @property
    def path(self) -> Path:
        return Path(os.path.abspath(self.input))  # noqa: PTH100  # a link keeps its own name


@dataclass
class Found:
    """A batch's inputs in order, and what is left out."""

    items: list[Item] = field(default_factory=list)
    own_outputs: list[Path] = field(default_factory=list)
    #: Files that are neither video nor picture.
    others: list[Path] = field(default_factory=list)


def find_inputs(paths: Sequence[Location], ledger: Ledger, *, recursive: bool) -> Found:
    """The inputs at `paths`, for the output folder that `ledger` is in.

    One folder's contents go straight into the output folder, and several folders keep their names
    there. If two paths have one name, all keep as much of their folders as tells them apart.
    """
    named = list({(item := Item(each, ledger.folder)).path: item for each in paths}.values())
    if len({item.path.name for item in named}) < len(named):
        apart = differing_parts([item.path.parent for item in named])
        named = [Item(it.input, ledger.folder / own) for it, own in zip(named, apart, strict=True)]
    search = _Search(ledger, recursive)
    for item in named:
        if not os.path.isdir(item.input):  # noqa: PTH112  # an empty name is not the present folder
            search.found.items.append(item)
        elif len(named) > 1 and Path(item.input).resolve() == ledger.folder.resolve():
            search.found.own_outputs.append(Path(item.input))  # as when `*` is expanded again
        else:
            mirror = item.destination / item.path.name if len(named) > 1 else item.destination
            search.enter(Path(item.input), item.destination, mirror, named=True)
    search.leave_out_recorded_outputs()
    items = search.found.items
    if len(items) == len(named) == 1 and items[0].path == named[0].path:
        items[0] = replace(items[0], alone=True)
    return search.found


def differing_parts(folders: Sequence[PurePath]) -> list[Path]:
    """Each of the absolute `folders` without what all begin with. A drive becomes a folder."""
    parts = [[*re.findall(r"[^\\/:?]+", each.drive), *each.parts[1:]] for each in folders]
    common = len(list(takewhile(lambda names: len(set(names)) == 1, zip(*parts, strict=False))))
    return [Path(*each[common:]) for each in parts]


class _Search:
    def __init__(self, ledger: Ledger, recursive: bool) -> None:
        self.found, self._recursive = Found(), recursive
        self._output_dir = ledger.folder.resolve()
        self._ledgers = [ledger]
        self._entered: set[Path] = set()
        self._earlier_outputs: set[Path] = set()

    def enter(self, folder: Path, beside: Path, mirror: Path, *, named: bool) -> None:
        """As frames the folder's output goes in `beside`, and its files' go in `mirror`."""
        if folder.resolve() in self._entered:  # by a link
            return
        self._entered.add(folder.resolve())
        try:
            contents, ledger = folder_contents(folder), Ledger(folder)
        except OSError as error:
            self.found.items.append(Item(folder, beside, f"{folder}: {error.strerror}"))
            return
        self._ledgers.append(ledger)
        if not named:  # another batch's output folder; one that is named is meant as input
            self._earlier_outputs.update(map(Path.resolve, ledger.entries))
        count = len(self.found.items)
        if contents.holds_frames(named=named and not self._recursive):
            self.found.items.append(Item(folder, beside))
            contents.pictures = []
        files = self._without_own_outputs([*contents.videos, *contents.pictures])
        self.found.items += [Item(file, mirror, stays_picture=is_still(file)) for file in files]
        self.found.others += contents.others
        subfolders = self._without_own_outputs(contents.folders)
        for each in subfolders if self._recursive else []:
            self.enter(each, mirror, mirror / each.name, named=False)
        unentered = bool(subfolders) and not self._recursive
        # Among many, as in `shelf/* --recursive`, a folder of other things is no mistake.
        must_hold_some = named and not (self._recursive and beside != mirror)
        if must_hold_some and len(self.found.items) == count:
            hint = "; --recursive looks in the folders inside it" if unentered else ""
            problem = f"{folder}: the folder holds no pictures or videos{hint}"
            self.found.items.append(Item(folder, beside, problem))
        elif unentered:
            log.warning("%s: the folders inside it are left out; --recursive takes them", folder)

    def leave_out_recorded_outputs(self) -> None:
        """An output stays an input if it is named without the file that it was made from."""
        names = {item.path.name for item in self.found.items}
        made = self._earlier_outputs | {
            output.resolve()
            for ledger in self._ledgers
            for output, entry in ledger.entries.items()
            if entry.input in names
        }
        kept = []
        for item in self.found.items:
            if item.path.resolve() in made:
                self.found.own_outputs.append(Path(item.input))
            else:
                kept.append(item)
        self.found.items = kept

    def _without_own_outputs(self, paths: list[Path]) -> list[Path]:
        """Leaves out the output folder, and `NAME_x2` where `NAME` is among `paths`."""
        stems = {path: path.name if path.is_dir() else path.stem for path in paths}
        originals, kept = set(stems.values()), []
        for path, stem in stems.items():
            tagged = re.fullmatch(r"(.+)_x[0-9]+", stem)
            if not (tagged and tagged[1] in originals) and path.resolve() != self._output_dir:
                kept.append(path)
            else:
                self.found.own_outputs.append(path)
        return kept
