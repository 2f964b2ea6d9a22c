"""Other people's networks, and with them every method that takes RGB, through a job.

The planted network repeats pixels and mixes channels, so FFmpeg's own conversion of the output to
RGB shows whether the matrix and the range were right on the way in and on the way out.
"""

import av
import cv2
import numpy as np
import pytest
import torch
from av.video.reformatter import ColorRange, Colorspace, Interpolation
from spandrel.architectures.Compact import Compact
from spandrel.architectures.SwinIR import SwinIR

import vsr
from tests.colour import cartoon, decibels, read_planes, write_planes
from tests.networks import MIX, planted, saved
from vsr.catalog import foreign
from vsr.cli.main import main
from vsr.inference.precision import for_inference
from vsr.inference.streaming import stream

PATCHES = np.array([[[200, 30, 40], [20, 180, 60]], [[40, 60, 220], [8, 8, 8]]], np.uint8)
SIDE = 24
# Without these, swscale's shortcuts are three levels off.
EXACT = {
    "interpolation": Interpolation.POINT | Interpolation.ACCURATE_RND | Interpolation.FULL_CHR_H_INT
}


@pytest.fixture(autouse=True)
def _beside_a_network(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved(tmp_path / "net.pth", planted(MIX))


def write_patches(name, layout="yuv420p", matrix=1, full=False, frames=2, sound=False):
    rgb = av.VideoFrame.from_ndarray(PATCHES.repeat(SIDE, 0).repeat(SIDE, 1), "rgb24")
    levels = ColorRange.JPEG if full else ColorRange.MPEG
    space = {1: Colorspace.ITU709, 9: Colorspace.BT2020}.get(matrix, Colorspace.ITU601)
    with av.open(name, "w") as container:
        video = container.add_stream("ffv1", 25, width=2 * SIDE, height=2 * SIDE, pix_fmt=layout)
        video.codec_context.colorspace, video.codec_context.color_range = matrix, levels
        audio = sound and container.add_stream("pcm_s16le", 8000, layout="mono")
        for number in range(frames):
            frame = rgb.reformat(
                format=layout, dst_colorspace=space, dst_color_range=levels, **EXACT
            )
            frame.pts, frame.colorspace = number, matrix
            container.mux(video.encode(frame))
        container.mux(video.encode(None))
        if audio:
            samples = np.arange(320 * frames, dtype=np.int16)[None]
            sound = av.AudioFrame.from_ndarray(samples, "s16", "mono")
            sound.sample_rate, sound.pts = 8000, 0
            container.mux(audio.encode(sound))
    return name


def patches_in(name):
    with av.open(name) as container:
        rgb = next(container.decode(video=0)).to_ndarray(format="rgb48le", **EXACT) / 257
    quarter = len(rgb) // 4
    return rgb[quarter :: 2 * quarter, quarter :: 2 * quarter]


@pytest.mark.parametrize(
    ("layout", "matrix", "full"),
    [
        ("yuv420p", 1, False),
        ("yuv420p", 6, True),
        ("yuv422p10le", 9, False),
        ("yuv444p12le", 1, True),
    ],
)
def test_the_network_gets_and_gives_true_rgb(layout, matrix, full):
    clip = write_patches("in.mkv", layout, matrix, full)
    result = vsr.upscale(clip, "out.mkv", weights="net.pth", codec="ffv1")
    assert (result.method, result.width, result.frames) == ("spandrel", 4 * SIDE, 2)
    np.testing.assert_allclose(patches_in(clip), PATCHES, atol=2.5)
    np.testing.assert_allclose(patches_in("out.mkv"), PATCHES @ MIX.T, atol=2.5)


@pytest.mark.parametrize("suffix", [".pth", ".safetensors"])
def test_a_picture_comes_out_exactly_at_the_networks_scale(tmp_path, suffix):
    weights = saved(tmp_path / f"x3{suffix}", planted(torch.eye(3)[[1, 2, 0]], scale=3))
    pixels = np.random.default_rng(0).integers(256, size=(13, 17, 3), dtype=np.uint8)
    cv2.imwrite("in.png", pixels[..., ::-1])
    assert main(["upscale", "in.png", "out.png", "--weights", str(weights)]) == 0
    expected = pixels[..., [1, 2, 0]].repeat(3, 0).repeat(3, 1)
    np.testing.assert_array_equal(cv2.imread("out.png")[..., ::-1], expected)


def test_a_network_for_grey_gets_full_range_luma_and_colour_is_kept(tmp_path):
    weights = saved(tmp_path / "grey.pth", planted([[1.1]]))
    vsr.upscale(write_patches("in.mkv"), "out.mkv", weights=weights, codec="ffv1")
    lifted = PATCHES + 0.1 * PATCHES @ [[0.299], [0.587], [0.114]]
    np.testing.assert_allclose(patches_in("out.mkv"), lifted, atol=2.5)


def test_chroma_stays_where_it_was(tmp_path):
    smooth = np.stack([cv2.GaussianBlur(each, (0, 0), 3) for each in cartoon(1, (96, 96))])
    saved_as = saved(tmp_path / "same.pth", planted(torch.eye(3)))
    small = write_planes("in.mkv", smooth, size=(48, 48))
    vsr.upscale(small, "out.mkv", weights=saved_as, codec="ffv1")
    chroma = read_planes("out.mkv")[1]
    scores = {
        siting: decibels(chroma, read_planes(write_planes("true.mkv", smooth, siting=siting))[1])
        for siting in ("left", "center", "topleft")
    }
    assert scores["left"] > max(scores["center"], scores["topleft"]) + 1


def test_an_interrupted_job_resumes_with_its_sound_and_timing():
    def interrupt(done, _):
        if done >= 9:
            raise KeyboardInterrupt

    clip = write_patches("in.mkv", frames=12, sound=True)
    options = {"weights": "net.pth", "codec": "ffv1", "piece_seconds": 0.12}
    with pytest.raises(KeyboardInterrupt):
        vsr.upscale(clip, "out.mkv", progress=interrupt, **options)
    assert vsr.upscale(clip, "out.mkv", **options).pieces_reused >= 2
    with av.open("out.mkv") as container:
        assert [round(each.time * 25, 3) for each in container.decode(video=0)] == list(range(12))
    with av.open("out.mkv") as container:
        heard = np.hstack([each.to_ndarray()[0] for each in container.decode(audio=0)])
    np.testing.assert_array_equal(heard, np.arange(320 * 12))


def test_tiles_give_the_whole_frames_result_as_far_as_they_overlap(tmp_path):
    model = Compact(num_feat=8, num_conv=2, upscale=2)
    weights = saved(tmp_path / "random.pth", model)
    pixels = np.random.default_rng(0).integers(256, size=(70, 90, 3), dtype=np.uint8)
    cv2.imwrite("in.png", pixels[..., ::-1])
    with torch.no_grad():
        whole = model(torch.from_numpy(pixels).permute(2, 0, 1)[None] / 255)[0].clamp(0, 1)
    errors = []
    for overlap in (4, 0):
        options = {"weights": weights, "tile": 32, "settings": {"overlap": overlap}}
        vsr.upscale("in.png", "out.png", overwrite=True, **options)
        result = cv2.imread("out.png")[..., ::-1]
        errors.append(np.abs(result - 255 * whole.permute(1, 2, 0).numpy()).max())
    assert errors[0] < 2 < 4 < errors[1]


def test_a_size_and_a_precision_that_the_network_cannot_take_are_avoided(tmp_path):
    shape = {"embed_dim": 12, "depths": [2], "num_heads": [2], "window_size": 8, "img_size": 16}
    model = SwinIR(**shape, upscale=2, upsampler="pixelshuffledirect").eval()
    method = vsr.load(weights=saved(tmp_path / "swin.pth", model))
    tuned = for_inference(method, torch.device("cpu"), torch.float16)
    (tiny,), frame = stream(tuned, torch.rand(1, 3, 3, 5)), torch.rand(1, 3, 16, 24)
    assert tiny.shape == (3, 6, 10)
    torch.testing.assert_close(next(stream(tuned, frame)), model(frame)[0].clamp(0, 1))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--scale 4", "for x2, less than x4"),
        ("--method fast", "for spandrel, not fast"),
        ("--denoise 0.5", "cannot follow --denoise"),
        ("--deblock 0.5", "cannot follow --deblock"),
        ("--degradation h264:crf=23", "cannot follow --degradation"),
        ("--set flow=zero", "unknown spandrel setting"),
        ("--set overlap=-1", "overlap"),
    ],
)
def test_a_flag_that_cannot_apply_is_refused(capsys, flags, message):
    words = ["upscale", write_patches("in.mkv"), "out.mkv", "--weights", "net.pth"]
    assert main([*words, *flags.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_flags_that_can_apply_do():
    clip, options = write_patches("in.mkv"), {"weights": "net.pth", "codec": "ffv1"}
    assert vsr.upscale(clip, "small.mkv", height=72, **options).width == 72
    np.testing.assert_allclose(patches_in("small.mkv"), PATCHES @ MIX.T, atol=2.5)
    vsr.upscale(clip, "plain.mkv", chroma="resample", **options)
    with av.open(clip) as before, av.open("plain.mkv") as after:
        kept = [bytes(next(each.decode(video=0)).planes[1])[0] for each in (before, after)]
    assert kept[0] == kept[1]


def test_its_settings_are_explained():
    (info,) = vsr.list_methods("spandrel")
    assert [each.key for each in info.settings if each.meaning] == ["overlap", "back_projection"]


def test_planes_that_have_no_rgb_are_refused():
    with pytest.raises(vsr.VsrError, match="colour matrix, number 8"):
        vsr.upscale(write_patches("ycgco.mkv", matrix=8), "out.mkv", weights="net.pth")


class Touching:
    def __reduce__(self):
        return open, ("touched", "w")


def with_nan():
    model = planted(MIX)
    model.body[0].bias.data[0] = torch.nan
    return model.state_dict()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: {"params": planted(MIX).state_dict(), "extra": Touching()}, "more than tensors"),
        (lambda: torch.zeros(3), "more than tensors"),
        (lambda: {"weight": torch.zeros(3)}, "nor a network that spandrel knows"),
        (lambda: dict.fromkeys(["body.0.weight", "body.1.weight"], torch.zeros(1)), "cannot build"),
        (lambda: planted(torch.eye(4)).state_dict(), "takes 4 channels"),
        (with_nan, "NaN"),
    ],
)
def test_a_bad_file_gets_one_line_and_runs_nothing(tmp_path, content, message):
    torch.save(content(), "bad.pth")
    with pytest.raises(vsr.VsrError, match=rf"^bad\.pth: .*{message}[^\n]*$"):
        vsr.load(weights="bad.pth")
    assert not (tmp_path / "touched").exists()


def test_without_the_extra_the_remedy_is_named(monkeypatch):
    monkeypatch.setattr(foreign, "find_spec", lambda name: None)
    with pytest.raises(vsr.VsrError, match="pip install spandrel"):
        vsr.load(weights="net.pth")


def test_a_foreign_network_is_not_exported():
    with pytest.raises(vsr.VsrError, match="spandrel cannot be exported"):
        vsr.export("net.onnx", weights="net.pth")


def test_each_network_gets_a_row_with_its_planted_score(tmp_path):
    small = np.random.default_rng(0).integers(256, size=(16, 20, 3), dtype=np.uint8)
    cv2.imwrite("true.png", truth := small.repeat(2, 0).repeat(2, 1))
    cv2.imwrite("small.png", small)
    saved(tmp_path / "same.safetensors", planted(torch.eye(3)))
    rows = ["bicubic", "spandrel", "Same=spandrel:weights=same.safetensors"]
    scores = vsr.evaluate("true.png", rows, weights="net.pth", inputs="small.png", metrics=["rgb"])
    mixed = (truth[..., ::-1] @ MIX.T).round()
    found = {row.method: row.clips["true"].mean_of("psnr_rgb") for row in scores.methods}
    assert found["spandrel"] == pytest.approx(decibels(mixed, truth[..., ::-1]), abs=0.02)
    assert found["Same"] == 100 > found["bicubic"]
    assert vsr.evaluate("true.png", weights="net.pth")["spandrel"].weights == "net.pth"
