"""Which frames a window holds. Each frame of the footage is a flat picture of its own number."""

import hashlib

import numpy as np
import pytest
import torch
from hydra import compose, initialize_config_dir
from omegaconf import OmegaConf
from PIL import Image

from vsr.catalog.degradations import make_degrader
from vsr.catalog.entries import CONF, build
from vsr.data.batches.paired_scenes import PairedScenes
from vsr.data.sets.footage import Footage
from vsr.data.sets.pairs import Pair
from vsr.data.synthetic.scenes import Scenes
from vsr.errors import VsrError
from vsr.methods import Method


def sampler_settings(*overrides):
    with initialize_config_dir(str(CONF), version_base="1.3"):
        return OmegaConf.to_container(compose("train", list(overrides)).data.sampler)


@pytest.fixture(scope="module")
def default():
    return sampler_settings("data=reds") | {"batch_size": 5, "crop": 4, "pool_size": 12}


class Remembering(Method):
    takes_rgb = True

    def __init__(self, context=0):
        super().__init__(scale=1)
        self.before = self.after = context

    def initial_state(self, frames):
        return (frames[:, 0],)

    def forward(self, frames, flows=None, state=None):
        raise NotImplementedError


def clip(folder, frames, *, declared=None, first=0):
    folder.mkdir(exist_ok=True)
    files = tuple(folder / f"{number}.png" for number in range(frames))
    for number, file in enumerate(files, first):
        Image.new("RGB", (4, 4), (number,) * 3).save(file)
    return Footage(folder, declared or frames, 4, 4, files=files)


def sampler(settings, footage, *, context=0, **changes):
    scenes = footage if isinstance(footage, PairedScenes) else None
    scenes = scenes or Scenes(footage, rgb=True, procedural_share=0)
    method, degrader = Remembering(context), make_degrader("bicubic", 1)
    return build(settings | changes, scenes=scenes, degrader=degrader, method=method)


def numbers(frames):
    return (255 * frames[..., 0, 0, 0]).round().int().numpy()


def windows(source, steps=30):
    return np.concatenate([numbers(source.sample(step).batch.frames) for step in range(steps)])


def test_a_window_is_consecutive_frames_from_anywhere_in_the_clip(default, tmp_path):
    seen = windows(sampler(default, [clip(tmp_path, 18)], frames=15))
    assert seen.shape[1] == 15 and (np.diff(seen) == 1).all()
    assert set(seen[:, 0]) == {0, 1, 2, 3}


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize(("frames", "context"), [(7, 0), (1, 3)])
def test_a_septuplet_is_taken_whole(default, tmp_path, frames, context, paired):
    septuplet = clip(tmp_path, 7)
    footage = PairedScenes([Pair.of(septuplet, septuplet)], rgb=True) if paired else [septuplet]
    source = sampler(default, footage, frames=frames, context=context)
    assert (windows(source) == range(7)).all()
    assert (numbers(source.sample(3).batch.target) == range(context, 7 - context)).all()


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"reversed_share": 0.3}, {1: 0.7, -1: 0.3}),
        ({"frozen_share": 0.3}, {1: 0.7, 0: 0.3}),
        ({"frame_interval": 3, "reversed_share": 1}, {-3: 1}),
        ({"frame_interval": [1, 4]}, {1: 0.5, 4: 0.5}),
    ],
)
def test_each_setting_gives_its_share_of_the_windows(default, tmp_path, changes, expected):
    steps = np.diff(
        windows(sampler(default, [clip(tmp_path, 20)], frames=5, carry=False, **changes))
    )
    assert (steps == steps[:, :1]).all()
    shares = {step: (steps == step).mean() for step in np.unique(steps)}
    assert shares == pytest.approx(expected, abs=0.1)


def test_mirrored_time_turns_round_at_the_ends_alone(default, tmp_path):
    seen = windows(sampler(default, [clip(tmp_path, 7)], frames=14, mirror_time=True))
    assert (abs(np.diff(seen)) == 1).all()
    assert set(seen[:, 1:-1][seen[:, :-2] == seen[:, 2:]]) == {0, 6}


def test_a_state_is_carried_only_into_the_next_frames(default, tmp_path):
    source, last, continued, starts = sampler(default, [clip(tmp_path, 12)]), {}, [], set()
    for step in range(120):
        sample = source.sample(step)
        seen, previous = numbers(sample.batch.frames), numbers(sample.previous)
        fresh = sample.fresh.numpy()
        assert (np.diff(seen) == 1).all() and (previous == seen[:, 0])[fresh].all()
        if step >= 12:
            goes_on = (seen[:, 0] == last[sample.group] + 1) & (previous == last[sample.group])
            continued += goes_on[~fresh].tolist()
        last[sample.group] = seen[:, -1]
        starts |= set(seen[fresh, 0])
    assert len(continued) > 200 and np.mean(continued) > 0.95  # the rest are unannounced cuts
    assert starts == {0, 3, 6, 9}


def test_short_clips_are_named_and_left_out(default, tmp_path, caplog):
    short, cut = clip(tmp_path / "short", 4), clip(tmp_path / "cut", 3, declared=9)
    seen = windows(sampler(default, [short, cut, clip(tmp_path / "long", 5, first=50)], frames=5))
    assert (seen == range(50, 55)).all() and f"skipped {short.path}, shorter" in caplog.text
    with pytest.raises(VsrError, match=r"spans 5 frames, .* has 4; .*mirror_time=true"):
        sampler(default, [short], frames=5)
    with pytest.raises(VsrError, match="5 readable frames in a row"):
        sampler(default, [cut], frames=5).sample(0)


def test_our_recipes_draw_as_they_did_for_the_shipped_weights(tmp_path):
    settings = sampler_settings("experiment=restoration", "data.sampler.batch_size=6")
    source = sampler(settings, [clip(tmp_path, 20)], crop=4, pool_size=12, long_sequence_every=72)
    fresh = torch.cat([source.sample(step).fresh for step in range(30)]).numpy()
    digest = hashlib.sha256(windows(source).astype(np.uint8).tobytes() + fresh.tobytes())
    assert digest.hexdigest()[:12] == "7061eea69f0c"


@pytest.mark.parametrize("recipe", ["paper/srcnn", "paper/jubw", "purica_table_v"])
def test_a_papers_recipe_takes_consecutive_frames(recipe, tmp_path):
    settings = sampler_settings(f"experiment={recipe}") | {"batch_size": 5, "crop": 4}
    assert (
        np.diff(windows(sampler(settings, [clip(tmp_path, 9)], context=2, pool_size=3))) == 1
    ).all()
