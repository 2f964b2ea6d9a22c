import pytest
import torch

from tests.helpers import moving_clip
from vsr.errors import SettingError
from vsr.flow import FlowNet2SD, LucasKanade, ZeroFlow
from vsr.methods.feedforward import Jubw, Spmc, Srcnn, VsrNet
from vsr.methods.feedforward.encoder_decoder import EncoderDecoder
from vsr.methods.feedforward.vsrnet import ThreeLayers
from vsr.ops.degradation import Degradation

MULTI_FRAME = [VsrNet, Spmc, Jubw]
VARIANTS = [
    (VsrNet, {}),
    (VsrNet, {"relative": False, "residual": False, "flow_on_enlarged": False}),
    (Spmc, {"frames": 5}),
    (Spmc, {"relative": False, "lstm": True}),
    (Jubw, {"frames": 5, "lstm": True}),
    (Jubw, {"relative": False, "distances": False, "flow_on_enlarged": False}),
    (Jubw, {"frames": 1}),
]


@pytest.mark.parametrize(
    ("kind", "settings", "published"),
    [
        (Srcnn, {}, 57_281),
        (VsrNet, {}, 170_177),
        (VsrNet, {"frames": 5}, 283_073),
        (Spmc, {}, 490_209),
        (Spmc, {"lstm": True}, 1_668_769),
        (Jubw, {}, 495_009),
        (Jubw, {"distances": False}, 490_209),
    ],
)
def test_has_the_published_number_of_parameters(kind, settings, published):
    assert sum(each.numel() for each in kind(scale=4, **settings).parameters()) == published


@pytest.mark.parametrize(("kind", "settings"), VARIANTS)
@torch.no_grad()
def test_a_long_window_gives_what_its_short_ones_do(kind, settings):
    method = kind(scale=3, flow=LucasKanade(), width=0.25, **settings)
    span = method.before + 1 + method.after
    frames = torch.stack([moving_clip(span + 1, (13, 15), seed=seed) for seed in (0, 1)])
    apart = torch.cat([method(frames[:, start : start + span])[0] for start in (0, 1)], 1)
    assert apart.shape == (2, 2, 1, 39, 45)
    torch.testing.assert_close(method(frames)[0], apart, atol=1e-4, rtol=0)


@pytest.mark.parametrize(("kind", "settings"), VARIANTS)
def test_runs_wholly_on_the_frames_device(kind, settings):
    method = kind(scale=2, flow=ZeroFlow(), width=0.25, **settings).to("meta")
    frames = torch.empty(1, method.before + 1 + method.after, 1, 9, 10, device="meta")
    assert method(frames)[0].is_meta


@pytest.mark.parametrize("kind", MULTI_FRAME)
def test_the_estimated_motion_aligns_the_neighbours(kind):
    texture = Degradation.gaussian(1, 5)(torch.randn(1, 128, 160))
    truth = 0.5 + 2 * torch.stack([texture[..., 6 * t : 6 * t + 128] for t in range(3)])
    frames, seen = Degradation.resizing(4)(truth)[None], []
    for flow in (LucasKanade(), ZeroFlow()):
        method = kind(scale=4, flow=flow, width=0.25)
        method.network.register_forward_pre_hook(lambda _, inputs: seen.append(inputs[0]))
        method(frames)
    aligned, unaligned = (planes[:, 0, 16:-16, 16:-16].abs().mean() for planes in seen)
    assert aligned < 0.1 * unaligned


@pytest.mark.parametrize("kind", MULTI_FRAME)
@pytest.mark.parametrize("relative", [False, True])
def test_the_loss_reaches_a_flow_network(kind, relative):
    method = kind(scale=2, flow=FlowNet2SD(width=0.05), width=0.25, relative=relative)
    method(moving_clip(3, (16, 16))[None])[0].square().mean().backward()
    assert method.flow.conv0[0].weight.grad.any()


@pytest.mark.parametrize("kind", MULTI_FRAME)
@torch.no_grad()
def test_centre_only_is_the_method_on_copies_of_the_centre_frame(kind):
    whole = kind(scale=2, flow=ZeroFlow(), width=0.25, relative=False)
    control = kind(scale=2, width=0.25, relative=False, centre_only=True)
    control.load_state_dict(whole.state_dict())
    frame = moving_clip(1, (12, 12))[None]
    assert control.before == control.after == 0 and not control.flow_pairs(1)
    torch.testing.assert_close(control(frame)[0], whole(frame.expand(1, 3, 1, 12, 12))[0])


@pytest.mark.parametrize("relative", [False, True])
@torch.no_grad()
def test_vsrnet_starts_as_srcnn(relative):
    single = Srcnn(scale=2, width=0.25)
    several = VsrNet(scale=2, flow=ZeroFlow(), frames=5, width=0.25, relative=relative)
    several.load_state_dict(several.adapt(single.state_dict()))
    frame = moving_clip(1, (12, 12))[None]
    torch.testing.assert_close(several(frame.expand(1, 5, 1, 12, 12))[0], single(frame)[0])


@pytest.mark.parametrize("lstm", [None, False, True])
def test_a_network_looks_no_further_than_its_halo(lstm):
    if lstm is None:
        network = ThreeLayers(frames=3, width=0.25)
    else:
        network = EncoderDecoder(frames=3, planes=1, width=0.25, lstm=lstm)
    for column in range(48, 52):
        planes = torch.randn(1, 3, 8, 100, requires_grad=True)
        network(planes)[..., column].sum().backward()
        reach = (planes.grad.abs().sum((0, 1, 2)).nonzero() - column).abs().max()
        assert network.halo / 2 < reach <= network.halo


@pytest.mark.parametrize("settings", [{"frames": 4}, {"frames": -1}, {"width": 0}, {"width": None}])
def test_impossible_settings_are_refused(settings):
    with pytest.raises(SettingError, match=next(iter(settings))):
        Jubw(scale=4, **settings)
