import numpy as np
import pytest
import torch
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve
from skimage.restoration import denoise_tv_chambolle

from tests.helpers import moving_clip
from vsr.errors import SettingError
from vsr.flow import ClgTv, FlowNet2SD, HornSchunck, LucasKanade, Raft
from vsr.flow.pyramid import Constraint

CLASSICAL = [HornSchunck, LucasKanade, ClgTv]


def shifted_texture(dx, dy, size=(61, 75)):
    noise = np.random.default_rng(0).standard_normal((2, *size))
    first = 0.5 + 0.4 * ndimage.gaussian_filter(noise[0], 1.5, mode="wrap")
    first += 1.5 * ndimage.gaussian_filter(noise[1], 5, mode="wrap")
    second = ndimage.shift(first, (dy, dx), mode="grid-wrap")
    return torch.tensor(np.stack([first, second]), dtype=torch.float32)[:, None, None]


@pytest.mark.parametrize("kind", CLASSICAL)
@pytest.mark.parametrize("shift", [(0.3, -0.6), (-5.5, 3.25)])
@pytest.mark.parametrize(("finest_scale", "tolerance"), [(0, 0.08), (1, 0.15)])
def test_recovers_a_planted_shift(kind, shift, finest_scale, tolerance):
    flow = kind(finest_scale=finest_scale)(*shifted_texture(*shift))[0, :, 10:-10, 10:-10]
    assert (flow - torch.tensor(shift)[:, None, None]).norm(dim=0).mean() < tolerance


@pytest.mark.parametrize("kind", CLASSICAL)
def test_equal_frames_have_no_motion_and_a_batch_does_not_mix(kind):
    a, b = moving_clip(2, (30, 41))[:, None]
    flows = kind()(torch.cat([a, a]), torch.cat([a, b]))
    assert flows[0].abs().max() < 1e-3
    torch.testing.assert_close(flows[1:], kind()(a, b), atol=1e-2, rtol=0)


@pytest.mark.parametrize("kind", [*CLASSICAL, lambda: FlowNet2SD(width=0.05)])
@pytest.mark.parametrize("size", [(1, 1), (2, 9), (13, 70)])
def test_any_size_and_unrelated_frames_stay_finite(kind, size):
    flow = kind()(torch.rand(1, 1, *size).round(), torch.rand(1, 1, *size).round())
    assert flow.shape == (1, 2, *size) and flow.isfinite().all()


@pytest.mark.parametrize("kind", CLASSICAL)
def test_runs_wholly_on_the_frames_device(kind):
    frames = torch.empty(1, 1, 12, 14, device="meta")
    assert kind(warps=1)(frames, frames).is_meta and not kind.cpu_only


def test_horn_schunck_converges_to_the_minimum_of_its_energy():
    side, smoothness = 6, 3.0
    constraint = Constraint(4 * torch.randn(1, 2, side, side), torch.randn(1, 1, side, side))
    step = sparse.diags([-1.0, 1.0], [0, 1], (side - 1, side))
    laplacian = sparse.kronsum(step.T @ step, step.T @ step)
    data = sparse.hstack([sparse.diags(g.double().numpy().ravel()) for g in constraint.gradient[0]])
    normal = data.T @ data + smoothness * sparse.block_diag([laplacian] * 2)
    exact = spsolve(normal.tocsc(), -data.T @ constraint.offset.numpy().ravel())
    solver = HornSchunck(smoothness=smoothness, iterations=300)
    flow = solver.solve(constraint, torch.zeros(1, 2, side, side), torch.zeros(1, 1, side, side))
    np.testing.assert_allclose(flow.numpy().ravel(), exact, atol=1e-4)


def test_clg_tv_with_a_plain_data_term_is_total_variation_denoising(monkeypatch):
    monkeypatch.setattr("vsr.flow.clg_tv._RADIUS", 0)
    noisy, flat = torch.randn(1, 1, 8, 9), torch.zeros(1, 1, 8, 9)
    constraint = Constraint(torch.cat([flat + 1, flat], 1), -noisy)
    solver = ClgTv(fidelity=2.0, coupling=0.15, iterations=400)
    flow = solver.solve(constraint, torch.zeros(1, 2, 8, 9), flat)
    # Two quadratic terms in series act as one, whose weights add.
    exact = denoise_tv_chambolle(noisy[0, 0].numpy(), 1 / 4 + 0.15, eps=0, max_num_iter=2000)
    np.testing.assert_allclose(flow[0, 0].numpy(), exact, atol=5e-3)


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        (HornSchunck, {"smoothness": 0}),
        (LucasKanade, {"sigma": 0}),
        (LucasKanade, {"finest_scale": 9}),
        (ClgTv, {"coupling": -1}),
    ],
)
def test_impossible_settings_are_refused(kind, settings):
    with pytest.raises(SettingError, match=next(iter(settings))):
        kind(**settings)


def test_flownet_has_the_published_checkpoints_tensors():
    with torch.device("meta"):
        shapes = {name: tuple(each.shape) for name, each in FlowNet2SD().state_dict().items()}
    assert len(shapes) == 60 and sum(map(np.prod, shapes.values())) == 45_371_666
    assert shapes["conv0.0.weight"] == (64, 6, 3, 3)
    assert shapes["conv6_1.0.weight"] == (1024, 1024, 3, 3)
    assert shapes["deconv4.0.weight"] == (1026, 256, 4, 4)
    assert shapes["inter_conv2.0.weight"] == (64, 194, 3, 3)
    assert shapes["predict_flow2.weight"] == (2, 64, 3, 3)
    assert shapes["upsampled_flow6_to_5.weight"] == (2, 2, 4, 4)


@torch.no_grad()
def test_flownet_ignores_brightness_and_scales_only_by_flow_scale():
    network, (first, second) = FlowNet2SD(width=0.05), moving_clip(2, (40, 70))[:, None]
    torch.testing.assert_close(network(first + 0.2, second + 0.2), network(first, second))
    network.predict_flow2.weight.zero_()
    network.predict_flow2.bias.fill_(20)
    torch.testing.assert_close(network(first, second), torch.ones(1, 2, 40, 70))


@torch.no_grad()
def test_raft_takes_frames_of_any_size():
    flow = Raft(small=True, iterations=1)(*moving_clip(2, (21, 131))[:, None])
    assert flow.shape == (1, 2, 21, 131) and flow.isfinite().all()
