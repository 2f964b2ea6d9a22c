import numpy as np
import pytest

from vsr.data.synthetic.patterns import patterned_picture
from vsr.data.synthetic.procedural import procedural_picture
from vsr.data.synthetic.scenes import Scenes


def regularity(picture):
    """The share of the fine detail's power that its ten strongest frequencies hold."""
    window = np.hanning(len(picture))
    power = np.abs(np.fft.fft2((picture - picture.mean()) * np.outer(window, window))) ** 2
    frequencies = np.fft.fftfreq(len(picture))
    fine = np.sort(power[np.hypot(*np.meshgrid(frequencies, frequencies)) > 1 / 12])
    return fine[-10:].sum() / fine.sum()


def test_patterns_are_more_periodic_than_the_other_procedural_pictures():
    patterns, others = (
        np.median([regularity(make(np.random.default_rng(seed), 96)) for seed in range(20)])
        for make in (patterned_picture, procedural_picture)
    )
    assert patterns > 1.5 * others


@pytest.mark.parametrize("seed", range(4))
def test_a_patterned_scene_follows_from_its_seed(seed):
    first, again, plain = (
        Scenes(pattern_share=share).draw(np.random.default_rng(seed), frames=2, side=48, scale=4)
        for share in (1.0, 1.0, 0.0)
    )
    assert first.shape == (2, 48, 48) and first.dtype == np.uint8
    assert np.array_equal(first, again) and not np.array_equal(first, plain)


@pytest.mark.parametrize("kind", ["pattern_share", "page_share"])
def test_patterns_and_pages_in_colour_have_it_in_their_fine_detail(kind):
    scenes = Scenes(colour=True, **{kind: 1.0})
    clips = [scenes.draw(np.random.default_rng(n), frames=1, side=64, scale=2) for n in range(6)]
    assert {clip.shape for clip in clips} == {(1, 64, 64, 3)}
    assert np.abs(np.diff(np.array(clips, float)[..., 1:], axis=3)).mean() > 0.5
