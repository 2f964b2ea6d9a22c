"""Cut and corrupted files never give a traceback, a hang or a silent loss.

`VSR_TEST_SEEDS=200` tries that many files of each kind.
"""

import faulthandler
import os

import numpy as np
import pytest

from tests.media.files import upscale_command
from tests.media.inputs import sound, video
from vsr.cli.main import main
from vsr.media.pyav import open_input

FRAMES, SIZE = 15, (48, 64)
SEEDS = range(int(os.environ.get("VSR_TEST_SEEDS", "3")))
X264 = {"options": {"g": "6", "x264-params": "no-scenecut=1"}}
X265 = {"codec": "libx265", "options": {"x265-params": "log-level=none:pools=none:keyint=6:info=0"}}
KINDS = {
    "h264.mp4": X264,
    "hevc.mp4": X265,
    "h264.mkv": X264,
    "hevc.mkv": X265,
    "h264.ts": X264,
    "bare.hevc": X265,
}


@pytest.fixture(scope="module")
def sound_files(tmp_path_factory):
    def index_first(container, _):
        container.container_options["movflags"] = "faststart"

    folder, made = tmp_path_factory.mktemp("whole"), {}
    for name, options in KINDS.items():
        extras = [sound("aac", 0.6, rate=8000, layout="mono")] * (name != "bare.hevc")
        extras += [index_first] * name.endswith(".mp4")
        made[name] = video(folder / name, FRAMES, *extras, size=SIZE, **options)
    return made


@pytest.fixture(autouse=True)
def _no_hang():
    faulthandler.dump_traceback_later(300, exit=True, file=2)
    yield
    faulthandler.cancel_dump_traceback_later()


def packets_in(path, kind):
    with open_input(path) as container:
        shown = (x for x in container.demux() if x.size and not x.is_discard)
        return [(x.pos, x.size) for x in shown if x.stream.type == kind]


def damaged(path, seed):
    """The file's bytes, and how they were harmed: cut, or flipped in the header or after it."""
    random, data = np.random.default_rng(seed), bytearray(path.read_bytes())
    body = max(min(packets_in(path, "video"))[0], 100)
    harm = ("cut", "body", "header")[seed % 3]
    if harm == "cut":
        return data[: random.integers(body, len(data))], harm
    span = (body, len(data)) if harm == "body" else (0, body)
    for place in random.integers(*span, size=random.integers(1, 12)):
        data[place] ^= 1 << random.integers(8)
    return data, harm


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", KINDS)
def test_damage_is_survived_and_a_loss_is_told(tmp_path, capsys, sound_files, name, seed):
    whole, path = sound_files[name], tmp_path / name
    data, harm = damaged(whole, seed)
    path.write_bytes(data)
    fusing = ["--method", "lfbf", "--start-from", "bicubic", "--set", "iterations=1"]
    for command, *options in (["upscale", "--method", "bicubic"], ["fuse", *fusing], ["inspect"]):
        output = tmp_path / f"{command}.mkv"
        place = {"upscale": [output], "fuse": [whole, "--output", output], "inspect": []}[command]
        code = main([command, *map(str, [path, *place, *options])])
        said = capsys.readouterr().err
        assert code in (0, 2, 3)
        if code == 2:
            assert name in said.splitlines()[-1] and not output.exists()
        elif code == 0 and command != "inspect" and "warning" not in said:
            # A stream that is cut, or a header that lists less, can be a sound but shorter file.
            shorter = harm == "header" or (harm == "cut" and path.suffix in (".ts", ".hevc"))
            for kind in ("video", "audio"):
                assert len(packets_in(output, kind)) >= len(
                    packets_in(path if shorter else whole, kind)
                )


@pytest.mark.parametrize("frame", [1, 8, 14])
@pytest.mark.parametrize("name", ["h264.mp4", "hevc.mp4", "bare.hevc"])
def test_a_frame_that_the_decoder_drops_gives_exit_3(tmp_path, capsys, sound_files, name, frame):
    data = bytearray(sound_files[name].read_bytes())
    start, _ = packets_in(sound_files[name], "video")[frame]
    start = data.index(b"\0\0\1", start) + 3 if name == "bare.hevc" else start + 4
    data[start + 2 : start + 5] = b"\x80\0\x01" if "hevc" in name else b"\0\0\x01"
    (path := tmp_path / name).write_bytes(data)
    code = upscale_command(path, output := tmp_path / "out.mkv")
    assert len(packets_in(output, "video")) < FRAMES
    assert (code, "frames are missing" in capsys.readouterr().err) == (3, True)


@pytest.mark.parametrize("frame", [2, 7, 14])
def test_a_lost_start_code_gives_exit_3(tmp_path, capsys, sound_files, frame):
    data = bytearray(sound_files["bare.hevc"].read_bytes())
    start, _ = packets_in(sound_files["bare.hevc"], "video")[frame]
    data[data.index(b"\0\0\1", start) + 2] ^= 4
    (path := tmp_path / "in.hevc").write_bytes(data)
    assert upscale_command(path, output := tmp_path / "out.mkv") == 3
    assert len(packets_in(output, "video")) < FRAMES
    assert "damaged" in capsys.readouterr().err


def test_a_frame_lost_before_the_first_comes_out(tmp_path, reported):
    assert upscale_command(reported / "lost_frame.mp4", tmp_path / "out.mp4") == 3


def test_a_damaged_hevc_header(tmp_path, capsys, reported):
    path = str(reported / "damaged_hevc_header.mkv")
    assert upscale_command(path, tmp_path / "out.mp4", method=None) == 3
    assert main(["inspect", path]) == 3
    assert "damaged" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["h264.ts", "bare.hevc"])
def test_a_recording_that_begins_late_is_not_damaged(tmp_path, capsys, sound_files, name):
    whole = sound_files[name]
    data, starts = whole.read_bytes(), [start for start, _ in packets_in(whole, "video")]
    header = data[: starts[0]] if name == "h264.ts" else data[: data.index(b"\0\0\1\x28")]
    (path := tmp_path / name).write_bytes(header + data[starts[2] :])
    assert upscale_command(path, tmp_path / "out.mkv") == 0
    assert "begins between key frames" in capsys.readouterr().err
