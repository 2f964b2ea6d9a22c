"""A deinterlaced picture says which of its lines are real, whatever is done to it afterwards."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.media.files import make_video
from tests.media.test_combing import CLEAN, interlaced, moments
from vsr.media.picture import Layout, Picture, Turn
from vsr.media.read.opening import open_source
from vsr.media.read.source import Reading


def marked(field, size):
    """1 on the lines that `field` calls real."""
    rows, columns = np.indices(size)
    return (field[0] * (-1) ** rows + field[1] * (-1) ** columns > 0).astype(np.uint8)


@given(
    st.sampled_from([1, -1]),
    st.tuples(st.integers(8, 11), st.integers(8, 11)),
    st.tuples(*[st.integers(0, 3)] * 4),
    st.builds(Turn, st.booleans(), st.booleans(), st.booleans()),
)
def test_the_cue_follows_the_lines_through_a_turn_and_a_crop(parity, size, margins, turn):
    picture = Picture(
        marked((parity, 0), size), (), None, Layout(subsampling=None), field=(parity, 0)
    )
    changed = picture.turned(turn).cropped(*margins)
    assert np.array_equal(changed.luma, marked(changed.field, changed.size))


@pytest.fixture(scope="module")
def videos(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fields")
    for order in ("tff", "bff"):
        make_video(folder / f"{order}.mkv", interlaced(moments(12), order), **CLEAN)
    return folder


def cues(path, **reading):
    return [each.field for each in open_source(path, Reading(**reading)).pictures()]


@pytest.mark.parametrize(("order", "first"), [("tff", 1), ("bff", -1)])
def test_each_field_is_named_in_its_order(videos, order, first):
    assert cues(videos / f"{order}.mkv") == [(first, 0), (-first, 0)] * 6
    assert set(cues(videos / f"{order}.mkv", deinterlace="off")) == {(0, 0)}


@pytest.mark.parametrize(
    ("edit", "first"),
    [
        ({"crop": (0, 1, 0, 1)}, (-1, 0)),
        ({"filter": "negate"}, (1, 0)),
        ({"filter": "vflip"}, (-1, 0)),
        ({"filter": "transpose=cclock"}, (0, 1)),
        ({"filter": "scale=120:72"}, (0, 0)),
    ],
    ids=str,
)
def test_edits_move_the_cue_or_drop_it(videos, edit, first):
    assert cues(videos / "tff.mkv", **edit)[:2] == [first, (-first[0], -first[1])]
