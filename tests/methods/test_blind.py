"""Networks that judge the noise themselves, and the bounds that hold whatever their weights."""

import cv2
import pytest
import torch

import vsr
from tests.helpers import moving_clip, psnr
from tests.methods.test_restoring import both_models, restoring, run
from vsr.errors import SettingError
from vsr.flow import ZeroFlow
from vsr.methods import Frames, Method
from vsr.methods.finishing import SameSizeStage
from vsr.methods.finishing.same_size_method import SameSize
from vsr.methods.realtime import Realtime
from vsr.methods.recurrent import Recurrent
from vsr.methods.recurrent.prediction import share_kept_in_steps
from vsr.ops.degradation import Degradation
from vsr.ops.measures.damage import measure_damage
from vsr.ops.resize import enlarge, quantise, resize


def result(method, frames, **changes):
    damage = measure_damage(frames)
    damage = damage._replace(**{key: 0 * damage.noise + value for key, value in changes.items()})
    with torch.no_grad():
        return method.step(Frames(frames, None, damage.stacked()))[0].luma


@both_models
@pytest.mark.parametrize("blind", [False, True])
def test_a_network_sees_the_cues_of_its_kind_and_no_others(model, blind):
    method, frames = restoring(model), moving_clip(3, (24, 32))[None]
    method.blind = blind

    def heeds(**changes):
        return not torch.equal(result(method, frames, **changes), result(method, frames))

    assert heeds(noise=9) != blind
    assert heeds(field_rows=1) == heeds(field_columns=-1) == blind
    assert heeds(noise=9, noise_stated=1)


def test_a_method_of_one_s_own_gets_the_five_measured_fields():
    class Own(Method):
        takes_damage = True

        def forward(self, frames, flows=None, state=None, damage=None):
            quantiser, _, _, _, _ = damage.unbind(-1)
            return frames + quantiser.view(1, -1, 1, 1, 1), ()

    assert (result(Own(scale=1), torch.zeros(1, 2, 1, 8, 8), quantiser=30) == 30).all()


def test_only_a_cell_that_restores_can_be_blind():
    with pytest.raises(SettingError, match="set restores"):
        Recurrent(scale=2, blind=True)


@pytest.mark.parametrize(("most_detail", "explodes"), [(None, True), (2.0, False)])
def test_a_cell_that_amplifies_its_own_detail_stays_bounded(most_detail, explodes):
    method = Recurrent(scale=2, flow=ZeroFlow(), restores=True, blocks=0, most_detail=most_detail)
    head, tail = method.eval().cell.trunk.head, method.cell.trunk.tail
    with torch.no_grad():
        for parameter in method.parameters():
            parameter.zero_()
        for index in range(-4, 0):  # the detail is copied to the residual, half as large again
            head.weight[index, index, 1, 1], tail.weight[index, index, 1, 1] = 1, 1.5
        tail.bias[-4:] = torch.tensor([0.01, -0.01, 0.01, -0.01])
    frames = 0.5 + 0.01 * torch.randn(1, 40, 1, 24, 32)
    stripes = (result(method, frames) - enlarge(frames, 2))[0, -1].abs().mean()
    assert stripes > 10 if explodes else stripes < 0.06


@pytest.mark.parametrize("gradient", [False, True], ids=["compiled", "torch"])
def test_no_weights_make_realtime_swap_strong_colours(gradient):
    method = Realtime(scale=2, most_chroma=24.0)
    method.trunk.tail.weight.data *= 500
    signs = 1 - 2 * ((torch.arange(32) // 2 + torch.arange(32)[:, None] // 2) % 2)
    chroma = (0.5 + 0.3 * torch.stack([signs, -signs]))[None, None]
    with torch.set_grad_enabled(gradient):
        made = method.step(Frames(torch.rand(1, 1, 1, 64, 64), chroma))[0].chroma
    agreement = (made - 0.5) * (enlarge(chroma, 2) - 0.5)
    assert (made - enlarge(chroma, 2)).abs().max() > 24 / 255
    assert (torch.nn.functional.avg_pool2d(agreement[0], 4) > 0).all()


def test_a_shut_gate_returns_the_input_itself():
    stage = SameSizeStage(channels=16, blocks=0, coarse_channels=16, coarse_blocks=0)
    method, frames = SameSize(restoring(Recurrent), stage), moving_clip(3, (23, 30))[None]
    assert (result(method, frames) - frames).abs().max() > 0.005
    with torch.no_grad():
        stage.trunk.tail.weight.zero_()
        stage.trunk.tail.bias.copy_(torch.tensor([-20.0, 0]))
    assert torch.equal(result(method, frames), frames)


def test_the_memory_leaks_faster_only_in_steps_of_whole_and_half_pixels():
    flows = torch.tensor([[0.5, 0], [0, -1], [1.5, 0.5], [0, 0], [0.25, 0], [1, 0.7]])
    kept = share_kept_in_steps(flows[..., None, None]).flatten()
    assert (kept[:3] < 0.95).all() and (kept[3:] == 1).all()


def test_the_default_weights_grow_no_stripes_on_a_slow_pan(shared):
    still = cv2.imread(str(shared / "data/open/stills/polyhaven_leadenhall-neg-z.jpg"), 0)
    picture = resize(
        torch.from_numpy(16 + still[379:645, 379:645] * 0.86).float() / 255, (200, 200)
    )
    truth = torch.stack([picture.roll(time, 1) for time in range(200)])[:, None]
    frames = quantise(Degradation.resizing(2, "swscale")(truth))
    carried, fresh = (run(vsr.load("fast"), each)[-10:] for each in (frames, frames[-20:]))
    assert psnr(carried, truth[-10:]) > psnr(fresh, truth[-10:]) - 0.2
