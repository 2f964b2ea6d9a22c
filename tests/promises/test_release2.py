"""Today's code opens or finishes each kind of file that release 2 wrote."""

import json
import os
import shutil
from functools import partial
from pathlib import Path

import av
import numpy as np
import pytest
import torch
from safetensors.torch import load_file

import vsr
from tests.promises import comparing
from tests.promises.make_release2 import (
    BATCH,
    EVALUATE,
    MODIFIED_NS,
    OUT,
    STOPPED_AT,
    TRAIN,
    UPSCALES,
    upscale_case,
)
from vsr.cli.main import main
from vsr.evaluation.report import read_json
from vsr.evaluation.scores_file import as_json

TIMINGS = {"seconds", "seconds_per_frame"}
assert_holds = partial(comparing.assert_holds, timings=TIMINGS)


@pytest.fixture(autouse=True)
def _among_the_files(tmp_path, monkeypatch):
    shutil.copytree(OUT, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def planes_of(path):
    with av.open(str(path)) as video:
        return np.stack([frame.to_ndarray() for frame in video.decode(video=0)]).astype(float)


def stored(name):
    return json.loads(Path(name).read_text())


@pytest.mark.parametrize("name", UPSCALES)
def test_weights_give_the_frames_that_they_gave(name):
    new, old = planes_of(upscale_case(name, "new.mkv").output), planes_of(f"frames/{name}.mkv")
    assert new.shape == old.shape
    # In 8-bit levels. Processors differ in the precision that they are given.
    assert np.abs(new - old).mean() < 0.1
    assert np.abs(new - old).max() <= 2


@pytest.mark.parametrize("name", TRAIN)
def test_an_unfinished_run_ends_near_the_weights_that_it_would_have_had(name, capsys):
    stopped = vsr.load(weights=f"runs/{name}").state_dict()
    assert main(["train", *TRAIN[name]]) == 0
    assert f"Resuming from step {STOPPED_AT}" in capsys.readouterr().err
    resumed = load_file(f"runs/{name}/weights.safetensors")
    whole = load_file(f"weights/{name}.safetensors")

    def distance(tensors):
        return torch.cat([(tensors[key] - whole[key]).flatten() for key in whole]).norm()

    # The ratio is 0 on the processor that made the files. Other rounding gave 0.001 for `fast`,
    # and 0.38 for `realtime`, whose damage and optimiser `restoration` shares.
    assert distance(resumed) < (0.02 if name == "fast" else 0.8) * distance(stopped)


def test_a_batch_goes_on_after_the_outputs_in_its_ledger(capsys):
    before = Path("upscaled/a_x3.mp4").stat().st_mtime_ns
    assert main(BATCH) == 0
    files = json.loads(capsys.readouterr().out)["files"]
    assert [each["status"] for each in files] == ["skipped", "done"]
    assert Path("upscaled/a_x3.mp4").stat().st_mtime_ns == before


def test_a_batch_prints_the_same_results(capsys):
    shutil.rmtree("upscaled")
    Path("shelf/b.mp4").unlink()
    assert main(BATCH) == 0
    printed = capsys.readouterr().out.replace("\\\\", "/")  # on Windows
    assert_holds(json.loads(printed), stored("batch.json"))


def test_an_unfinished_job_keeps_its_pieces(caplog):
    os.utime("long.mp4", ns=(MODIFIED_NS, MODIFIED_NS))  # which git does not keep
    result = vsr.upscale("long.mp4", "out.mp4", device="cpu")
    assert (result.pieces, result.pieces_reused) == (3, 2)
    assert caplog.text.count("today's weights") == 1
    made, whole = planes_of("out.mp4"), planes_of("whole.mp4")
    assert np.array_equal(made[:80], whole[:80])
    today = planes_of(vsr.upscale("long.mp4", "today.mp4", device="cpu").output)
    assert np.array_equal(made[80:], today[80:])


def resumes(**options):
    """Whether the stored job's pieces are taken over for these options."""

    def stop(*_):
        raise KeyboardInterrupt

    os.utime("long.mp4", ns=(MODIFIED_NS, MODIFIED_NS))
    with pytest.raises(KeyboardInterrupt):
        vsr.upscale("long.mp4", "out.mp4", device="cpu", progress=stop, **options)
    (record,) = Path("out.mp4.vsr-job").glob("*/job.json")
    return stored(record)["format_version"] != 2


@pytest.mark.parametrize(
    "options",
    [
        {"weights": "bicubic", "chroma": "learned"},
        {"weights": "weights/restoration.safetensors"},
        {"chroma": "resample"},
        {"denoise": 0},
        {"sharpness": 0.5},
        {"filter": "cas"},
        {"crf": 30},
    ],
)
def test_another_request_does_not_get_those_pieces(options):
    assert not resumes(**options)


def test_a_job_with_a_look_and_edits_is_known_again():
    (path,) = Path("out.mp4.vsr-job").glob("*/job.json")
    record = stored(path) | {
        "strengths": "Strengths(denoise=0.5, deblock=None)",
        "sharpness": "0.7 by 0e87fca14a625d45",
        "settings": "[('flow', 'zero')]",
    }
    record["reading options"] += ", filter cas"
    path.write_text(json.dumps(record))
    assert resumes(denoise="0.5", sharpness="0.7", settings={"flow": "zero"}, filter="cas")


def test_a_prepared_set_can_be_trained_on():
    settings = [each for each in TRAIN["fast"] if not each.startswith(("run=", "data.scenes."))]
    settings += ["steps=2", "data.root=prepared", "data.val_side=8", "data.val_whole_frames=2"]
    settings += ["data.sampler.crop=8", "data.sampler.shot_side=12"]
    assert main(["train", *settings, "run=new"]) == 0


def test_a_weight_file_gets_the_same_scores_in_the_same_format():
    assert main([*EVALUATE, "--json", "new.json"]) == 0
    assert_holds(stored("new.json"), stored("scores.json"))


def test_scores_open_whole():
    assert_holds(as_json(read_json("scores.json")), stored("scores.json"))


def test_inspect_says_what_it_said(capsys):
    assert main(["inspect", "clip.mp4", "--json"]) == 0
    found, said = json.loads(capsys.readouterr().out), stored("inspect.json")
    for key in ("noise", "chroma_noise", "denoise"):  # texture no longer counts as noise
        assert 0 <= found["measured"][key] <= said["measured"].pop(key)
    assert_holds(found, said)
