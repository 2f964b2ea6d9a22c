import threading
from itertools import count, islice

import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from tests.helpers import moving_clip
from vsr.flow import DisFlow, FlowEstimator
from vsr.inference.streaming import stream
from vsr.methods import Method
from vsr.methods.recurrent import Recurrent
from vsr.read_ahead import in_background


class Difference(FlowEstimator):
    """Names its pair of numbered frames."""

    def forward(self, first, second):
        return torch.cat([first, second], 1)


class Witness(Method):
    """Returns, for each frame, its earliest and latest context and the pair behind its flow."""

    def __init__(self, before, after, chunk):
        super().__init__(scale=1, flow=Difference())
        self.before, self.after, self.chunk = before, after, chunk

    def flow_pairs(self, length):
        return [(index, index - 1) for index in range(length)]

    def forward(self, frames, flows=None, state=None):
        length = frames.shape[1] - self.before - self.after
        assert 1 <= length <= self.chunk
        earliest, latest = frames[:, :length], frames[:, self.before + self.after :]
        own = flows[:, self.before :][:, :length]
        return torch.cat([earliest, latest, own], 2), ()


def numbered(numbers):
    return (torch.full((1, 1, 1), float(number)) for number in numbers)


@given(st.integers(0, 3), st.integers(0, 3), st.integers(1, 5), st.integers(0, 14), st.booleans())
def test_each_frame_gets_its_own_context(before, after, chunk, length, overlap):
    method = Witness(before, after, chunk)
    seen = stream(method, numbered(range(length)), detect_cuts=False, overlap=overlap)
    assert [frame.flatten().tolist() for frame in seen] == [
        [max(t - before, 0), min(t + after, length - 1), t, max(t - 1, 0)] for t in range(length)
    ]


def test_an_endless_video_is_read_only_a_little_ahead():
    numbers, threads = count(), threading.active_count()
    frames = stream(Witness(1, 2, 4), numbered(numbers), detect_cuts=False)
    assert len(list(islice(frames, 50))) == 50
    frames.close()
    assert next(numbers) < 50 + 4 * 4
    assert threading.active_count() == threads


@pytest.mark.parametrize("second_size", [(48, 64), (40, 40)])
def test_scenes_are_enlarged_as_if_alone(second_size):
    method = Recurrent(scale=2, flow=DisFlow())
    scenes = [moving_clip(3, (48, 64), speed=0.5), moving_clip(3, second_size, speed=0.5, seed=1)]
    alone = [frame for scene in scenes for frame in stream(method, scene)]
    torch.testing.assert_close(list(stream(method, [*scenes[0], *scenes[1]])), alone)


def test_a_background_error_arrives_after_the_items_before_it():
    def failing():
        yield from (None, 0)
        raise KeyError("late")

    items = in_background(failing(), ahead=4)
    assert list(islice(items, 2)) == [None, 0]
    with pytest.raises(KeyError, match="late"):
        next(items)
