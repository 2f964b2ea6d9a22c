import json
import logging

import av
import cv2
import numpy as np
import pytest

import vsr
from tests.encoding import halved, write_coded
from tests.helpers import moving_luma, psnr
from vsr.catalog.degradations import make_degrader
from vsr.cli.main import main
from vsr.data.batches.shots import to_float
from vsr.data.stages import to_bytes
from vsr.media.read.luma import read_luma
from vsr.ops.resize import enlarge

QUICK = {"start_from": "bicubic", "settings": {"iterations": 15}}
KERNELS = ["bicubic", "bicubic_aliased"]


@pytest.fixture(scope="module")
def truth():
    return moving_luma(4, (128, 128), speed=3)


@pytest.fixture(scope="module")
def copies(truth, tmp_path_factory):
    folder = tmp_path_factory.mktemp("copies")
    return [
        write_coded(folder / name, halved(truth, antialias=name == "smooth.mp4"), qp=14)
        for name in ("smooth.mp4", "aliased.ts")
    ]


def frames_of(path):
    return to_float(np.stack(list(read_luma(path))))


def gain(output, reference, truth):
    return psnr(frames_of(output), to_float(truth)) - psnr(reference, to_float(truth))


def test_two_small_copies_make_a_large_one(truth, copies, tmp_path, capsys):
    output = tmp_path / "fused.y4m"
    words = ["fuse", *map(str, copies), "--output", str(output), "--size", "128x128"]
    assert main([*words, "--degradation", KERNELS[0], "--degradation", KERNELS[1]]) == 0
    assert capsys.readouterr().err.count("from its bitstream") == 2
    assert gain(output, sum(enlarge(frames_of(each), 2) for each in copies) / 2, truth) > 3
    assert main(words) == 2
    assert "--overwrite" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("small.mkv", {"codec": "libx264", "qp": 12}),
        ("small.mkv", {"codec": "ffv1"}),
        ("deep.mp4", {"qp": 12, "layout": "yuv420p10le"}),
        ("unparsed.mkv", {"qp": 12, "layout": "yuv444p"}),
    ],
)
def test_a_fine_small_copy_mends_a_coarse_large_one(truth, tmp_path, name, options):
    small = write_coded(tmp_path / name, halved(truth), **options)
    large = write_coded(tmp_path / "large.hevc", truth, qp=36)
    result = vsr.fuse([small, large], tmp_path / "fused.y4m", degradations="bicubic", **QUICK)
    assert (result.width, result.frames_used, result.damage) == (128, (4, 4), ())
    assert gain(result.output, frames_of(large), truth) > 1


def test_a_full_range_copy_is_brought_to_the_lead_s_range(truth, copies, tmp_path):
    full = (
        ((halved(truth, antialias=False) - 16.0) * 255 / 219).round().clip(0, 255).astype(np.uint8)
    )
    other = write_coded(tmp_path / "full.mkv", full, parameters="range=full", qp=14)
    result = vsr.fuse(
        [copies[0], other], tmp_path / "a.y4m", size="128x128", degradations=KERNELS, **QUICK
    )
    assert result.frames_used == (4, 4)
    assert gain(result.output, enlarge(frames_of(copies[0]), 2), truth) > 2


@pytest.mark.parametrize("size", [(96, 96), (150, 150)])
def test_sizes_need_not_be_in_a_whole_ratio(truth, copies, tmp_path, size):
    large = write_coded(tmp_path / "large.mkv", truth, qp=30)
    result = vsr.fuse([copies[0], large], tmp_path / "fused.y4m", size=size, **QUICK)
    expected = np.stack([cv2.resize(frame, size, interpolation=cv2.INTER_CUBIC) for frame in truth])
    assert result.frames_used == (4, 4)
    assert psnr(frames_of(result.output), to_float(expected)) > 30


@pytest.mark.parametrize(
    "spec", ["bicubic", "lanczos", "bicubic:kernel=bilinear", "bicubic_aliased"]
)
def test_a_small_copy_s_resizer_is_found_from_the_large_one(truth, tmp_path, caplog, spec):
    reduced = to_bytes(make_degrader(spec, 2).operator(to_float(truth[:1])))[:, 0].numpy()
    small = write_coded(tmp_path / "small.mkv", reduced, qp=18)
    large = write_coded(tmp_path / "large.mkv", truth[:1], qp=33)
    with caplog.at_level(logging.INFO, "vsr"):
        result = vsr.fuse([large, small], tmp_path / "fused.y4m", **QUICK)
    assert f"best fits --degradation {spec}\n" in caplog.text
    assert gain(result.output, frames_of(large), truth[:1]) > 0.3


def test_copies_are_matched_by_time(truth, tmp_path, caplog):
    large = write_coded(tmp_path / "large.mp4", truth, rate=30, qp=36)
    slow = write_coded(tmp_path / "slow.mkv", halved(truth)[::2], rate=15, qp=12)
    result = vsr.fuse([slow, large], tmp_path / "fused.mkv", codec="ffv1", **QUICK)
    assert (result.frames, result.frames_used) == (4, (2, 4))
    assert "no matching frame for 2 of the 4" in caplog.text
    with av.open(str(result.output)) as container:
        assert container.streams.video[0].guessed_rate == 30


def test_a_frame_that_disagrees_is_left_out(truth, copies, tmp_path):
    edited = halved(truth)
    edited[2] = edited[2, ::-1]
    other = write_coded(tmp_path / "edited.mkv", edited, qp=14)
    assert vsr.fuse([copies[0], other], tmp_path / "fused.y4m", **QUICK).frames_used == (4, 3)


@pytest.mark.parametrize("qp", [14, 48])
def test_another_video_is_refused_even_after_a_black_opening(truth, tmp_path, qp):
    black = np.full((15, 64, 64), 16, np.uint8)
    paths = [
        write_coded(tmp_path / f"{name}.mkv", np.concatenate([black, halved(luma)]), qp=qp)
        for name, luma in (("one", truth), ("two", moving_luma(4, (128, 128), seed=5)))
    ]
    with pytest.raises(vsr.VsrError, match=r"two\.mkv: is not the same video as .*one\.mkv"):
        vsr.fuse(paths, tmp_path / "fused.mp4", **QUICK)
    assert sorted(tmp_path.iterdir()) == paths


def test_a_damaged_copy_is_used_and_reported(truth, tmp_path):
    path = write_coded(tmp_path / "cut.hevc", halved(truth), parameters="keyint=1", qp=14)
    path.write_bytes(path.read_bytes()[:-30])
    words = ["fuse", str(path), "--output", str(tmp_path / "a.y4m"), "--set", "iterations=2"]
    assert main([*words, "--start-from", "bicubic"]) == 3
    assert len(frames_of(tmp_path / "a.y4m")) >= 3


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (["--method", "fast"], "--start-from fast"),
        (["--degradation", "none"] * 3, "3 degradations for 2 copies"),
        (["--degradation", "bicubik"], "did you mean 'bicubic'"),
        (["--size", "big"], "WIDTHxHEIGHT"),
        (["--set", "interval=-1"], "interval must be"),
        (["--set", "noise_std=0.1"], "use --degradation"),
    ],
)
def test_bad_requests_get_one_line(copies, tmp_path, capsys, extra, message):
    assert main(["fuse", *map(str, copies), "--output", str(tmp_path / "a.mp4"), *extra]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_no_copy_is_ever_overwritten(copies):
    with pytest.raises(vsr.VsrError, match="overwrite the input"):
        vsr.fuse(copies, copies[1], overwrite=True)


@pytest.mark.parametrize("method", ["lfbf", "lfbf_unrolled"])
@pytest.mark.parametrize("scale", [1, 2])
def test_the_solvers_also_upscale(truth, copies, tmp_path, method, scale):
    result = vsr.upscale(copies[0], tmp_path / "a.y4m", method=method, scale=scale, duration=0.04)
    expected = halved(truth) if scale == 1 else truth
    assert psnr(frames_of(result.output), to_float(expected[:1])) > 28


def test_inspect_reports_the_stream_and_draws_it(copies, tmp_path, capsys):
    image = tmp_path / "map.png"
    assert main(["inspect", str(copies[0]), "--json", "--map", str(image), "--frame", "1"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["codec"], found["width"], found["hevc"]["pictures"]) == ("hevc", 64, 4)
    assert found["hevc"]["sum_abs_luma_levels"] > found["hevc"]["nonzero_luma_levels"] > 0
    assert found["qp"] == pytest.approx(14, abs=3)
    assert cv2.imread(str(image)).shape[1] >= 800
    assert main(["inspect", str(copies[0]), "--map", str(image)]) == 2
    assert (
        main(["inspect", str(copies[0]), "--map", str(image), "--overwrite", "--frame", "4"]) == 2
    )
    assert "has no frame 4" in capsys.readouterr().err


def test_inspect_describes_what_it_cannot_parse(truth, tmp_path, capsys):
    assert main(["inspect", str(write_coded(tmp_path / "a.mkv", truth, "mpeg4")), "--json"]) == 0
    assert "hevc" not in json.loads(capsys.readouterr().out)
    assert main(["inspect", str(write_coded(tmp_path / "b.mkv", truth, layout="yuv444p"))]) == 2
    printed = capsys.readouterr()
    assert "128x128" in printed.out and "4:4:4" in printed.err
