"""Weights by the input's quantiser, and the training runs that make them and the fusion solver."""

import logging
import shutil

import pytest

from tests.encoding import write_coded
from tests.helpers import moving_luma
from vsr.api.load import load
from vsr.catalog.degradations import degradation_entry
from vsr.catalog.entries import CHECKPOINTS
from vsr.catalog.loading import resolve
from vsr.cli.main import main
from vsr.weights import read_header


@pytest.fixture
def three_bands(tmp_path, monkeypatch):
    """Choosing goes by name, so copies of one file can stand for all the weights."""
    (folder := tmp_path / "checkpoints").mkdir()
    for name in ("general", "qp1-20", "qp20-30", "qp30-40"):
        shutil.copy(
            CHECKPOINTS / "fast_x2_general-v1.safetensors", folder / f"fast_x2_{name}.safetensors"
        )
    monkeypatch.setattr("vsr.catalog.shipped.CHECKPOINTS", folder)


@pytest.mark.usefixtures("three_bands")
@pytest.mark.parametrize("codec", ["libx264", "libx265"])
@pytest.mark.parametrize(
    ("qp", "name"), [(12, "qp1-20"), (27, "qp20-30"), (37, "qp30-40"), (49, "general")]
)
def test_a_file_gets_the_band_of_its_quantiser(tmp_path, caplog, codec, qp, name):
    path = write_coded(tmp_path / "clip.mp4", moving_luma(3), codec, qp=qp)
    with caplog.at_level(logging.INFO, "vsr"):
        assert resolve("fast", source=path).weights == f"{name} x2"
    assert ("its QP is about" in caplog.text) == (name != "general")
    assert resolve("fast", source=path, weights="general").weights == "general x2"


@pytest.mark.usefixtures("three_bands")
def test_other_inputs_get_general_and_a_stated_quantiser_its_band(tmp_path):
    for codec, options in (("mpeg4", {}), ("libx264", {"qp": 0})):
        path = write_coded(tmp_path / f"{codec}.mkv", moving_luma(2), codec, **options)
        assert resolve("fast", source=path).weights == "general x2"
    assert resolve("fast", degradation="hevc:qp=35", source=path).weights == "qp30-40 x2"


def test_weights_that_are_told_the_quantiser_need_no_band(tmp_path):
    path = write_coded(tmp_path / "clip.mp4", moving_luma(3), "libx264", qp=27)
    assert resolve("fast", source=path).weights == "general x2"
    assert resolve("fast", source=path, weights="qp20-30").weights == "qp20-30 x2"


def test_one_multirun_fine_tunes_each_band(tmp_path):
    tiny = ["steps=1", "data.val_shots=1", "data.val_frames=1", "data.val_side=32"]
    tiny += ["data.sampler.pool_size=1", "data.sampler.shot_frames=3", f"hydra.sweep.dir={tmp_path}"]
    assert (
        main(["train", "--multirun", "experiment=fast_x2_bands", "+band=qp1-20,qp30-40", *tiny])
        == 0
    )
    for name, levels in (("qp1-20", [1, 15, 20]), ("qp30-40", [26, 31, 40])):
        header = read_header(tmp_path / name / "weights.safetensors")
        assert degradation_entry(header.degradation)["qp"] == levels
        stated = f"hevc:qp={levels[1]}"
        assert resolve(weights=tmp_path, degradation=stated).weights == str(tmp_path / name)


def test_the_unrolled_solver_trains(tmp_path):
    tiny = ["steps=3", "method.iterations=2", "task.side=32", "task.batch_size=2", "task.pool_size=2"]
    tiny += ["task.start_from=bicubic", "data.val_shots=1", f"run={tmp_path}"]
    assert main(["train", "experiment=lfbf_unrolled", *tiny]) == 0
    trained = load(weights=tmp_path)
    assert trained.iterations == 2 and trained.log_steps.any()
