import itertools
import logging

import pytest

import vsr
from tests.colour import cartoon, write_planes
from vsr.jobs.excerpts import forecast, runs


@pytest.fixture
def said(tmp_path, caplog):
    clip, numbers = write_planes(tmp_path / "clip.mkv", cartoon(6, (32, 48))), itertools.count()

    def run(**options):
        caplog.clear()
        with caplog.at_level(logging.INFO, "vsr"):
            assert vsr.upscale(clip, tmp_path / f"{next(numbers)}.mp4", **options).frames == 6
        return [line for line in caplog.messages if "about" in line]

    return run


def test_only_a_long_job_is_tried_first(said, monkeypatch):
    assert said(method="bicubic") == []
    monkeypatch.setattr(forecast, "LONG_JOB", 1000)
    (line,) = said(method="bicubic")
    assert line.startswith("The whole job takes about ")


def test_it_scales_the_trials_up_and_names_realtime_where_that_pays(said, monkeypatch):
    def trial(options, excerpt, suffix):
        a_frame = {"realtime": 100, "lanczos": 1200, "bicubic": 120}[options.method]
        return runs.ExcerptRun(len(excerpt.held), a_frame * len(excerpt.held), 0, [])

    monkeypatch.setattr(forecast, "LONG_JOB", 1000)
    monkeypatch.setattr(runs, "try_excerpt", trial)
    slow = "The whole job takes about 2 h; with --method realtime it would take about 10 min."
    assert said(method="lanczos") == [slow]
    assert said(method="bicubic") == ["The whole job takes about 12 min."]
