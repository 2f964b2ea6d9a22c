import cv2
import numpy as np
import pytest

from tests.helpers import moving_luma, write_luma_video
from vsr.data.sets.footage import survey
from vsr.errors import InputError


def write_pictures(folder, pictures):
    folder.mkdir()
    for number, picture in enumerate(pictures, 1):
        cv2.imwrite(str(folder / f"{number}.png"), picture)


def test_tells_the_kinds_apart_and_names_what_is_unusable(tmp_path):
    write_luma_video(tmp_path / "clip.mkv", moving_luma(7))
    write_luma_video(tmp_path / "tiny.mkv", moving_luma(3, (16, 16)))
    write_pictures(tmp_path / "frames", moving_luma(11))
    write_pictures(tmp_path / "photos", [moving_luma(1, seed=seed)[0] for seed in range(4)])
    (tmp_path / "broken.mp4").write_text("<html>")
    (tmp_path / "empty.png").touch()
    (tmp_path / "notes.txt").write_text("not footage")
    (tmp_path / "photos/loop").symlink_to(tmp_path)

    found = survey([tmp_path], least_side=32)
    photos = {f"{number}.png": 1 for number in range(1, 5)}
    assert {f.path.name: f.frames for f in found.footage} == {"clip.mkv": 7, "frames": 11} | photos
    reasons = ["broken.mp4: not a video", "empty.png: the file is empty", "tiny.mkv: 16x16 is too"]
    assert all(reason in line for reason, line in zip(reasons, found.problems, strict=True))


def test_a_video_is_read_as_stored_from_any_frame(tmp_path):
    luma = moving_luma(30)
    (clip,) = survey([write_luma_video(tmp_path / "take:2.mp4", luma)]).footage
    for start in range(28):
        np.testing.assert_array_equal(clip.read(start, 3), luma[start : start + 3])


def test_frames_come_in_natural_order_as_limited_range_luma(tmp_path):
    frames = moving_luma(11)
    write_pictures(tmp_path / "frames", frames)
    (clip,) = survey([tmp_path]).footage
    np.testing.assert_allclose(clip.read(), 16 + frames * (219 / 255), atol=0.501)


def test_a_missing_folder_is_an_error(tmp_path):
    with pytest.raises(InputError, match="nowhere: no such"):
        survey([tmp_path / "nowhere"])
