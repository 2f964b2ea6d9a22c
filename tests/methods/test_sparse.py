import pytest
import torch

import vsr
from tests.helpers import moving_clip, psnr
from vsr.catalog.blueprint import Blueprint
from vsr.catalog.shipped import shipped_weights
from vsr.errors import InputError, SettingError
from vsr.inference.precision import for_inference
from vsr.inference.streaming import stream, windows
from vsr.methods import Batch, Frames
from vsr.ops.degradation import Degradation
from vsr.ops.resize import quantise
from vsr.solvers.back_projection import back_project
from vsr.weights import read_tensors

CPU = torch.device("cpu")
DAI = ["bilevel", "mdsf", "sdmf", "mdmf", "mdmf_vt"]
SHIPPED = [(name, 2) for name in [*DAI, "scsr", "aplus", "vsrgop", "lista"]]
SHIPPED += [("scsr", 4), ("aplus", 4)]
REDUCE = Degradation.resizing(2)


def build(name, scale=2, **settings):
    return Blueprint.named(name).changed(settings).build(scale).eval()


def run(method, frames):
    return torch.stack(list(stream(method, frames, overlap=False)))


def stills(seeds):
    truth = torch.stack([moving_clip(1, (64, 64), seed=seed) for seed in seeds])
    return Batch(REDUCE(truth), None, truth)


@pytest.mark.parametrize(("name", "scale"), SHIPPED)
def test_shipped_weights_beat_their_baseline_in_both_precisions(name, scale):
    truth, reduce = moving_clip(3, (32 * scale, 32 * scale), speed=0.6), Degradation.resizing(scale)
    frames, method = quantise(reduce(truth)), vsr.load(name, scale=scale)
    assert method.scale == scale
    exact = psnr(run(method, frames), truth)
    smooth = reduce.interpolate(frames)
    assert exact > psnr(smooth, truth) + 0.4
    if scale == 2:  # the x4 dictionaries are no better than this on procedural scenes
        assert exact > psnr(back_project(smooth, frames, reduce, 5), truth) + 0.1
    assert psnr(run(for_inference(method, CPU, torch.bfloat16), frames), truth) > exact - 0.05


@pytest.mark.parametrize(("several", "single"), [("sdmf", "bilevel"), ("mdmf", "mdsf")])
def test_image_trained_variants_ship_the_single_frame_dictionaries(several, single):
    ours, theirs = (read_tensors(shipped_weights(name)[0].path) for name in (several, single))
    assert all(torch.equal(ours[key], theirs[key]) for key in theirs if "centroids" not in key)


@pytest.mark.parametrize("name", ["mdmf_vt", "lista"])
def test_neighbours_help_and_wrong_ones_do_little_harm(name):
    truth, method = moving_clip(3, (64, 64), speed=1.0)[None], vsr.load(name)
    frames = quantise(REDUCE(truth))
    alone, unrelated = frames[:, [1, 1, 1]], frames.clone()
    unrelated[:, ::2] = REDUCE(moving_clip(2, (64, 64), seed=5))
    with torch.no_grad():
        helped, unhelped, misled = (
            psnr(method(each, method.estimate_flows(each))[0], truth[:, 1:2])
            for each in (frames, alone, unrelated)
        )
    assert helped > unhelped + 0.1 and misled > unhelped - 1.5


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("scsr", {"atoms": 48, "rounds": 4, "back_projection": 0}),
        ("aplus", {"anchors": 16, "neighbourhood": 600}),
    ],
)
def test_fitting_beats_bicubic_on_unseen_pictures(name, settings):
    method, unseen = build(name, **settings), stills([20, 21])
    before = psnr(method(unseen.frames)[0].detach(), unseen.target)
    assert before == pytest.approx(psnr(REDUCE.interpolate(unseen.frames), unseen.target))
    method.fit(stills([seed, seed + 1]) for seed in range(0, 12, 2))
    assert psnr(method(unseen.frames)[0].detach(), unseen.target) > before + 1


def test_fitting_reads_no_more_than_it_needs():
    batches = iter([stills([0])] * 10)
    build("aplus", anchors=2, examples=50).fit(batches)
    assert len(list(batches)) == 9


@pytest.mark.parametrize("name", ["scsr", "aplus", "vsrgop"])
@pytest.mark.parametrize("side", [5, 16])
def test_fitting_refuses_footage_with_nothing_to_learn(name, side):
    flat = Batch(torch.ones(1, 1, 1, side, side), None, torch.ones(1, 1, 1, 2 * side, 2 * side))
    with pytest.raises(InputError, match="flat"):
        build(name).fit([flat])


@pytest.mark.parametrize("name", [*DAI, "lista"])
def test_training_reaches_every_weight_and_sees_neighbours_only_if_it_should(name):
    method = build(name, atoms=16).train()
    frames = moving_clip(2 * method.before + 1, (16, 16))[None].requires_grad_()
    method(frames, method.estimate_flows(frames))[0].square().sum().backward()
    assert all(each.grad.abs().sum() > 0 for each in method.parameters() if each.requires_grad)
    if method.before:
        assert bool(frames.grad[:, 0].any()) == (name in ("mdmf_vt", "lista"))


def test_each_patch_is_decoded_by_its_own_cluster():
    several, single = build("mdsf", atoms=16).dictionaries, build("bilevel", atoms=16).dictionaries
    with torch.no_grad():
        for difference in several.differences:
            difference.normal_(std=0.1)
        clusters = torch.tensor([5, 0, 7, 5, 2])
        signs = torch.tensor([1, -1, 1, -1, 1])[:, None]
        rows = torch.cat([signs * several.centroids[clusters], torch.zeros(5, 25)], 1)
        for row, decoded, cluster in zip(rows, several.rows(rows), clusters, strict=True):
            low, high = (each.view(8, 16, -1)[cluster] for each in several.differences)
            single.low.copy_(several.low + low)
            single.high.copy_(several.high + high)
            assert torch.allclose(decoded, single.rows(row[None])[0], atol=1e-6)


@pytest.mark.parametrize(("name", "scale"), [("aplus", 2), ("aplus", 4), ("mdsf", 2), ("scsr", 4)])
def test_nothing_beyond_the_halo_matters(name, scale):
    settings = {"back_projection": 1}
    method, frames = vsr.load(name, scale=scale, settings=settings), torch.rand(1, 1, 8, 64)
    changed = frames.clone()
    changed[..., 32 + method.halo :] = 0
    assert torch.allclose(
        *(run(method, x)[..., : 32 * scale] for x in (frames, changed)), atol=1e-5
    )


@pytest.mark.parametrize("name", ["bilevel", "mdmf_vt", "lista", "scsr", "aplus"])
@pytest.mark.parametrize("scale", [1, 3])
def test_builds_at_other_scales(name, scale):
    assert run(build(name, scale), moving_clip(1, (6, 7))).shape == (1, 1, 6 * scale, 7 * scale)


def test_lista_without_neighbours_is_a_single_frame_method():
    method = build("lista", neighbours=0)
    assert (method.before, method.after, method.flow_pairs(3)) == (0, 0, [])
    assert run(method, moving_clip(2, (8, 8))).shape == (2, 1, 16, 16)


@pytest.mark.parametrize("name", ["bilevel", "sdmf", "lista", "aplus"])
def test_runs_on_another_device(name):
    method = build(name).to("meta")
    frames = torch.empty(1, 2 * method.before + 1, 1, 8, 8, device="meta")
    flows = torch.empty(1, 2, 2, 8, 8, device="meta") if method.before else None
    assert method(frames, flows)[0].shape == (1, 1, 1, 16, 16)


def test_vsrgop_codes_a_still_background_once_and_skips_empty_blocks():
    truth = moving_clip(1, (128, 128)).repeat(8, 1, 1, 1)
    for time, frame in enumerate(truth):
        frame[:, 36:44, 12 * time + 8 : 12 * time + 16] = 1
    frames, method, coded = REDUCE(truth), vsr.load("vsrgop"), []
    method.coding.coder.register_forward_pre_hook(lambda _, x: coded.append(x[0].shape[2]))
    grouped = psnr(run(method, frames), truth)
    background, foreground = coded[0], sum(coded[1:])
    assert 0 < foreground < 8 * background / 5
    assert grouped > psnr(run(method.coding, frames), truth) - 0.3


@pytest.mark.parametrize("motion", ["affine", "projective"])
def test_vsrgop_follows_a_panning_camera_without_back_projection(motion):
    scene = moving_clip(1, (96, 128))[0]
    truth = torch.stack([scene[..., 2 * time : 2 * time + 96] for time in range(8)])
    method = vsr.load("vsrgop", settings={"back_projection": 0, "motion": motion})
    frames = REDUCE(truth)
    assert psnr(run(method, frames), truth) > psnr(REDUCE.interpolate(frames), truth) + 0.5


def test_a_group_never_spans_a_scene_cut():
    frames = torch.cat([moving_clip(11, speed=0.3), 1 - moving_clip(5, speed=0.3, seed=3)])
    groups = windows(build("vsrgop"), Frames(frames[None]).split(), device=CPU)
    assert [group.frames.luma.shape[1] for group in groups] == [8, 3, 5]


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("vsrgop", "group", 7),
        ("vsrgop", "group", 65),
        ("vsrgop", "motion", "rigid"),
        ("vsrgop", "foreground_penalty", -1),
        ("scsr", "stride", 4),
        ("scsr", "penalty", "high"),
        ("aplus", "anchors", 0),
        ("aplus", "back_projection", -1),
        ("mdmf", "coupling", float("nan")),
        ("mdmf", "iterations", 0),
        ("bilevel", "patch", 2.5),
        ("lista", "neighbours", -1),
    ],
)
def test_names_a_bad_setting(name, key, value):
    with pytest.raises(SettingError, match=key):
        build(name, **{key: value})
