import numpy as np
import pytest
import torch
from PIL import Image

import vsr
from tests.helpers import moving_clip, psnr
from vsr.catalog.degradations import make_degrader
from vsr.catalog.entries import CHECKPOINTS
from vsr.catalog.loading import resolve
from vsr.data.stages import Clip
from vsr.flow import DisFlow, ZeroFlow
from vsr.inference.precision import for_inference
from vsr.inference.streaming import stream
from vsr.methods.recurrent import BidirectionalRecurrent, Recurrent, sampling_phases
from vsr.ops.degradation import Degradation
from vsr.ops.resampling.kernels import LANCZOS
from vsr.ops.resize import enlarge, quantise
from vsr.weights import read_header, read_tensors

MODELS = [Recurrent, BidirectionalRecurrent]
META = torch.device("meta")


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
def test_oversampling_gives_the_larger_scale_s_frames_as_pillow_reduces_them(model):
    larger, method = model(scale=4, flow=DisFlow()), model(scale=2, flow=DisFlow(), oversampling=2)
    method.load_state_dict(larger.state_dict())
    frames = moving_clip(3, (24, 32), speed=0.5)
    for found, large in zip(run(method, frames), run(larger, frames), strict=True):
        expected = Image.fromarray(large[0].numpy()).resize((64, 48), Image.Resampling.LANCZOS)
        np.testing.assert_allclose(found[0, 3:-3, 3:-3], np.array(expected)[3:-3, 3:-3], atol=1e-4)
    assert method.working_scale == 4


@pytest.mark.parametrize("model", MODELS)
def test_every_weight_gets_a_gradient(model):
    method = model(scale=2, flow=ZeroFlow())
    method(moving_clip(6, (12, 12))[None])[0].square().sum().backward()
    assert all(parameter.grad.abs().sum() > 0 for parameter in method.parameters())


@pytest.mark.parametrize("model", MODELS)
def test_makes_no_tensor_on_another_device(model):
    method = for_inference(model(scale=4, flow=ZeroFlow()), META, torch.float16)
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


@pytest.mark.parametrize("model", MODELS)
def test_a_part_that_stops_changing_stops_being_iterated(model):
    frames = moving_clip(14, (32, 64), speed=0.5)
    frames[..., :32] = frames[0, ..., :32]
    enlarged = run(model(scale=2, flow=DisFlow()).eval(), frames, detect_cuts=False)
    still, moving = enlarged[..., : 2 * 28], enlarged[..., 2 * 32 :]
    assert torch.equal(still[13], still[4]) and not torch.equal(still[4], still[0])
    assert not torch.equal(moving[13], moving[12])


@pytest.mark.parametrize("scale", [2, 3, 4])
@pytest.mark.parametrize("model", MODELS)
def test_the_fused_cpu_step_matches_plain_torch(model, scale):
    method, frames = model(scale=scale, flow=DisFlow()).eval(), moving_clip(8, (24, 40))[None]
    frames[..., :20] = frames[:, :1, ..., :20]  # so that a part is held
    for name, parameter in method.named_parameters():
        parameter.data *= 60 if "tail" in name else 1
    flows = method.estimate_flows(frames)
    plain = method(frames, flows)
    with torch.no_grad():
        fused = method(frames, flows)
    assert plain[1][1].abs().max() > 0.5
    torch.testing.assert_close(fused, plain, atol=1e-4, rtol=0)


@torch.no_grad()
def test_an_empty_refiner_takes_the_mean_of_the_cell_run_both_ways():
    # In training mode there is no leak, as in the backward run.
    method = BidirectionalRecurrent(scale=4, flow=DisFlow(), lookahead=0).train()
    method.cell.trunk.tail.weight *= 20
    for parameter in method.refiner.trunk.tail.parameters():
        parameter.zero_()
    causal = Recurrent(scale=4, flow=method.flow)
    causal.cell = method.cell
    frames = moving_clip(5, (32, 40), speed=0.5)[None]
    flows = method.estimate_flows(frames)
    past = causal(frames, flows[:, :5])[0]
    future = causal(frames.flip(1, 3, 4), -flows[:, 5:].flip(1, 3, 4))[0].flip(1, 3, 4)
    results, drafts, _ = method.with_drafts(frames, flows, None)
    torch.testing.assert_close(results, (past + future) / 2, atol=1e-5, rtol=0)
    torch.testing.assert_close(drafts, past)


@pytest.mark.parametrize("seed", range(3))
def test_the_phases_are_a_running_mean_over_the_offsets_of_earlier_frames(seed):
    shifts = np.random.default_rng(seed).uniform(-2, 2, (6, 2))
    phases = torch.zeros(1, 4, 3, 3)
    for shift in shifts:
        flow = torch.tensor(shift).float().view(1, 2, 1, 1).expand(1, 2, 3, 3)
        phases = sampling_phases.with_frame(sampling_phases.carried(phases, flow))
    mean = sum(0.3 * 0.7**age * np.exp(2j * np.pi * shifts[6 - age :].sum(0)) for age in range(6))
    np.testing.assert_allclose(phases[0, :, 1, 1], [*mean.real, *mean.imag], atol=1e-5)


@pytest.mark.parametrize(("name", "model"), [("fast", MODELS[0]), ("quality", MODELS[1])])
def test_weights_for_x4_already_help_at_x2(name, model):
    truth = moving_clip(1, (96, 96))
    frames = make_degrader("bicubic", 2)(truth, np.random.default_rng(0))
    file = CHECKPOINTS / f"{name}_x4_bicubic.safetensors"
    method = model(scale=2, flow=ZeroFlow(), **read_header(file).settings).eval()
    method.load_state_dict(method.adapt(read_tensors(file)))
    assert psnr(run(method, frames), truth) > psnr(enlarge(frames, 2), truth) + 0.3


@pytest.mark.parametrize("more", ["blocks", "refiner_blocks", "coarse_blocks"])
def test_a_model_that_grows_starts_with_the_same_result_and_learns_in_its_new_parts(more):
    shape = {"channels": 8, "blocks": 1, "refiner_channels": 8, "refiner_blocks": 1}
    old = BidirectionalRecurrent(scale=2, flow=ZeroFlow(), **shape)
    new = BidirectionalRecurrent(scale=2, flow=ZeroFlow(), **shape | {more: 2})
    new.load_state_dict(new.adapt(old.state_dict()), strict=False)
    frames = moving_clip(6, (12, 12))[None]
    torch.testing.assert_close(new(frames)[0], old(frames)[0])
    for _ in range(2):  # the first step only opens the way to the new parts' inner layers
        new.zero_grad()
        new(frames)[0].square().mean().backward()
        torch.optim.SGD(new.parameters(), 0.1).step()
    assert all(parameter.grad.abs().sum() > 0 for parameter in new.parameters())


@pytest.mark.parametrize("name", ["fast", "quality"])
def test_a_gpu_gets_a_flow_that_runs_on_it_unless_one_is_chosen(name):
    def flow_on(device, **settings):
        return resolve(name, device=torch.device(device), settings=settings).method.flow

    assert flow_on("cpu").cpu_only and flow_on("cuda", flow="dis").cpu_only
    assert flow_on("cuda", **{"flow.stride": 3}).stride == 3
    method = for_inference(resolve(name, device=torch.device("cuda")).method, META, torch.float16)
    enlarged = list(stream(method, moving_clip(3, (32, 40)), device=META))
    assert len(enlarged) == 3 and enlarged[0].is_meta  # which could not have been on the CPU


@pytest.mark.parametrize("name", ["fast", "quality"])
@pytest.mark.parametrize("seed", range(3))
def test_a_soft_source_is_not_over_sharpened(name, seed):
    truth = quantise(Degradation.gaussian(1, 1.2)(moving_clip(6, (96, 96), seed=seed)))
    clip = make_degrader("h264", 2).apply(Clip(truth), np.random.default_rng(0))
    ours = torch.stack(list(stream(vsr.load(name), clip.luma, quantisers=clip.quantisers)))
    assert psnr(ours, truth) > psnr(enlarge(clip.luma, 2, LANCZOS), truth)


@pytest.mark.parametrize(
    ("model", "channels_and_scales"),
    [
        (Recurrent, [(1, 2), (14, 1), (1, 1), (1, 1)]),
        (BidirectionalRecurrent, [(1, 2), (15, 1), (1, 2), (4, 1), (1, 1), (1, 1), (1, 2)]),
    ],
)
@torch.no_grad()
def test_the_flat_state_keeps_the_order_that_checkpoints_and_graphs_hold(
    model, channels_and_scales
):
    method, frames = model(scale=2, flow=ZeroFlow()).eval(), moving_clip(5, (16, 16))[None]
    enlarged, state = method(frames)
    assert [(part.shape[1], part.shape[-1] // 16) for part in state] == channels_and_scales
    previous, result = (2, 0) if model is Recurrent else (4, 6)
    assert torch.equal(state[previous], frames[:, 4 - method.after])
    assert torch.equal(state[result], enlarged[:, -1])
