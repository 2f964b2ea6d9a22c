from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
import torch
from lightning.fabric.utilities import move_data_to_device

from tests.helpers import psnr, write_luma_video
from vsr.catalog.degradations import make_degrader
from vsr.data.batches.crop_sequence import CropSequence
from vsr.data.batches.cutting import Cutter
from vsr.data.batches.sampling import Sampler
from vsr.data.batches.shots import Shot, to_float
from vsr.data.batches.windows import Windows
from vsr.data.cache import Cache
from vsr.data.sets.footage import Footage
from vsr.data.synthetic.scenes import Scenes, texture
from vsr.flow import DisFlow
from vsr.methods.recurrent import Recurrent
from vsr.ops.measures.damage import Damage, measure_damage
from vsr.ops.warp import warp


def sampler(degradation="bicubic", **options):
    settings = {
        "batch_size": 3,
        "crop": 24,
        "shot_side": 40,
        "shot_frames": 6,
        "pool_size": 5,
    } | options
    method = Recurrent(scale=2, flow=DisFlow())
    return Sampler(Scenes(still_share=0), make_degrader(degradation, 2), method, **settings)


@pytest.fixture(scope="module")
def samples():
    return list(islice(sampler().samples(), 60))


def test_a_sample_depends_only_on_the_seed_and_step(samples):
    torch.testing.assert_close(vars(sampler().sample(41)), vars(samples[41]), atol=0, rtol=0)
    assert not torch.equal(sampler(seed=1).sample(41).batch.frames, samples[41].batch.frames)


@pytest.mark.parametrize("degradation", ["bicubic", "box_noise:variance=0"])
def test_inputs_are_their_targets_reduced(degradation):
    reduce = make_degrader(degradation, 2).operator
    for frames, _, target in (sample.batch for sample in islice(sampler(degradation).samples(), 8)):
        assert (reduce(target).clamp(0, 1) - frames)[..., 2:-2, 2:-2].abs().max() < 0.51 / 255


def test_flows_still_fit_after_cropping_flipping_and_following(samples):
    frames = torch.cat([sample.batch.frames for sample in samples])
    flows = torch.cat([sample.batch.flows for sample in samples])[:, 1]

    def fit(flow):
        return psnr(warp(frames[:, 0], flow)[..., 4:-4, 4:-4], frames[:, 1, :, 4:-4, 4:-4])

    mirrored = flows * torch.tensor([-1, 1]).view(2, 1, 1)
    assert fit(flows) > max(fit(0 * flows), fit(flows.flip(1)), fit(mirrored)) + 3


def test_slots_go_on_where_they_stopped(samples):
    last, continued = {}, []
    for sample in samples:
        if sample.group in last:
            same = (sample.previous == last[sample.group]).flatten(1).all(1)
            continued += same[~sample.fresh].tolist()
        last[sample.group] = sample.batch.frames[:, -1]
    assert 0.4 < len(continued) / (48 * 3) < 0.9
    assert sum(continued) > 0.9 * len(continued)  # the rest are deliberate unannounced cuts


def test_a_sample_takes_its_damage_to_the_device(samples):
    sample = move_data_to_device(replace(samples[0], damage=torch.ones(3, 3, 5)), "meta")
    assert all(x.is_meta for x in (sample.batch.frames, sample.previous, sample.damage))


def test_the_damage_follows_crops_flips_and_transposes():
    blocks = np.random.default_rng(0).integers(60, 200, (8, 8), np.uint8)
    picture = np.kron(blocks, np.ones((8, 8), np.uint8))[3:51, 6:62]
    shot = Shot(np.stack([picture] * 4), make_degrader("bicubic", 1), np.random.default_rng(0))
    shot.frames, orientations = shot.truth, set()

    def pan(first, second):
        return torch.tensor([1.0, -2.0]).view(1, 2, 1, 1).expand(1, 2, *first.shape[-2:])

    for seed in range(40):
        crops = CropSequence(shot, np.random.default_rng(seed), crop=27, estimate=pan, follow=True)
        told = Damage.of(Windows([crops], [range(3)], Cutter()).damage()[0])
        measured = measure_damage(to_float(crops.frames(range(3))))
        assert torch.equal(told.grid_row, measured.grid_row)
        assert torch.equal(told.grid_column, measured.grid_column)
        orientations.add((crops.flip_rows, crops.flip_columns, crops.transpose))
    assert len(orientations) == 8


def test_the_cache_forgets_the_least_recently_used():
    made = []
    cache = Cache(lambda key: made.append(key) or key, capacity=2)
    assert [cache[key] for key in "abacab"] == list("abacab")
    assert made == list("abcb")


def test_picture_batches_hold_lone_frames_that_match_their_truth():
    *clips, pictures = islice(sampler(picture_every=4).samples(20), 4)
    batch, fresh = pictures.batch, pictures.fresh
    assert all(each.batch.frames.shape[:2] == (3, 3) for each in clips)
    assert batch.frames.shape[:2] == (9, 1) and fresh.all() and not batch.flows.any()
    reduced = make_degrader("bicubic", 2).operator(batch.target)
    assert psnr(reduced[..., 2:-2, 2:-2], batch.frames[..., 2:-2, 2:-2]) > 50


def test_no_state_is_kept_for_the_groups_that_hold_pictures():
    source = sampler(picture_every=4)
    for sample in islice(source.samples(12), 12):
        assert source.carries(sample.group) == (sample.batch.frames.shape[1] > 1)
    assert not sampler(carry=False).carries(0)


@pytest.mark.parametrize(
    ("size", "side", "expected"),
    [
        ((160, 200), 64, (64, 64)),
        ((90, 200), 64, (64, 64)),
        ((48, 200), 64, (48, 64)),
        ((160, 200), None, (80, 100)),
    ],
)
def test_halved_scenes_keep_their_shapes_and_are_as_large_as_others(tmp_path, size, side, expected):
    rows, columns = np.indices(size)
    ramp = (20 + (rows + columns) // 2).astype(np.uint8)
    footage = [Footage(write_luma_video(tmp_path / "ramp.mkv", np.stack([ramp] * 2)), 2, *size)]
    options, rng = {"procedural_share": 0, "full_range_share": 0}, np.random.default_rng(0)
    plain, halved = (
        Scenes(footage, **options, halved_share=share).draw(rng, frames=2, side=side, scale=2)[0]
        for share in (0, 1)
    )
    assert halved.shape == expected
    slopes = [np.diff(halved.astype(int), axis=axis).mean() for axis in (0, 1)]
    factor = min(max(size[0] / expected[0], 1), 2)
    assert slopes == pytest.approx([factor * np.diff(plain.astype(int)).mean()] * 2, rel=0.06)


def test_soft_scenes_have_less_texture():
    def mean_texture(share):
        scenes, rng = Scenes(soft_share=share), np.random.default_rng(0)
        clips = [scenes.draw(rng, frames=1, side=64, scale=2) for _ in range(60)]
        return np.mean([texture(clip[0]) for clip in clips])

    assert mean_texture(1.0) < 0.85 * mean_texture(0.0)
