from fractions import Fraction

import numpy as np
import torch
from hypothesis import given
from hypothesis import strategies as st

import vsr
from tests.helpers import moving_luma
from vsr.jobs.producing.pieces import WARM_UP, Context, context_of, cut_into_pieces
from vsr.media.picture import Layout, Picture

STILLS = [moving_luma(1, seed=seed)[0] for seed in range(4)]


def pieces(scenes, seconds, context, rate=25):
    """Each piece's own frame numbers, and all that it reads."""
    lumas = [STILLS[index] for index, length in enumerate(scenes) for _ in range(length)]
    grey = Layout(subsampling=None)
    pictures = (Picture(luma, (), None, grey, duration=Fraction(1, rate)) for luma in lumas)
    for piece in cut_into_pieces(pictures, seconds, context):
        frames = list(piece.frames)
        own = [frame.number for frame in frames if frame.piece == piece.index]
        yield own, [frame.number for frame in frames]


def test_pieces_end_at_cuts_where_they_can_and_warm_up_where_not():
    found = list(pieces([3, 4, 22], 0.4, Context(before=3, after=2)))
    assert [(own[0], own[-1]) for own, _ in found] == [(0, 6), (7, 16), (17, 26), (27, 28)]
    assert [(read[0], read[-1]) for _, read in found] == [(0, 6), (7, 18), (14, 28), (24, 28)]


@given(
    scenes=st.lists(st.integers(1, 15), min_size=1, max_size=4),
    longest=st.integers(1, 12),
    context=st.builds(Context, st.integers(0, 20), st.integers(0, 5)),
)
def test_every_frame_is_in_one_piece_whatever_the_context(scenes, longest, context):
    found = list(pieces(scenes, longest / 25, context))
    assert [number for own, _ in found for number in own] == list(range(sum(scenes)))
    assert max(len(own) for own, _ in found) <= longest
    assert all((np.diff(read) == 1).all() for _, read in found)
    assert [own for own, _ in found] == [own for own, _ in pieces(scenes, longest / 25, Context())]


def test_pieces_are_a_fair_amount_of_work_at_any_rate():
    assert len(next(pieces([70], 1, Context(), rate=1000))[0]) == 60
    assert len(next(pieces([70], 10, Context(), rate=1))[0]) == 40
    assert len(list(pieces([30, 30], None, Context()))) == 1


def test_only_a_method_with_memory_warms_up():
    with torch.no_grad():
        assert context_of(vsr.load("lanczos")) == Context(0, 0)
        assert context_of(vsr.load("fast")) == Context(WARM_UP, 0)
