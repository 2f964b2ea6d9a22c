"""The manual's commands.

Each page is followed from top to bottom in a folder of tiny stand-in footage. A command that needs
what a test cannot have, such as a GPU or a published data set, is only parsed.
"""

import re
import shlex
from pathlib import Path

import pytest
from hydra import compose, initialize_config_dir

from tests.cli.test_train import SMALL
from tests.helpers import moving_luma, write_luma_video
from vsr.api.config.catalog import CONF
from vsr.api.train import PATH_KEYS
from vsr.cli import infer
from vsr.cli.main import build_parser, main
from vsr.cli.overrides import quote_paths

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "checkpoints/README.md", *sorted(ROOT.glob("docs/**/*.md"))]
PROGRAMS = {"vsr ": "", "python train.py ": "train ", "python infer.py ": "infer "}
# Not available to a test, or slow and run by another one.
ONLY_PARSED = re.compile(
    r"cuda|ddp|paper/|prepare|\.pth|vid4|set5|val/|cif|\.hevc|0p\.m|--start|--frame |--multirun|"
    r"^export|^demo|flownet2_sd|runs/RUN|_x\d_"
)


def blocks(page, language):
    found = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)
    return [text for kind, text in found if kind in language]


def commands(page):
    for block in blocks(page, ("", "sh", "bash")):
        for line in block.replace("\\\n", " ").splitlines():
            for program, stands_for in PROGRAMS.items():
                if line.startswith(program) and " | " not in line:
                    words = shlex.split(stands_for + line.removeprefix(program), comments=True)
                    yield [word for word in words if word != "..."]


def parse(words):
    if words[0] != "train":
        build_parser().parse_args(words)
        return
    # A sweep is checked with its first values.
    overrides = [word.split(",")[0] if "--multirun" in words else word for word in words[1:]]
    with initialize_config_dir(str(CONF), version_base="1.3"):
        compose("train", quote_paths([word for word in overrides if "=" in word], PATH_KEYS))


def run(words):
    if words[0] == "infer":
        return infer.main(words[1:])
    if words[0] == "train":
        given = {word.partition("=")[0] for word in words}
        small = [*SMALL, "data.sampler.batch_size=1", "data.sampler.frames=1", "steps=1"]
        return main([*words, *(word for word in small if word.partition("=")[0] not in given)])
    expanded = [sorted(map(str, Path().glob(word))) if "*" in word else [word] for word in words]
    return main([word for group in expanded for word in group])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_a_page_can_be_followed(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    Path("footage").mkdir()
    write_luma_video(Path("footage/walk.mp4"), moving_luma(3, (64, 64)))
    for name in ("clip.mp4", "in.mp4", "film.mkv"):
        write_luma_video(Path(name), moving_luma(3, (270, 32)))
    for block in blocks(page, ("python", "yaml")):
        if named := re.match(r"# (\S+\.(py|yaml))\n", block):
            Path(named[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(named[1]).write_text(block)
        elif re.match(r"import ", block):
            exec(block, {})
    for words in commands(page):
        if ONLY_PARSED.search(" ".join(words)):
            parse(words)
        else:
            assert run(words) == 0, shlex.join(words)
            for made in Path().glob("*_x2.mp4"):  # so that the next example can write its own
                made.unlink()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`.*?`", "", page.read_text("utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
