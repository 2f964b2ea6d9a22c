"""The manual's examples.

Each page is followed from top to bottom in a folder of tiny stand-in footage. A command that needs
what a test cannot have, such as a GPU or a published data set, is only parsed. Python blocks
all run, and those of one page share their names, of which `vsr` is given.
"""

import re
import shlex
from argparse import ArgumentParser
from importlib import import_module
from pathlib import Path
from textwrap import dedent

import pytest
from hydra import compose, initialize_config_dir

import vsr
from tests.cli.test_train import SMALL
from tests.encoding import halved, write_coded
from tests.helpers import moving_luma, write_luma_video
from vsr.catalog.entries import CONF
from vsr.cli.commands import infer
from vsr.cli.main import COMMANDS, build_parser, main
from vsr.cli.overrides import quote_paths
from vsr.training.config.schema import PATH_KEYS

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "checkpoints/README.md", *sorted(ROOT.glob("docs/**/*.md"))]
PROGRAMS = {"vsr": [], "python train.py": ["train"], "python infer.py": ["infer"]}
PROGRAMS |= {"sbatch docs/train.slurm": ["train"]}
# At the start of a line, in a pipe or a loop, or under torchrun.
CALL = re.compile(rf"(?:^ *|\| |; do |-m )({'|'.join(map(re.escape, PROGRAMS))}) ([^|;]+)")
# Not available to a test, or slow and run by another one.
ONLY_PARSED = re.compile(
    r"cuda|ddp|paper/|prepare|\.pth|vid4|set5|val/|cif|\.hevc|0p\.m|--start|--frame |--multirun|"
    r"yuv_x2|tape\.|\.dv|VIDEO_TS|^export|^demo|^doctor|^preview|flownet2_sd|input_root|runs/RUN|_x\d_|=gpu/"
)


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page, languages):
    fenced = re.findall(r"(?ms)^ *```(\w*)\n(.*?)^ *```", page.read_text("utf-8"))
    return [dedent(text) for kind, text in fenced if kind in languages]


def commands(page):
    """Each call's words, and whether a test can run it."""
    for block in blocks(page, ("", "sh", "bash")):
        for line in block.replace("\\\n", " ").splitlines():
            for call in CALL.finditer(line):
                words = PROGRAMS[call[1]] + shlex.split(call[2], comments=True)
                words = [re.sub(r"\$\w+", "3", word) for word in words if word != "..."]
                alone = call[0] == line and not line.startswith("sbatch")
                yield words, alone and not ONLY_PARSED.search(" ".join(words))


def parse(words):
    if words[0] != "train":
        build_parser().parse_args(words)
        return
    several = {"--multirun", "--side-by-side"} & set(words)  # checked with their first values
    overrides = [word.split(",")[0] if several else word for word in words[1:]]
    with initialize_config_dir(str(CONF), version_base="1.3"):
        compose("train", quote_paths([word for word in overrides if "=" in word], PATH_KEYS))


def run(words):
    if words[0] == "infer":
        return infer.main(words[1:])
    if words[0] == "train" and not words[1].endswith("config.yaml"):  # that is small already
        given = {word.partition("=")[0] for word in words}
        small = [*SMALL, "data.sampler.batch_size=1", "data.sampler.frames=1", "steps=1"]
        return main([*words, *(word for word in small if word.partition("=")[0] not in given)])
    expanded = [sorted(map(str, Path().glob(word))) if "*" in word else [word] for word in words]
    return main([word for group in expanded for word in group])


def follow(page):
    Path("footage").mkdir()
    luma = moving_luma(3, (64, 64))
    write_luma_video(Path("footage/walk.mp4"), luma)
    for name in ("clip.mp4", "in.mp4", "film.mkv"):
        write_luma_video(Path(name), moving_luma(3, (270, 32)))
    write_coded(Path("clip.hevc"), luma, qp=25)
    write_coded(Path("720p.mkv"), luma, "libx264", qp=30)
    write_coded(Path("360p.mp4"), halved(luma), "libx264", qp=15)
    names = {"vsr": vsr}
    for block in blocks(page, ("python", "py", "yaml")):
        if named := re.match(r"# (\S+\.(py|yaml))\n", block):
            Path(named[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(named[1]).write_text(block)
    for block in blocks(page, ("python", "py")):
        exec(compile(block, str(page), "exec"), names)
    for words, can_run in commands(page):
        if can_run:
            assert run(words) == 0, shlex.join(words)
            for made in Path().glob("*_x2.mp4"):  # so that the next example can write its own
                made.unlink()
        else:
            parse(words)


def unknown_mentions(page):
    """The files, commands and flags that the page names, in prose too, and that do not exist."""
    text = page.read_text("utf-8")
    paths = re.findall(r"(?<![\w/])(?:vsr|tests|benchmarks|examples|conf)/[a-z\d_/]+\.\w+", text)
    unknown = [path for path in paths if not (ROOT / path).exists()]
    for script, rest in re.findall(r"python ((?:benchmarks|examples)/\w+\.py)([^`\n]*)", text):
        source = (ROOT / script).read_text("utf-8") if (ROOT / script).exists() else ""
        unknown += [flag for flag in re.findall(r"--[\w-]+", rest) if f'"{flag}"' not in source]
    for command, rest in re.findall(r"`vsr ([a-z]+)([^`]*)`", text):
        if command not in COMMANDS:
            unknown.append(command)
        elif command != "train":  # its flags are Hydra's
            import_module(f"vsr.cli.commands.{command}").add_arguments(parser := ArgumentParser())
            known = re.findall(r"--[\w-]+", parser.format_help())
            unknown += [flag for flag in re.findall(r"--[\w-]+", rest) if flag not in known]
    return unknown


@pytest.fixture
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)


WITH_EXAMPLES = [page for page in PAGES if blocks(page, ("python", "py")) or any(commands(page))]
WITH_EXAMPLES.remove(ROOT / "docs/walkthrough.md")  # test_walkthrough.py runs all of it


@pytest.mark.usefixtures("in_empty_folder")
@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=name_of)
def test_a_page_can_be_followed(page):
    follow(page)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_what_a_page_names_exists(page):
    assert unknown_mentions(page) == []


@pytest.mark.usefixtures("in_empty_folder")
@pytest.mark.parametrize(
    ("text", "failure"),
    [
        ("```python\nvsr.enlarge()\n```", AttributeError),
        ("- Then:\n  ```python\n  from vsr import enlarge\n  ```", ImportError),
        ("```\nvsr upscale missing.mp4\n```", AssertionError),
        ("```\ntorchrun -m vsr upscale film.mkv --gpus 4\n```", SystemExit),
        ("```\nffmpeg -i in.mp4 - | vsr upscale - - --quick | ffplay -\n```", SystemExit),
    ],
)
def test_a_wrong_example_is_caught(text, failure):
    (page := Path("page.md")).write_text(text)
    with pytest.raises(failure):
        follow(page)


def test_a_wrong_mention_is_caught(tmp_path):
    text = "`vsr/gone.py`, `python benchmarks/joins.py --fast`, `vsr grow`, `vsr fuse --tile --all`"
    (page := tmp_path / "page.md").write_text(text)
    assert unknown_mentions(page) == ["vsr/gone.py", "--fast", "grow", "--all"]


def without_code_blocks(page):
    return re.sub(r"(?ms)^ *```.*?^ *```", "", page.read_text("utf-8"))


def anchors(page):
    """Those that GitHub gives the page's headings."""
    headings = re.findall(r"(?m)^#+ (.+)", without_code_blocks(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(page):
    prose = re.sub(r"`[^`]*`", "", without_code_blocks(page))
    for link in re.findall(r"\]\((?!https?:)([^)]+)", prose):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            yield link


@pytest.mark.parametrize(
    "page", [*PAGES, ROOT / "CHANGELOG.md", ROOT / "CONTRIBUTING.md"], ids=name_of
)
def test_links_lead_somewhere(page):
    assert list(broken_links(page)) == []


def test_broken_links_are_caught(tmp_path):
    (tmp_path / "other.md").write_text("## A batch's `way`\n```\n# comment\n```")
    links = ["#top", "other.md#a-batchs-way", "#bottom", "other.md#comment", "gone.md"]
    (page := tmp_path / "page.md").write_text("# Top\n" + " ".join(f"[a]({it})" for it in links))
    assert list(broken_links(page)) == links[2:]
