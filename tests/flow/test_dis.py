import cv2
import pytest
import torch

from tests.helpers import moving_clip
from vsr.data.batches.shots import to_float
from vsr.flow import DisFlow
from vsr.media.read.luma import read_image


def test_finds_a_planted_shift():
    picture = moving_clip(1, (96, 128))
    flow = DisFlow()(picture[..., 8:-8, 8:-8], picture[..., 10:-6, 5:-11])
    assert flow.flatten(2).median(2).values[0].tolist() == pytest.approx([3, -2], abs=0.05)


@pytest.mark.parametrize("size", [(1, 1), (3, 200), (200, 5), (31, 33), (12, 2000)])
@pytest.mark.parametrize("finest_scale", [0, 1])
def test_takes_any_size(size, finest_scale):
    flow = DisFlow(finest_scale=finest_scale)(torch.rand(2, 1, *size), torch.rand(2, 1, *size))
    assert flow.shape == (2, 2, *size) and flow.isfinite().all()


def test_is_close_to_middleburys_truth(shared):
    folder = shared / "data/test/flow/middlebury_rubberwhale"
    first, second = (to_float(read_image(path))[None] for path in sorted(folder.glob("*.png")))
    truth = torch.from_numpy(cv2.readOpticalFlow(str(next(folder.glob("*.flo")))))
    errors = (DisFlow()(first, second)[0].permute(1, 2, 0) - truth).norm(dim=-1)
    assert errors[truth.abs().amax(-1) < 1e3].mean() < 0.25
