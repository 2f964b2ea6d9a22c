"""`test_second_device.py` runs these. To run some alone, give pytest this file and no other."""

import gc
import threading
import weakref
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
import torch

import vsr
from benchmarks.second_device import SECOND, usage
from tests.colour import cartoon, planar_clip, read_planes, write_planes
from tests.devices.checks import GPU_FLOW, OnAnyDevice, assert_alike, small_task
from tests.encoding import halved, write_coded
from tests.helpers import moving_clip, moving_luma
from vsr.errors import SettingError, VsrError
from vsr.flow import ZeroFlow
from vsr.inference import devices, graphs, streaming, transfers
from vsr.inference.graphs import Graphed, with_graph
from vsr.inference.memory import estimate, guards
from vsr.inference.memory.fallback import deferring_checks, is_finite, passes_as_finite
from vsr.inference.streaming import stream, stream_frames
from vsr.inference.transfers import download_planes
from vsr.jobs.producing.composing import Enlarged, composed
from vsr.jobs.running import worker
from vsr.media.picture import Layout, Picture
from vsr.media.read.opening import open_source
from vsr.media.write.compose import Placement, compose
from vsr.media.write.encoders import Encoding
from vsr.media.write.geometry import Sizing
from vsr.media.write.target import Target, make_sink
from vsr.methods import Frames
from vsr.methods.recurrent import Recurrent
from vsr.methods.yuv import YuvRecurrent
from vsr.ops import grid
from vsr.ops.cpu.support import parallel

SIZE = (16, 24)


@pytest.fixture
def device():
    return SECOND


@pytest.fixture
def capture():
    def warmed_up(step, device):
        step()
        return recording([])(step, device)

    return warmed_up


@pytest.fixture(autouse=True)
def _fresh_counts(monkeypatch):
    monkeypatch.setattr(usage, "capacity", 8e9)
    usage.reset()


class TestOnTheSecondDevice(OnAnyDevice):
    pass


def test_a_loss_is_read_a_step_late_and_divergence_is_still_named(monkeypatch):
    task = small_task("fast")
    monkeypatch.setattr(task, "loss_on", lambda loss: loss)
    monkeypatch.setattr(task, "log", lambda *_, **__: None)
    task.training_step(torch.tensor(torch.nan).to(SECOND))
    assert usage.waits == 0
    with pytest.raises(VsrError, match="diverged at step 0"):
        task.training_step(torch.ones(()).to(SECOND))


def test_the_device_is_strict_and_counts():
    here, there = torch.ones(3), torch.ones(3, device=SECOND)
    with pytest.raises(RuntimeError, match="same device"):
        there + here
    with pytest.raises(TypeError, match="float64"):
        there.double()
    usage.reset()
    total = (there[1:] * 2 + here.to(SECOND)[1:]).sum()
    assert (usage.operations.total(), usage.uploads, usage.waits) == (4, 1, 0)
    assert total.item() == total.cpu() == 6 and usage.waits == 2
    usage.capacity = usage.held + 100
    with pytest.raises(torch.OutOfMemoryError):
        there.repeat(10)


@pytest.mark.parametrize(("method", "most"), [("fast", 320), ("quality", 640)])
def test_a_chunk_needs_few_operations_and_waits(method, most, tmp_path):
    clip = write_planes(tmp_path / "clip.mkv", cartoon(12, SIZE))
    vsr.upscale(clip, tmp_path / "out.y4m", method=method, device=SECOND)
    assert usage.operations.total() / 12 < most
    assert usage.waits == 4  # two checks, luma and chroma


@pytest.mark.parametrize("depth", [8, 10, 16])
@pytest.mark.parametrize("full_range", [False, True])
def test_levels_are_rounded_on_the_device_as_on_the_cpu(depth, full_range):
    luma = torch.linspace(-0.2, 1.2, 4000).view(40, 100)
    source = Picture(np.zeros((40, 100), "u1"), (), None, Layout(subsampling=None))
    layout = replace(source.layout, depth=depth, full_range=full_range)
    planes = (
        download_planes(each, source.layout.unit_levels, layout.luma_levels, layout)
        for each in (luma, luma.to(SECOND))
    )
    expected, found = (
        compose(each, source, layout, Placement((40, 100), (40, 100))).luma for each in planes
    )
    assert found.dtype == expected.dtype and (found.min(), found.max()) == (0, layout.peak)
    assert np.abs(found.astype(int) - expected).max() <= 1 and (found != expected).mean() < 0.01


def tiny(gain=1.0):
    """A guarded method on the device, whose first layer multiplies by `gain`."""
    torch.manual_seed(0)
    method = Recurrent(scale=2, flow=ZeroFlow(), channels=8, blocks=0, hidden=2, registrations=0)
    method.cell.trunk.head.weight.data *= gain
    method.cell.trunk.tail.weight.data /= gain
    return guards.with_guards(method.eval(), SECOND)


def streamed(method, frames=7):
    clip = moving_clip(frames, SIZE, speed=0.3)
    return torch.stack(list(stream(method, clip, device=SECOND, chunk=2, overlap=False))).cpu()


def test_an_overflow_is_found_by_the_one_check_of_a_window(caplog):
    expected = streamed(tiny(), 4)
    assert usage.waits == 2 + 1 and not caplog.text
    torch.testing.assert_close(streamed(tiny(1e7), 4), expected, atol=1e-3, rtol=0)
    assert "fp32" in caplog.text


def test_a_large_result_in_half_precision_is_no_overflow():
    values = torch.ones(400, 400, dtype=torch.float16).to(SECOND)
    assert is_finite(values) and not is_finite(values / 0)
    with deferring_checks() as sums:
        passes_as_finite(values)
    assert sums[0].item() == 400 * 400


def test_nan_is_never_written_from_a_batch(tmp_path):
    clip = write_planes(tmp_path / "clip.mkv", cartoon(3, SIZE))
    source, target = open_source(clip), Target.at(tmp_path / "out.y4m")
    sink = make_sink(source, target, Sizing(1), Encoding())
    lumas = torch.tensor([0.5, torch.nan, 0.5]).view(3, 1, 1, 1).expand(3, 1, *SIZE).to(SECOND)
    frames = map(Enlarged, lumas, source.pictures(), range(3), [None] * 3)
    with pytest.raises(VsrError, match="frame 1 came out as NaN"):
        next(composed(frames, sink, None))


def recording(replays):
    """Like a CUDA capture, it allows no wait or upload, and replays into the same tensors."""

    def capture(step, device):
        before = usage.waits, usage.uploads
        results = step()
        assert (usage.waits, usage.uploads) == before

        def replay():
            replays.append(step)
            return [each.copy_(new) for each, new in zip(results, step(), strict=True)]

        return replay

    return capture


@pytest.mark.parametrize("gain", [1, 1e7])
def test_a_graph_gives_the_same_frames(gain):
    replays, method = [], tiny(gain)
    assert torch.equal(streamed(Graphed(method, recording(replays)), 11), streamed(method, 11))
    assert len(replays) == 3  # its own test, and two windows; the sixth window is shorter


def test_a_graph_gives_the_same_chroma():
    replays, method = [], guards.with_guards(vsr.load(settings=GPU_FLOW), SECOND)
    clip = planar_clip(4, SIZE).split()
    found, expected = (
        Frames.joined(list(stream_frames(each, clip, device=SECOND, chunk=1, overlap=False)))
        for each in (Graphed(method, recording(replays)), method)
    )
    assert len(replays) == 2
    assert torch.equal(found.luma, expected.luma) and torch.equal(found.chroma, expected.chroma)


@pytest.mark.parametrize("layout", ["yuv420p", "yuv420p10le"])
def test_planes_go_up_as_they_are_stored(layout, tmp_path, monkeypatch):
    clip, sent = write_planes(tmp_path / "clip.mkv", cartoon(2, SIZE), layout=layout), set()

    def upload(values, device):
        if values.is_cpu and values.numel() >= SIZE[0] * SIZE[1] // 2:
            sent.add(values.dtype)
        return values.to(device)

    for module in (transfers, streaming):
        monkeypatch.setattr(module, "upload", upload)
    vsr.upscale(clip, tmp_path / "out.y4m", method="fast", sharpness=0.5, device=SECOND)
    assert sent == {torch.uint8 if layout == "yuv420p" else torch.int16}


@pytest.mark.parametrize("name", ["fast", "quality"])
def test_the_shipped_steps_can_be_captured_and_keep_their_constants(name, caplog):
    replays, settings = [], GPU_FLOW | ({"lookahead": 1} if name == "quality" else {})
    method = guards.with_guards(vsr.load(name, settings=settings), SECOND)
    graphed = Graphed(method, recording(replays))
    for _ in stream(graphed, moving_clip(3, SIZE, speed=0.3), device=SECOND, chunk=1):
        pass
    assert len(replays) == 1 and not caplog.text
    centres = weakref.ref(grid._cached_centres(SIZE[0], SECOND, torch.float32))
    grid._cached_centres.cache_clear()
    assert centres() is not None


def test_graphs_are_for_recurrent_methods_on_cuda_up_to_1080p_if_they_fit(monkeypatch):
    fast, cuda = vsr.load("fast"), torch.device("cuda")
    assert isinstance(with_graph(fast, cuda, (720, 1280)), Graphed)
    monkeypatch.setattr(graphs, "free_memory", lambda device: 24e9)
    assert isinstance(with_graph(fast, cuda, (1080, 1920), 12), Graphed)
    assert with_graph(fast, cuda, (1440, 2560), 1) is with_graph(fast, SECOND, SIZE) is fast
    monkeypatch.setattr(graphs, "free_memory", lambda device: 12e9)
    assert with_graph(fast, cuda, (1080, 1920), 12) is fast
    assert not isinstance(with_graph(vsr.load("bicubic"), cuda, SIZE), Graphed)
    monkeypatch.setenv("VSR_GRAPHS", "0")
    assert with_graph(fast, cuda, SIZE) is fast
    monkeypatch.setenv("VSR_GRAPHS", "off")
    with pytest.raises(SettingError, match="VSR_GRAPHS"):
        with_graph(fast, cuda, SIZE)


def refusing(step, device):
    raise RuntimeError("operation not permitted when stream is capturing")


def stale(step, device):
    return lambda: [each * 0 for each in step()]


@pytest.mark.parametrize("capture", [refusing, stale])
def test_a_graph_that_fails_is_given_up_once(capture, caplog):
    method = tiny()
    assert torch.equal(streamed(Graphed(method, capture), 10), streamed(method, 10))
    assert caplog.text.count("cannot run as a CUDA graph") == 1


def test_the_chunk_is_fitted_to_the_free_memory():
    method, size = vsr.load("quality"), (1080, 1920)
    found = []
    for gigabytes in (2, 8, 24):
        usage.capacity = gigabytes * 1e9
        found.append(guards.fitted_chunk(method, SECOND, size))
    assert found[0] == 1 and 1 < found[1] < 12 and found[2] == 12
    assert guards.fitted_chunk(vsr.load("fast"), SECOND, size) == 12
    assert guards.fitted_chunk(vsr.load("vsrgop"), SECOND, size) is None


@pytest.mark.parametrize("scale", [2, 4])
def test_the_estimate_bounds_the_memory_that_a_job_takes(scale, tmp_path):
    size, held = (48, 64), []
    clip = write_planes(tmp_path / "clip.mkv", cartoon(6, size))

    class Noting(worker.Upscaler):
        def enlarged(self, piece):
            gc.collect()
            held.append(usage.held)  # the weights
            usage.reset()
            return super().enlarged(piece)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(worker, "Upscaler", Noting)
        options = {"method": "quality", "settings": {"chunk": 3}, "scale": scale}
        vsr.upscale(clip, tmp_path / "out.y4m", device=SECOND, **options)
    expected = estimate.peak_bytes(size[0] * size[1], scale, 3, on_cpu=False)
    assert expected / 3 < usage.peak - held[0] < expected


@pytest.fixture
def cramped(monkeypatch):
    """A device on which windows of over 6 frames do not fit, whatever the estimate says."""
    lengths, step = [], YuvRecurrent.step

    def check(method, frames, *others):
        if not frames.luma.is_cpu:
            lengths.append(frames.luma.shape[1])
            if lengths[-1] > 6:
                torch.empty(int(usage.capacity) + 1, dtype=torch.uint8, device=SECOND)
        return step(method, frames, *others)

    monkeypatch.setattr(YuvRecurrent, "step", check)
    monkeypatch.setattr(guards, "free_memory", lambda device: 8e9)
    usage.capacity = usage.held + 1e8
    return lengths


def test_a_job_that_runs_out_of_memory_goes_on_with_shorter_chunks(cramped, tmp_path, caplog):
    clip, shown = write_planes(tmp_path / "clip.mkv", cartoon(5, SIZE)), []
    made = vsr.upscale(clip, device=SECOND, codec="ffv1", progress=lambda n, _: shown.append(n))
    assert cramped == [8, 8, 6, 5] and "going on with chunks of 3" in caplog.text
    assert shown == [1, 2, 3, 4, 5]
    settings = GPU_FLOW | {"chunk": 3}
    plain = vsr.upscale(clip, tmp_path / "cpu.y4m", method="quality", settings=settings)
    assert_alike(read_planes(made.output), read_planes(plain.output))


def test_a_chunk_that_was_set_stands_and_the_advice_keeps_the_gpu(cramped, tmp_path):
    clip = write_planes(tmp_path / "clip.mkv", cartoon(4, SIZE))
    with pytest.raises(SettingError, match=r"memory; .*--set chunk=2, use --method fast") as caught:
        vsr.upscale(clip, device=SECOND, settings={"chunk": 4})
    assert cramped == [7] and "cpu" not in str(caught.value).partition("memory;")[2]


@pytest.fixture
def threads(monkeypatch):
    """Those that use the device, which like MPS is for one only. There are cores to spare."""
    seen = set()

    class Noting(Counter):
        def __setitem__(self, name, count):
            seen.add(threading.current_thread())

    assert not devices.is_thread_safe(torch.device("mps"))
    monkeypatch.setattr(devices, "_FOR_ONE_THREAD", (SECOND.type,))
    monkeypatch.setattr(parallel, "threads", 4)
    usage.operations = Noting()
    return seen


@pytest.mark.parametrize("method", ["realtime", "fast"])
def test_a_job_keeps_mps_in_one_thread_and_overlaps_elsewhere(method, threads, tmp_path):
    clip = write_planes(tmp_path / "clip.mkv", cartoon(3, SIZE))
    options = {"method": method, "device": SECOND, "sharpness": 0.5}
    alone = vsr.upscale(clip, tmp_path / "alone.y4m", **options).output
    assert threads == {threading.current_thread()}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(devices, "_FOR_ONE_THREAD", ())
        shared = vsr.upscale(clip, tmp_path / "shared.y4m", **options).output
    assert len(threads) >= 3 and alone.read_bytes() == shared.read_bytes()


def test_the_other_commands_keep_mps_in_one_thread(threads, tmp_path):
    truth = moving_luma(2, (32, 48), speed=0.3)
    large = write_coded(tmp_path / "large.mkv", truth, "libx264", qp=30)
    small = write_coded(tmp_path / "small.mkv", halved(truth), "libx264", qp=12)
    for run in (
        lambda: vsr.fuse([large, small], tmp_path / "out.y4m", start_from="bicubic", device=SECOND),
        lambda: vsr.evaluate(large, methods="fast", device=SECOND),
        lambda: list(stream(tiny(), moving_clip(3, SIZE), device=SECOND)),
    ):
        threads.clear()
        run()
        assert threads == {threading.current_thread()}
    with pytest.raises(SettingError, match="only one worker; name it once"):
        vsr.upscale(small, method="bicubic", device=[SECOND, SECOND])
