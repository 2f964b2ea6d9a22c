"""Weights by the input's quantiser, and the training runs that make them and the fusion solver."""

from tests.encoding import write_coded
from tests.helpers import moving_luma
from vsr.api.load import load
from vsr.catalog.degradations import degradation_entry
from vsr.catalog.loading import resolve
from vsr.cli.main import main
from vsr.weights import read_header


def test_a_shipped_band_is_used_only_by_name(tmp_path):
    path = write_coded(tmp_path / "clip.mp4", moving_luma(3), "libx264", qp=27)
    assert resolve("fast", source=path).weights == "general x2"
    assert resolve("fast", source=path, weights="qp20-30").weights == "qp20-30 x2"


def test_one_multirun_fine_tunes_each_band(tmp_path):
    tiny = ["steps=1", "data.val_shots=1", "data.val_frames=1", "data.val_side=32"]
    tiny += [
        "data.sampler.pool_size=1",
        "data.sampler.shot_frames=3",
        f"hydra.sweep.dir={tmp_path}",
    ]
    assert (
        main(["train", "--multirun", "experiment=fast_x2_bands", "+band=qp1-20,qp30-40", *tiny])
        == 0
    )
    for name, levels in (("qp1-20", [1, 15, 20]), ("qp30-40", [30, 33, 40])):
        header = read_header(tmp_path / name / "weights.safetensors")
        assert degradation_entry(header.degradation)["qp"] == levels
        stated = f"hevc:qp={levels[1]}"
        assert resolve(weights=tmp_path, degradation=stated).weights == str(tmp_path / name)


def test_the_unrolled_solver_trains(tmp_path):
    tiny = [
        "steps=3",
        "method.iterations=2",
        "task.side=32",
        "task.batch_size=2",
        "task.pool_size=2",
    ]
    tiny += ["task.start_from=bicubic", "data.val_shots=1", f"run={tmp_path}"]
    assert main(["train", "experiment=lfbf_unrolled", *tiny]) == 0
    trained = load(weights=tmp_path)
    assert trained.iterations == 2 and trained.log_steps.any()
