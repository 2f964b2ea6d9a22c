"""Footage that passes the first check, and turns out to be damaged when it is drawn."""

import os

import numpy as np
import pytest

from tests.data.test_layouts import write_clip
from tests.helpers import moving_luma
from tests.media.files import make_video
from vsr.data.synthetic import scenes as scenes_module
from vsr.data.synthetic.scenes import Scenes
from vsr.errors import InputError
from vsr.training.builders.footage import split_footage, training_scenes


def draws(footage, seeds):
    scenes = Scenes(footage, procedural_share=0)
    return {
        seed: scenes.draw(np.random.default_rng(seed), frames=3, side=16, scale=2) for seed in seeds
    }


def vimeo(root, damaged):
    names = [f"00001/000{number}" for number in range(3)]
    for name in names:
        write_clip(root / "sequences" / name, "im{}.png")
    (root / "sep_trainlist.txt").write_text("\n".join(names))
    for name in damaged:
        os.truncate(root / "sequences/00001" / name, 60)
    return split_footage(root, "vimeo90k", 16)[0]


@pytest.mark.parametrize("name", ["0000/im1.png", "0001/im1.png", "0001/im4.png"])
def test_a_damaged_frame_is_named_once_and_changes_no_other_draw(tmp_path, caplog, name):
    footage = vimeo(tmp_path, [name])
    forwards = draws(footage, range(20))
    assert caplog.text.count(name) == 1
    np.testing.assert_equal(draws(footage, reversed(range(20))), forwards)


@pytest.mark.parametrize("whole_bytes", [0, 1 << 20])  # read a window at a time, or all at once
@pytest.mark.parametrize("name", ["cut.mp4", "cut.mkv", "cut.avi"])
def test_a_clip_that_was_cut_is_named_once(tmp_path, caplog, monkeypatch, name, whole_bytes):
    monkeypatch.setattr(scenes_module, "_WHOLE_CLIP_BYTES", whole_bytes)
    pictures = [np.dstack([luma] * 3) for luma in moving_luma(40, (48, 64))]

    def index_first(container, stream):
        container.container_options["movflags"] = "faststart"
        return []

    path = make_video(tmp_path / name, pictures, options={"g": "5"}, setup=index_first)
    os.truncate(path, path.stat().st_size // 2)
    assert all(map(len, draws(split_footage(path, None, 16)[0], range(30)).values()))
    assert caplog.text.count(name) == 1


def test_with_nothing_readable_training_does_not_go_on_with_procedural_scenes(tmp_path):
    scenes = Scenes(vimeo(tmp_path, ["0001/im1.png", "0002/im1.png"])[1:], procedural_share=0.05)
    with pytest.raises(InputError, match="no other footage can be read"):
        scenes.draw(np.random.default_rng(0), frames=3, side=16, scale=2)


def test_an_unreadable_held_out_clip_gives_way_to_the_training_clips(tmp_path):
    for name in ("001", "002", "003", "004", "005", "006"):
        write_clip(tmp_path / "train_sharp" / name, "{}.png")
    os.truncate(tmp_path / "train_sharp/002/1.png", 60)
    data = {"root": tmp_path, "layout": "reds", "val_root": None, "sampler": {"crop": 8}}
    scenes = {"_target_": "vsr.data.synthetic.scenes.Scenes"}
    training, held_out = training_scenes(data | {"scenes": scenes, "val_shots": 1}, 2)
    assert [clip.path.name for clip in held_out.clips] == ["001", "003", "004", "005", "006"]
    assert held_out.clips == training.clips
