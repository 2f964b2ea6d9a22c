import cv2
import numpy as np
import pytest
import torch
from scipy import ndimage
from scipy.ndimage import gaussian_filter

from vsr.solvers.alignment import central_differences
from vsr.solvers.low_rank import TREE_DEPTH, decompose, tree_shrink

HEIGHT, WIDTH, MARGIN = 64, 80, 24
#: From pixels to the coordinates of `vsr.solvers.alignment`.
TO_UNIT = np.array([[2 / WIDTH, 0, 1 / WIDTH - 1], [0, 2 / HEIGHT, 1 / HEIGHT - 1], [0, 0, 1]])


def planted_group(count, tilt):
    """Frames filmed by OpenCV, and the background, gains, object masks and path behind them."""
    rng = np.random.default_rng(0)
    noise = rng.standard_normal((HEIGHT + 2 * MARGIN, WIDTH + 2 * MARGIN))
    scene = (0.4 + 0.4 * gaussian_filter(noise, 2) + 0.6 * gaussian_filter(noise, 6)).astype("f4")
    drift = np.array([[0.002, 0.004, 0.9], [-0.003, 0.001, -0.6], [tilt, -tilt, 0]])
    crop = np.array([[1, 0, -MARGIN], [0, 1, -MARGIN], [0, 0, 1]])
    times = np.arange(count) - count // 2
    path, gains = [np.eye(3) + time * drift for time in times], 1 + 0.005 * times
    masks, frames = np.zeros((count, *scene.shape), bool), []
    for index, (matrix, gain, mask) in enumerate(zip(path, gains, masks, strict=True)):
        left = MARGIN + 16 + 6 * (index % 8)
        mask[MARGIN + 24 : MARGIN + 36, left : left + 8] = True
        picture = np.float32(gain * scene + 0.4 * mask)
        size, flags = (WIDTH, HEIGHT), cv2.INTER_LANCZOS4
        frames.append(cv2.warpPerspective(picture, matrix @ crop, size, flags=flags))
    inner = (..., slice(MARGIN, -MARGIN), slice(MARGIN, -MARGIN))
    return torch.tensor(np.stack(frames)), scene[inner], gains, masks[inner], np.stack(path)


def corners(matrices):
    points = matrices @ np.array([[0, WIDTH, 0, WIDTH], [0, 0, HEIGHT, HEIGHT], [1, 1, 1, 1]])
    return points[:, :2] / points[:, 2:]


def path_error(parts, path):
    found = np.linalg.inv(TO_UNIT) @ parts.transforms.numpy() @ TO_UNIT
    return np.abs(corners(found) - corners(path)).max()


@pytest.mark.parametrize(
    ("motion", "count", "tilt"), [("affine", 8, 0), ("affine", 24, 0), ("projective", 8, 1e-4)]
)
def test_recovers_a_planted_background_foreground_and_path(motion, count, tilt):
    frames, background, gains, masks, path = planted_group(count, tilt)
    parts = decompose(frames, 0.002, motion=motion)
    assert path_error(parts, path) < 0.2
    still = parts.gains[:, None, None] * parts.background
    assert np.abs(still.numpy() - gains[:, None, None] * background).mean() < 0.002
    foreground = parts.foreground.numpy()
    assert np.array_equal(foreground > 0.2, masks)
    assert foreground[masks].mean() == pytest.approx(0.4, abs=0.04)
    assert (foreground == 0).mean() > 0.9


def test_an_affine_camera_cannot_follow_a_projective_one():
    frames, *_, path = planted_group(8, 1e-4)
    assert path_error(decompose(frames, 0.002, motion="affine"), path) > 0.4


def test_tree_shrink_minimises_its_objective():
    values = 0.1 * torch.randn(13, 21, dtype=torch.float64) * torch.linspace(0, 1, 21)
    brightness, penalty = 0.2 + torch.rand(13, 21, dtype=torch.float64), 0.008

    def objective(candidates):
        total = (candidates - values).square().sum((1, 2)) / 2
        for side in 2 ** np.arange(TREE_DEPTH + 1):
            for top in range(0, 13, side):
                for left in range(0, 21, side):
                    group = (..., slice(top, top + side), slice(left, left + side))
                    norms = candidates[group].flatten(1).norm(dim=1)
                    total += penalty * side / brightness[group].max() * norms
        return total

    best = tree_shrink(values, brightness, penalty)
    assert 0.2 < (best == 0).double().mean() < 0.8
    nudges = 1e-5 * torch.eye(13 * 21, dtype=torch.float64).view(-1, 13, 21)
    others = torch.cat([best + nudges, best - nudges, torch.stack([0.999 * best, 1.001 * best])])
    assert objective(others).min() > objective(best[None])


@pytest.mark.parametrize("level", [0.0, 0.5])
def test_flat_pictures_have_a_still_camera_and_no_foreground(level):
    parts = decompose(torch.full((3, 40, 40), level), 0.002, motion="projective")
    assert torch.allclose(parts.transforms, torch.eye(3), atol=1e-3)
    assert torch.allclose(parts.background, torch.tensor(level), atol=1e-5)
    assert not parts.foreground.any()


def test_the_differences_are_scipy_s():
    picture = torch.rand(5, 7)
    expected = [ndimage.correlate1d(picture, [-1, 0, 1], axis, mode="nearest") for axis in (1, 0)]
    torch.testing.assert_close(central_differences(picture), torch.tensor(np.stack(expected)))
