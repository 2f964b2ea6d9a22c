from pathlib import Path

import pytest

from vsr.data.sets.names import by_true_name


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ("walk.mkv walk_x2.mkv walk_lr.mkv", "walk.mkv"),
        ("walkX2.mkv walk_x4.mkv walk_lr.mkv", "walkX2.mkv"),
        ("walk_lr.mkv walk-old.mkv", "walk_lr.mkv walk-old.mkv"),
        ("walk_2.mkv walk_2_lr.mkv walker.mkv", ""),
    ],
)
def test_the_closest_name_goes_with_a_true_clip(files, expected):
    found = by_true_name(map(Path, files.split()), {"walk", "walk_2"}, 2)
    assert found.get("walk", []) == [*map(Path, expected.split())]
