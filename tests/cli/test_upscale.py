import io
import os
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path

import pytest
import yaml

import vsr
from tests.media.files import Probed, make_video, upscale_command
from vsr.catalog.entries import CONF
from vsr.cli.commands import infer
from vsr.cli.progress import Pace
from vsr.jobs.options import UpscaleOptions
from vsr.jobs.running import worker


@pytest.fixture(autouse=True)
def clip(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return make_video(tmp_path / "clip.mp4", 6, audio="aac")


def names():
    return sorted(str(path) for path in Path().rglob("*"))


def test_the_default_command(capsys):
    assert upscale_command("clip.mp4", method=None) == 0
    made, printed = Probed("clip_x2.mp4"), capsys.readouterr()
    assert (made.size, made.numbers, made.tracks) == (
        (128, 96),
        [*range(6)],
        Probed("clip.mp4").tracks,
    )
    assert "with fast (general x2 weights)" in printed.err
    assert not printed.out
    assert names() == ["clip.mp4", "clip_x2.mp4"]


@pytest.mark.parametrize(
    ("flags", "name", "size"),
    [
        (["--scale", 3], "clip_x3.mp4", (192, 144)),
        (["--height", 120], "clip_120p.mp4", (160, 120)),
        (["--size", "200x150"], "clip_200x150.mp4", (200, 150)),
    ],
)
def test_other_sizes_use_the_next_larger_model(capsys, flags, name, size):
    assert upscale_command("clip.mp4", *flags, method="fast") == 0
    assert (Probed(name).size, Probed(name).numbers) == (size, [*range(6)])
    assert " x2 weights" not in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["missing.mp4"], "no such file"),
        ([""], "name is empty"),
        (["notes.txt"], "not a video"),
        (["notes.png"], "not a picture"),
        (["empty"], "holds no pictures"),
        (["clip.mp4", "clip.mp4", "--overwrite"], "would overwrite the input"),
        (["clip.mp4", "link.mp4", "--overwrite"], "would overwrite the input"),
        (["clip.mp4", "taken.mp4"], "--overwrite"),
        (["clip.mp4", "."], "not empty"),
        (["clip.mp4", "nowhere/out.mp4"], "does not exist"),
        (["clip.mp4", "n" * 300 + ".mp4"], "too long"),
        (["clip.mp4", "out.xyz"], "cannot write .xyz"),
        (["clip.mp4", "out.png"], "holds one frame"),
        (["clip.mp4", "out.webm", "--codec", "h264"], "cannot hold h264"),
        (["clip.mp4", "--codec", "h246"], "did you mean 'h264'"),
        (["clip.mp4", "--crf", "70"], "from 0 to 51"),
        (["clip.mp4", "--crf", "nan"], "from 0 to 51"),
        (["clip.mp4", "--preset", "quick"], "unknown h264 preset"),
        (["clip.mp4", "--size", "40000x2"], "too large"),
        (["clip.mp4", "--size", "big"], "WIDTHxHEIGHT"),
        (["clip.mp4", "--scale", "0"], "scale must be"),
        (["clip.mp4", "--height", "-1"], "--height"),
        (["clip.mp4", "--tile", "2"], "--tile"),
        (["clip.mp4", "--duration", "0"], "--duration"),
        (["clip.mp4", "--piece-seconds", "0"], "--piece-seconds"),
        (["clip.mp4", "--deinterlace", "yes"], "--deinterlace"),
        (["clip.mp4", "--device", "cuda:99"], "not available"),
        (["clip.mp4", "--output-dir", "taken.mp4"], "exists"),
        (["clip.mp4", "a.mp4", "b.mp4"], "--output-dir"),
        (["empty", "--output-dir", "out"], "holds no pictures or videos"),
        (["empty", "--recursive"], "needs --output-dir"),
        (["."], "--output-dir DIR --recursive"),
        (["clip.mp4", "-", "--json"], "cannot share standard output"),
    ],
)
def test_a_mistake_gets_one_line_and_changes_nothing(capsys, clip, words, cause):
    for name in ("notes.txt", "notes.png", "taken.mp4"):
        Path(name).write_text("some words\n" * 200)
    Path("empty").mkdir()
    Path("link.mp4").symlink_to("clip.mp4")
    before = names(), clip.read_bytes()
    assert upscale_command(*words) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert cause in line
    assert (names(), clip.read_bytes()) == before


def test_a_wrong_input_is_refused_without_loading_torch():
    code = (
        "import sys, vsr.cli.main as m; m.main(['upscale', 'no.mp4']); exit('torch' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    "name", ["take:2.mp4", "50%d [a], b='é'.mp4", "n" * 250 + ".mp4", os.fsdecode(b"caf\xe9.mp4")]
)
def test_any_name_can_be_read_and_written(clip, name):
    if sys.platform != "linux" and not name.isprintable():
        pytest.skip("only Linux allows names that are not UTF-8")
    vsr.upscale(clip, name, method="lanczos")
    assert infer.main([f"input={name}", "output=2024_01.mkv", "method=lanczos", "scale=3"]) == 0
    assert Probed("2024_01.mkv").size == (384, 288)


def test_overwrite_replaces_a_file_and_spares_the_rest_of_a_folder():
    Path("out.mp4").write_text("old")
    Path("frames").mkdir()
    Path("frames/notes.txt").write_text("mine")
    assert upscale_command("clip.mp4", "out.mp4", "--overwrite") == 0
    assert upscale_command("clip.mp4", "frames", "--overwrite") == 0
    assert len(Probed("out.mp4").frames) == len(list(Path("frames").glob("*.png"))) == 6
    assert Path("frames/notes.txt").read_text() == "mine"
    assert upscale_command("frames", "frames", "--overwrite") == 2


def test_a_batch_goes_on_past_a_bad_input_and_never_replaces_its_own_files(capsys):
    make_video(Path("clip.h264"), 3)
    words = ["clip.mp4", "missing.mp4", "clip.h264", make_video(Path("b.mkv"), 2)]
    assert upscale_command(*words, "--output-dir", "new/out", "--overwrite") == 2
    made = {path.name: len(Probed(path).frames) for path in Path("new/out").glob("[!.]*")}
    assert made == {"clip_x2.mp4": 6, "clip_h264_x2.mp4": 3, "b_x2.mkv": 2}
    assert capsys.readouterr().err.count("vsr: ") == 1


@pytest.mark.parametrize(("missing_bytes", "code", "frames"), [(0, 0, 6), (100, 3, 5)])
def test_in_a_pipe(monkeypatch, capsysbinary, missing_bytes, code, frames):
    data = make_video(Path("in.y4m"), 6, codec="rawvideo").read_bytes()
    pipe = io.BufferedReader(io.BytesIO(data[: len(data) - missing_bytes]))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(pipe))
    assert upscale_command("-", "-") == code
    Path("piped.y4m").write_bytes(piped := capsysbinary.readouterr().out)
    assert Probed("piped.y4m").numbers == [*range(frames)]
    assert upscale_command("in.y4m") == 0
    assert Path("in_x2.y4m").read_bytes().startswith(piped)


@pytest.mark.parametrize(("data", "cause"), [(b"", "empty"), (b"RIFF....", "not y4m")])
def test_a_pipe_of_something_else(monkeypatch, capsys, data, cause):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(data))))
    assert upscale_command("-", "out.mp4") == 2
    assert cause in capsys.readouterr().err


def test_ctrl_c(monkeypatch, capsys):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(worker.Worker, "_make", interrupt)
    assert upscale_command("clip.mp4") == 130
    assert "Repeat the command" in capsys.readouterr().err
    assert names() == ["clip.mp4"]


def test_infer_has_a_key_for_every_option_and_refuses_others(capsys):
    defaults = asdict(UpscaleOptions())
    keys = yaml.safe_load((CONF / "infer.yaml").read_text())
    assert set(defaults) - set(keys) == {"settings", "keep", "distributed"}
    assert all(keys[key] == defaults[key] for key in keys.keys() - {"input", "output", "recursive"})
    assert infer.main(["input=clip.mp4", "method=fast", "flow=zero", "start=0:00.08"]) == 0
    assert Probed("clip_x2.mp4").numbers == [2, 3, 4, 5]
    for mistake in (
        ["input=clip.mp4", "scael=2"],
        ["scale=2"],
        ["input=clip.mp4", "overwrite=no"],
        ["input=clip.mp4", "scale=two"],
    ):
        capsys.readouterr()
        assert infer.main(mistake) == 2
        assert len(capsys.readouterr().err.splitlines()) == 1


def test_progress_gives_speed_and_time_left():
    pace = Pace()
    assert pace.describe(0, 1000, now=5) == "0/1000 frames"
    assert pace.describe(100, 1000, now=15) == "100/1000 frames, 10 frames/s, 0:01:30 left"
    assert pace.describe(200, None, now=25) == "200 frames, 10 frames/s"
