import numpy as np
import pytest
import torch

import vsr
from tests.helpers import moving_clip, psnr
from vsr.api.degradations import make_degrader
from vsr.flow import DisFlow, ZeroFlow
from vsr.inference.precision import tune
from vsr.inference.streaming import stream
from vsr.methods.recurrent import BidirectionalRecurrent, Recurrent
from vsr.ops.resize import enlarge

MODELS = [Recurrent, BidirectionalRecurrent]


def run(method, frames, **options):
    return torch.stack(list(stream(method, frames, **options)))


@pytest.mark.parametrize("scale", [2, 3, 4])
@pytest.mark.parametrize("model", MODELS)
def test_starts_near_bicubic(model, scale):
    frames = moving_clip(5, (24, 32), speed=0.5)
    assert psnr(run(model(scale=scale, flow=DisFlow()), frames), enlarge(frames, scale)) > 35


@pytest.mark.parametrize(("model", "first_changed"), [(Recurrent, 5), (BidirectionalRecurrent, 0)])
def test_only_the_bidirectional_model_sees_the_future(model, first_changed):
    method, frames = model(scale=2, flow=ZeroFlow()), moving_clip(6, (16, 16))
    other = torch.cat([frames[:5], 1 - frames[5:]])
    changed = run(method, frames, detect_cuts=False) != run(method, other, detect_cuts=False)
    assert changed.flatten(1).any(1).tolist() == [index >= first_changed for index in range(6)]


@torch.no_grad()
def test_streaming_equals_one_long_window():
    method, frames = Recurrent(scale=2, flow=DisFlow()), moving_clip(5, (32, 40))
    torch.testing.assert_close(run(method, frames, detect_cuts=False), method(frames[None])[0][0])


@pytest.mark.parametrize("model", MODELS)
def test_every_weight_gets_a_gradient(model):
    method = model(scale=2, flow=ZeroFlow())
    method(moving_clip(6, (12, 12))[None])[0].square().sum().backward()
    assert all(parameter.grad.abs().sum() > 0 for parameter in method.parameters())


@pytest.mark.parametrize("model", MODELS)
def test_makes_no_tensor_on_another_device(model):
    method = tune(model(scale=4, flow=ZeroFlow()), torch.device("meta"), torch.float16)
    enlarged, state = method(torch.empty(1, 5, 1, 120, 200, device="meta"))
    assert enlarged.shape == (1, 5 - method.after, 1, 480, 800)
    assert all(part.is_meta and part.dtype == torch.float32 for part in (enlarged, *state))


def test_motion_is_what_makes_the_shipped_model_good():
    truth = moving_clip(10, (160, 160), speed=2.5, seed=3)
    frames = make_degrader("bicubic", 4)(truth, np.random.default_rng(0))
    aligned, blind = (
        psnr(run(vsr.load(scale=4, weights="bicubic", settings={"flow": flow}), frames), truth)
        for flow in ("dis", "zero")
    )
    assert aligned > blind + 0.5
    assert blind > psnr(enlarge(frames, 4), truth)


def test_a_part_that_stops_changing_stops_being_iterated():
    frames = moving_clip(14, (32, 64), speed=0.5)
    frames[..., :32] = frames[0, ..., :32]
    enlarged = run(Recurrent(scale=2, flow=DisFlow()).eval(), frames, detect_cuts=False)
    still, moving = enlarged[..., : 2 * 28], enlarged[..., 2 * 32 :]
    assert torch.equal(still[13], still[4]) and not torch.equal(still[4], still[0])
    assert not torch.equal(moving[13], moving[12])
