import json
from itertools import accumulate, islice

import numpy as np
import pytest
from hydra import compose, initialize_config_dir
from omegaconf import OmegaConf
from PIL import Image

from tests.helpers import moving_luma, write_luma_video
from vsr.api.prepare import prepare
from vsr.catalog.entries import CONF
from vsr.cli.main import main
from vsr.data.sets.prepared import read_manifest
from vsr.errors import InputError
from vsr.media.read.luma import read_luma
from vsr.media.write.lossless import write_lossless
from vsr.training.builders.footage import split_footage, training_scenes

LENGTHS = (9, 3, 12, 8)


@pytest.fixture(scope="module")
def film(tmp_path_factory):
    scenes = [moving_luma(n, (64, 96), speed=0.1, seed=seed) for seed, n in enumerate(LENGTHS)]
    path = tmp_path_factory.mktemp("film") / "a [film].mp4"
    return write_luma_video(path, np.concatenate(scenes)), scenes


def run(*words):
    return main(["prepare", *map(str, words)])


def test_cuts_crops_and_splits_without_loss(film, tmp_path, capsys):
    assert run(film[0], film[0], "--output", tmp_path, "--crop", "1,2,4,7") == 0
    assert "train: 2 scenes, 21 frames\nval: 1 scenes, 8 frames" in capsys.readouterr().out
    assert [scene.first_frame for scene in read_manifest(tmp_path)] == [0, 12, 24]
    training, validation = split_footage(tmp_path, None, 16)
    for clip, index in zip(training + validation, (0, 2, 3), strict=True):
        expected = film[1][index][:, 2:-7, 1:-4]
        assert (clip.frames, clip.height, clip.width) == expected.shape
        for start in range(clip.frames):
            assert np.array_equal(clip.read(start, 2), expected[start : start + 2])


def test_reduces_as_pillow_does_and_holds_out_the_named_scenes(film, tmp_path):
    assert run(film[0], "--output", tmp_path / "a/b", "--height", 32, "--val-scenes", 1) == 0
    (file,) = (tmp_path / "a/b/val").iterdir()
    expected = Image.fromarray(film[1][0][0]).resize((48, 32), Image.Resampling.BICUBIC)
    assert np.abs(next(read_luma(file)) - np.array(expected, int))[2:-2, 2:-2].max() <= 1


def test_finds_the_cuts_between_real_clips(shared, tmp_path):
    names = ("blackswan", "cows", "goat", "bmx-trees", "soapbox", "kite-surf")
    clips = [shared / f"data/train/clips/davis_{name}.mp4" for name in names]
    lengths = range(8, 14)
    frames = (f for c, n in zip(clips, lengths, strict=True) for f in islice(read_luma(c), n))
    write_lossless(tmp_path / "film.mkv", frames)
    scenes = prepare([tmp_path / "film.mkv"], tmp_path / "out", height=180).scenes
    assert [scene.first_frame for scene in scenes] == [0, *accumulate(lengths)][:-1]
    assert {(scene.width, scene.height) for scene in scenes} == {(320, 180)}


def test_myanmar_has_53_and_6_scenes_and_myt_adds_further_videos(film, tmp_path):
    write_lossless(tmp_path / "long.mkv", [film[1][0][0, :32, :32]] * 520, rate=1)
    root, more = tmp_path / "myanmar", tmp_path / "more"
    assert (
        run(tmp_path / "long.mkv", "--preset", "myanmar", "--min-frames", 2, "--output", root) == 0
    )
    assert [scene.first_frame for scene in read_manifest(root)[:3]] == [0, 14, 25]
    assert run(film[0], "--output", more, "--val", 0) == 0

    def clips(*overrides):
        with initialize_config_dir(str(CONF), version_base="1.3"):
            data = compose("train", [f"data.root={root}", *overrides]).data
        return [len(each.clips) for each in training_scenes(OmegaConf.to_container(data), 1)]

    assert clips("data=myanmar") == [53, 6]
    assert clips("data=myt", f"data.more_root=[{more},{film[0].parent}]") == [57, 6]
    with pytest.raises(InputError, match="has 3 and 0 scenes"):
        clips("data=myanmar", f"data.root={more}")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--crop", "1,2"], "four numbers"),
        (["--crop", "0,0,0,60"], "--crop leaves"),
        (["--height", "0"], "--height"),
        (["--val", "-1"], "--val"),
        (["--min-frames", "50"], "no scene has 50 frames"),
        (["--preset", "myanmar"], "lasts 1 s"),
        (["--preset", "mynmar"], "did you mean"),
        (["missing.mp4"], "no such file"),
    ],
)
def test_a_bad_request_gets_one_line_and_leaves_nothing(film, tmp_path, capsys, options, message):
    assert run(film[0], *options, "--output", tmp_path / "out") == 2
    error = capsys.readouterr().err
    assert message in error and error.count("\n") == 1
    assert not list(tmp_path.iterdir())


def test_never_writes_into_a_folder_that_holds_something(film, capsys):
    assert run(film[0], "--output", film[0].parent) == 2
    assert "not an empty folder" in capsys.readouterr().err


def test_a_broken_input_or_an_impossible_split_does_not_waste_the_work(film, tmp_path, capsys):
    (broken := tmp_path / "broken.mp4").write_text("no video")
    assert run(film[0], broken, "--output", tmp_path / "out", "--val", 3) == 3
    error = capsys.readouterr().err
    assert "broken.mp4" in error and "only 3 scenes" in error
    assert [scene.split for scene in read_manifest(tmp_path / "out")] == ["train", "train", "val"]


@pytest.mark.parametrize(
    ("change", "message"), [({"format_version": 3}, "newer vsr"), ({"scenes": [{}]}, "damaged")]
)
def test_a_newer_or_damaged_list_is_refused(tmp_path, change, message):
    (tmp_path / "dataset.json").write_text(json.dumps({"format_version": 1} | change))
    with pytest.raises(InputError, match=message):
        read_manifest(tmp_path)
