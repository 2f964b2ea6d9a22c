"""A sweep's folder as `--weights`, and the user's own degradation."""

import logging
from dataclasses import replace

import pytest

import vsr
from tests.encoding import halved, write_coded
from tests.helpers import moving_luma, write_luma_video
from vsr.catalog.choice import choose
from vsr.catalog.entries import CHECKPOINTS
from vsr.cli.main import main
from vsr.errors import SettingError, WeightsError
from vsr.weights import read_header, read_tensors, save_weights

SMALL = CHECKPOINTS / "srcnn_x4_bicubic.safetensors"


def write_run(folder, degradation, *, gain=1.0, **changes):
    folder.mkdir(parents=True)
    header = replace(read_header(SMALL), degradation=degradation, **{"scale": 2} | changes)
    tensors = {name: gain * tensor for name, tensor in read_tensors(SMALL).items()}
    save_weights(folder / "weights.safetensors", tensors, header)


@pytest.fixture(autouse=True)
def _sweep(tmp_path, monkeypatch):
    """One run known by its folder's name, one by its range of QP, and one by its only QP."""
    monkeypatch.chdir(tmp_path)
    write_run(tmp_path / "sweep/qp1-20", None)
    write_run(tmp_path / "sweep/1", "mixed:qp=[17,23,30]", gain=0.9)
    write_run(tmp_path / "sweep/0", "hevc:qp=37", gain=0.8)
    (tmp_path / "sweep/.hydra").mkdir()


@pytest.mark.parametrize(
    ("degradation", "label", "warning"),
    [
        ("h264:qp=20", "sweep/qp1-20", ""),
        ("hevc:qp=21", "sweep/1 at QP 17-30", ""),
        ("h264:crf=33", "sweep/0 at QP 37", ""),
        ("mpeg2:qp=4", "sweep/1 at QP 17-30", ""),  # a step of 8 is QP 22
        ("h264:qp=50", "sweep/0 at QP 37", "no band holds its QP of 50"),
        ("bicubic", "sweep/qp1-20", "its QP is unknown"),
    ],
)
def test_a_stated_degradation_picks_the_band(caplog, degradation, label, warning):
    choice = choose(weights="sweep", degradation=degradation)
    assert (choice.name, choice.scale, choice.weights) == ("srcnn", 2, label)
    assert warning in caplog.text and bool(warning) == bool(caplog.text)


def test_upscale_picks_from_the_stream_and_names_the_band(tmp_path, capsys, caplog):
    luma = moving_luma(3)
    write_coded(tmp_path / "clip.mp4", luma, "libx264", qp=27)
    assert main(["upscale", "clip.mp4", "banded.y4m", "--weights", "sweep"]) == 0
    assert "srcnn (sweep/1 at QP 17-30 weights)" in capsys.readouterr().err
    vsr.upscale("clip.mp4", "named.y4m", weights="sweep/1")
    assert (tmp_path / "banded.y4m").read_bytes() == (tmp_path / "named.y4m").read_bytes()
    old = write_coded(tmp_path / "old.avi", luma, "mpeg4", qmin=22, qmax=22)
    with caplog.at_level(logging.INFO, "vsr"):
        assert choose(weights="sweep", source=old).weights == "sweep/0 at QP 37"
    assert "its QP is about 37" in caplog.text


def test_evaluate_picks_for_each_degradation_and_each_given_clip(tmp_path, capsys):
    (tmp_path / "true").mkdir(), (tmp_path / "small").mkdir()
    for name, qp in (("fine", 12), ("coarse", 40)):
        write_luma_video(tmp_path / f"true/{name}.mkv", luma := moving_luma(2))
        write_coded(tmp_path / f"small/{name}.mp4", halved(luma), "libx264", qp=qp)
    rows = [
        "Ours=srcnn:weights=sweep",
        "low=srcnn:weights=sweep/qp1-20",
        "high=srcnn:weights=sweep/0",
    ]
    given = vsr.evaluate("true", rows, inputs="small")
    for name, run, label in (
        ("fine", "low", "sweep/qp1-20"),
        ("coarse", "high", "sweep/0 at QP 37"),
    ):
        score = given["Ours"].clips[name]
        assert (score.psnr, score.weights) == (given[run].clips[name].psnr, label)
    assert given["low"].psnr != given["high"].psnr

    levels = ["--degradation", "h264:qp=15", "--degradation", "h264:qp=25"]
    assert main(["evaluate", "true", "--weights", "sweep", *levels]) == 0
    lines = [line for line in capsys.readouterr().out.splitlines() if "sweep/" in line]
    assert [line.split()[:3] for line in lines] == [
        ["srcnn", "sweep/qp1-20", "h264:qp=15"],
        ["srcnn", "sweep/1", "at"],
    ]


@pytest.mark.parametrize(
    ("degradation", "changes", "message"),
    [
        ("h264:qp=37", {}, "are for the same QP"),
        ("bicubic", {}, "was not trained for a QP"),
        ("h264:qp=45", {"scale": 4}, "holds runs of srcnn x2 and srcnn x4"),
    ],
)
def test_a_sweep_of_anything_else_is_refused(tmp_path, degradation, changes, message):
    write_run(tmp_path / "sweep/2", degradation, **changes)
    with pytest.raises(WeightsError, match=message):
        choose(weights="sweep")


MINE = "_target_: vsr.data.degradations.compressed\ncodec: h264\nkernel: bicubic\nqp: 30\n"


def test_the_users_own_degradation_is_scored_and_can_be_swept(tmp_path):
    clip = write_luma_video(tmp_path / "clip.mkv", moving_luma(2))
    (tmp_path / "my own.yaml").write_text(MINE, "utf-8-sig", newline="\r\n")
    specs = ["my own.yaml", "my own.yaml:qp=40", "h264:qp=30", "h264:qp=40"]
    own, ours = vsr.evaluate(clip, "srcnn", degradation=specs).curves()
    assert (own.name, own.levels, own.psnr) == ("my own.yaml", [30, 40], ours.psnr)
    (tmp_path / "odd.yaml").write_text("_target_: vsr.ops.degradation.Degradation.box\n")
    for name, message in (("odd.yaml", "must build a"), ("absent.yml", "cannot be read")):
        with pytest.raises(SettingError, match=message):
            vsr.evaluate(clip, "bicubic", degradation=name)


def test_a_weight_file_cannot_name_a_degradations_file(tmp_path):
    (tmp_path / "mine.yaml").write_text(MINE)
    write_run(tmp_path / "run", "mine.yaml")
    with pytest.raises(WeightsError, match="header is damaged"):
        vsr.load(weights="run", degradation="bicubic")
