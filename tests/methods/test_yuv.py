"""The recurrent model for all three planes."""

import pytest
import torch

import vsr
from tests.colour import cartoon, decibels, planar_clip, read_planes, write_planes
from vsr.errors import SettingError
from vsr.flow import DisFlow, ZeroFlow
from vsr.flow.registration import register_blocks
from vsr.inference.memory.guards import guarded_networks
from vsr.inference.precision import for_inference
from vsr.methods import Frames
from vsr.methods.fast import fast
from vsr.methods.quality import quality
from vsr.methods.yuv import YuvBidirectional, YuvRecurrent
from vsr.methods.yuv.growing import grown
from vsr.methods.yuv.layout import FUTURE_INPUTS, Shape
from vsr.methods.yuv.networks import LumaNetwork, side_by_side
from vsr.ops.backend import without_kernels
from vsr.ops.degradation import Degradation
from vsr.ops.measures.damage import measure_damage
from vsr.ops.resize import enlarge

SMALL = {"flow": ZeroFlow(), "registrations": 0, "channels": 16, "coarse_channels": 32}
AHEAD = {"kind": YuvBidirectional, "lookahead": 2}


def untrained(scale=2, gain=10, kind=YuvRecurrent, **settings):
    """With last layers that are far from zero."""
    torch.manual_seed(0)
    method = kind(scale=scale, **{"flow": DisFlow()} | settings).eval()
    for name, weight in method.requires_grad_(False).named_parameters():
        weight *= gain if ".tail." in name or ".resized." in name else 1
    return method


def noisy(frames, size, **filming):
    torch.manual_seed(1)
    clip = planar_clip(frames, size, **filming).with_planes(lambda x: x + torch.randn_like(x) / 60)
    return clip._replace(damage=measure_damage(clip.luma, 30.0).stacked())


def assert_alike(found, expected, atol=2e-4):
    torch.testing.assert_close(found[0][:2], expected[0][:2], atol=atol, rtol=0)
    torch.testing.assert_close(found[1], expected[1], atol=10 * atol, rtol=0)


@pytest.mark.parametrize("scale", [1, 2, 3, 4])
@pytest.mark.parametrize("size", [(2, 2), (5, 7), (23, 30)])
def test_any_size_gives_whole_planes(scale, size):
    clip = planar_clip(2, (24, 32))
    half = [(side + 1) // 2 for side in size]
    frames = Frames(clip.luma[..., : size[0], : size[1]], clip.chroma[..., : half[0], : half[1]])
    luma, chroma, _ = untrained(scale).step(frames)[0]
    assert luma.shape == (1, 2, 1, scale * size[0], scale * size[1]) and luma.isfinite().all()
    assert chroma.shape == (1, 2, 2, scale * half[0], scale * half[1]) and chroma.isfinite().all()


@torch.no_grad()
@pytest.mark.parametrize("settings", [{}, {"hidden": 16, "scale": 4}, SMALL, AHEAD])
def test_the_loops_match_torch(settings):
    method, clip = untrained(**settings), noisy(7, (24, 40), speed=2.5)
    clip = clip.with_planes(lambda x: torch.cat([x, x.flip(-1)]))._replace(damage=None)
    for planes in clip[:2]:  # a part that settles
        planes[:, :, :, :, : planes.shape[-1] // 2] = planes[:, :1, :, :, : planes.shape[-1] // 2]
    flows = method.estimate_flows(clip.luma)
    with without_kernels():
        expected = method.step(clip, flows)
    assert expected[1][-1].min() == 0 < expected[1][-1].max()
    assert_alike(method.step(clip, flows), expected)


@torch.no_grad()
def test_half_precision_changes_little():
    method, clip = vsr.load(), noisy(3, (32, 48))
    halved = for_inference(method, torch.device("cpu"), torch.bfloat16)
    for found, expected in zip(halved.step(clip)[0][:2], method.step(clip)[0][:2], strict=True):
        assert 0 < (found - expected).square().mean().sqrt() < 0.5 / 255


@pytest.mark.parametrize("channels", [(4, 12), (64, 32)])
def test_each_pixel_gets_its_own_quarter_of_a_block(channels):
    first, second = (torch.randn(2, count, 3, 5) for count in channels)
    pixels = [
        torch.pixel_shuffle(each.unflatten(1, (4, -1)).transpose(1, 2).flatten(1, 2), 2)
        for each in (first, second)
    ]
    assert torch.equal(side_by_side(first, second), torch.cat(pixels, 1))
    assert torch.equal(side_by_side(first.requires_grad_(), second), torch.cat(pixels, 1))


@torch.no_grad()
def test_a_window_gives_what_its_frames_give_one_by_one():
    method, clip = untrained(), noisy(4, (24, 32))
    flows, state, results = method.estimate_flows(clip.luma), None, []
    for frame, flow in zip(clip.split(), flows.split(1, 1), strict=True):
        result, state = method.step(frame, flow, state)
        results.append(result)
    assert_alike((Frames.joined(results), state), method.step(clip, flows))


@torch.no_grad()
@pytest.mark.parametrize("settings", [{"scale": 4}, SMALL, AHEAD])
def test_tiles_give_the_whole_frame_s_result(settings):
    whole, tiled, clip = untrained(**settings), untrained(**settings), noisy(3, (96, 192), speed=5)
    tiled.work_in_tiles(48 * 48)
    frames, state = tiled.step(clip)  # tiles hold the memory in fp16
    assert_alike((frames, [part.float() for part in state]), whole.step(clip))


@torch.no_grad()
def test_a_tall_frame_s_tiles_do_not_disturb_each_other():
    method, clip, cpu = untrained(), noisy(1, (256, 48)), torch.device("cpu")
    whole, tiled = (guarded_networks(method, cpu, tile).step(clip)[0] for tile in (None, 32))
    torch.testing.assert_close(tiled.chroma, whole.chroma, atol=1e-3, rtol=0)


@torch.no_grad()
@pytest.mark.parametrize("scale", [1, 2, 4])
def test_no_weights_can_disturb_a_flat_picture_or_colour_a_grey_one(scale):
    method, clip = untrained(scale, gain=100), noisy(3, (24, 32))
    flat = method.step(clip.with_planes(lambda planes: torch.full_like(planes, 0.4)))[0]
    assert (flat.luma - 0.4).abs().max() < 1e-5 and (flat.chroma - 0.4).abs().max() < 1e-5
    grey = method.step(clip._replace(chroma=torch.full_like(clip.chroma, 0.5)))[0]
    assert (grey.chroma - 0.5).abs().max() < 1e-5


@torch.no_grad()
def test_a_repeated_frame_settles_and_a_change_of_colour_alone_is_followed():
    method, frame = vsr.load(), noisy(1, (24, 32))
    tinted = frame._replace(chroma=frame.chroma + 0.05)
    results = method.step(Frames.joined([frame] * 7 + [tinted] * 7))[0].split()
    torch.testing.assert_close(results[5][:2], results[6][:2], atol=1e-6, rtol=0)
    assert (results[-1].chroma - results[6].chroma).mean() == pytest.approx(0.05, abs=0.002)


@torch.no_grad()
def test_the_state_is_bounded_whatever_the_weights():
    method, clip = untrained(gain=200, **SMALL), noisy(6, (16, 24))
    peaks, state = [], None
    for _ in range(12):
        result, state = method.step(clip, None, state)
        peaks.append(max(result.luma.abs().max(), result.chroma.abs().max()))
    assert max(peaks[6:]) < 1.5 * max(peaks[:3])


@torch.no_grad()
@pytest.mark.parametrize("frame", [1, 3])
def test_a_frame_is_helped_by_those_that_it_looks_ahead_to(frame):
    method, clip = vsr.load("quality"), noisy(4, (32, 48), speed=0.0)
    truth = torch.from_numpy(cartoon(1, (32, 48), speed=0.0)[0, ..., 0]) / 255
    clean_later = clip.luma.clone()
    clean_later[:, 1 : frame + 1] = truth
    usual, helped = (
        (Degradation.resizing(2)(method(luma, damage=clip.damage)[0]) - truth).square().mean()
        for luma in (clip.luma, clean_later)
    )
    assert helped < 0.95 * usual


@torch.no_grad()
def test_a_grown_network_computes_what_the_small_one_did():
    torch.manual_seed(0)
    small = LumaNetwork(Shape(16, 1, 16, 1, hidden=8))
    large = LumaNetwork(Shape(24, 2, 32, 2, hidden=12, looks_ahead=True))
    large.load_state_dict(grown(small.state_dict(), large, hidden=12))
    pixels = torch.randn(1, 4, 12 + 8 + FUTURE_INPUTS, 5, 6)
    old = [*range(8), *range(12, 20)]
    found = large(pixels.flatten(1, 2))[:, old]
    torch.testing.assert_close(found, small(pixels[:, :, old].flatten(1, 2)), atol=1e-5, rtol=0)
    assert grown(large.state_dict(), small, hidden=8) == {}


def test_quality_refuses_a_refiner_beside_the_cells_for_all_planes():
    with pytest.raises(SettingError, match="no refiner"):
        quality(scale=2, yuv=True, restores=True, blind=True, coarse_blocks=1, refiner_blocks=1)


def test_registering_blocks_finds_a_planted_shift():
    torch.manual_seed(0)
    scene = enlarge(torch.rand(1, 1, 24, 24), 4)
    frame = Degradation.resizing(2)(scene.roll(-1, -1))  # by a quarter of a block
    flow = register_blocks(frame, scene, torch.zeros(1, 2, 24, 24), 3)[0, :, 4:-4, 4:-4]
    assert (flow - torch.tensor([0.25, 0])[:, None, None]).abs().max() < 0.02


@pytest.mark.parametrize(
    ("settings", "problem"),
    [
        ({"coarse_channels": 30}, "multiple of 4"),
        ({"phases": True}, "no phases"),
        ({"blind": False}, "restores and blind"),
    ],
)
def test_a_setting_that_it_cannot_follow_is_refused(settings, problem):
    usual = {"scale": 2, "yuv": True, "restores": True, "blind": True, "coarse_blocks": 1}
    with pytest.raises(SettingError, match=problem):
        fast(**usual | settings)


def test_a_job_does_not_soften_the_fine_colour_of_a_clean_clip(tmp_path):
    torch.manual_seed(0)
    grain = Degradation.gaussian(1, 4.0)(torch.randn(3, 96, 128)).permute(1, 2, 0)
    scene = (128 + 6 * grain / grain.std()).round().byte().expand(8, -1, -1, -1).numpy()
    truth = read_planes(write_planes(tmp_path / "truth.mkv", scene))[1]
    clip = write_planes(tmp_path / "clip.mkv", scene, size=(48, 64))
    ours, plain = (
        decibels(read_planes(vsr.upscale(clip, tmp_path / name, **choice).output)[1], truth)
        for name, choice in (("a.y4m", {}), ("b.y4m", {"method": "lanczos"}))
    )
    assert ours > plain


@pytest.mark.parametrize(("layout", "scale"), [("yuv420p", 2), ("yuv444p", 2), ("yuv420p", 1)])
def test_a_job_restores_both_planes(layout, scale, tmp_path):
    scene, size = cartoon(8, (96, 128)), (96 // scale, 128 // scale)
    truth = read_planes(write_planes(tmp_path / "truth.mkv", scene, layout=layout))
    clip = write_planes(tmp_path / "clip.mkv", scene, size=size, layout=layout, noise=5)
    ours, plain = (
        read_planes(vsr.upscale(clip, tmp_path / name, scale=scale, **choice).output)
        for name, choice in (("a.y4m", {}), ("b.y4m", {"method": "lanczos"}))
    )
    for found, resampled, true in zip(ours, plain, truth, strict=True):
        assert decibels(found, true) > decibels(resampled, true) + 1
