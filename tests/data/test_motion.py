import numpy as np
import pytest
import torch
from scipy import ndimage

from vsr.data.batches.motion import MotionSampler
from vsr.data.degradations import resized
from vsr.data.synthetic.scenes import Scenes


def sampler(**settings):
    return MotionSampler(
        Scenes(), resized(scale=4, kernel="bicubic"), side=64, pool_size=3, **settings
    )


@pytest.mark.parametrize("enlarged_share", [0, 1])
def test_the_flow_takes_the_second_frame_to_the_first(enlarged_share):
    pairs = sampler(batch_size=12, enlarged_share=enlarged_share).sample(0)

    def error(factor):
        moved = [
            ndimage.map_coordinates(second[0], np.mgrid[:64, :64] + factor * flow[::-1])
            for second, flow in zip(pairs.second.numpy(), pairs.flow.numpy(), strict=True)
        ]
        return np.abs(np.stack(moved) - pairs.first[:, 0].numpy())[:, 12:-12, 12:-12].mean()

    assert error(1) < min(error(0.8), error(1.2), 0.5 * error(0))


def test_a_batch_depends_only_on_the_step_and_the_process():
    fresh, used, other = (sampler(batch_size=2) for _ in range(3))
    used.sample(0)
    other.rank = 1
    assert all(map(torch.equal, fresh.sample(3), used.sample(3)))
    assert not torch.equal(other.sample(3).flow, used.sample(3).flow)
