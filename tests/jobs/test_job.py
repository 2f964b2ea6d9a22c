"""Long jobs: interruptions, changes, several devices and several processes."""

import errno
import multiprocessing
import os
import random
import shutil
import socket
import sys
import time
from collections import namedtuple
from itertools import chain, repeat

import numpy as np
import pytest
import torch

import vsr
from tests.helpers import moving_luma, write_luma_video
from tests.media.files import Probed, make_video, save_untrained_weights
from tests.media.processes import upscale_as_rank, upscale_counting
from vsr.errors import OutputError, SettingError, VsrError
from vsr.inference.memory import resources
from vsr.jobs.running import folder as job_folder
from vsr.media.write.sink_encoded import EncodedSink
from vsr.ops.degradation import Degradation
from vsr.weights import read_header, read_tensors, save_weights

FRAMES, PIECE = 40, 8
Job = namedtuple("Job", "source options expected")


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    """A clip with sound, settings that give five pieces, and an uninterrupted run's result."""
    folder = tmp_path_factory.mktemp("job")
    pictures = [np.dstack([luma] * 3) for luma in moving_luma(FRAMES, (32, 48), speed=0.5)]
    source = make_video(folder / "in.mp4", pictures, audio="aac")
    weights = save_untrained_weights(folder / "weights.safetensors")
    options = {"weights": weights, "piece_seconds": PIECE / 25, "device": "cpu"}
    result = vsr.upscale(source, folder / "expected.mp4", **options)
    assert result.pieces == FRAMES // PIECE
    return Job(source, options, Probed(result.output))


@pytest.fixture(scope="module")
def processes():
    """Starts processes that have torch loaded already."""
    if "forkserver" not in multiprocessing.get_all_start_methods():
        pytest.skip("needs fork")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["vsr.jobs.upscaling", "vsr.methods.recurrent", "pytest"])
    return context


def assert_finished(output, job):
    made = Probed(output)
    assert np.array_equal(made.luma(), job.expected.luma())
    assert np.array_equal(made.times, job.expected.times)
    assert made.tracks == job.expected.tracks


def interrupt(source, output, after, **options):
    def stop(done, total):
        if done > after:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        vsr.upscale(source, output, progress=stop, **options)
    assert not output.exists()


def test_a_job_killed_at_20_random_moments(job, processes, tmp_path):
    rng, resumed = random.Random(0), 0
    for attempt in range(20):
        output, done = tmp_path / f"{attempt}.mp4", processes.Value("i", 0, lock=False)
        arguments = (job.source, output, job.options, done, torch.get_num_threads())
        (child := processes.Process(target=upscale_counting, args=arguments)).start()
        moment = min(rng.randrange(FRAMES + 10), FRAMES)  # some fall while pieces are joined
        while done.value < moment and child.is_alive():
            time.sleep(0.002)
        time.sleep(rng.uniform(0, 0.03))
        child.kill()
        child.join()
        assert child.exitcode <= 0
        if not output.exists():
            reused = vsr.upscale(job.source, output, **job.options).pieces_reused
            assert done.value - PIECE * reused <= PIECE
            assert not list(tmp_path.glob(f"{output.name}.*"))
            resumed += reused > 0
        assert_finished(output, job)
    assert resumed >= 5


def test_finished_pieces_are_not_made_again(job, tmp_path, monkeypatch):
    interrupt(job.source, output := tmp_path / "out.mp4", 2 * PIECE + 1, **job.options)
    opened, piece = [], EncodedSink.piece
    monkeypatch.setattr(EncodedSink, "piece", lambda *given: opened.append(1) or piece(*given))
    assert vsr.upscale(job.source, output, **job.options).pieces_reused == 2
    assert len(opened) == 3
    assert_finished(output, job)


@pytest.mark.parametrize("name", ["frames", "out.y4m"])
def test_other_outputs_resume_too(job, tmp_path, name):
    def contents(path):
        return [each.read_bytes() for each in (sorted(path.iterdir()) if path.is_dir() else [path])]

    options = job.options | {"weights": None, "method": "lanczos"}
    interrupt(job.source, output := tmp_path / name, PIECE + 3, **options)
    assert vsr.upscale(job.source, output, **options).pieces_reused == 1
    whole = vsr.upscale(job.source, tmp_path / f"whole_{name}", method="lanczos")
    assert contents(output) == contents(whole.output)


@pytest.mark.parametrize("failing_call", [5, 6, 11])  # a piece, its record, the joined file
def test_a_full_disk_loses_nothing(job, tmp_path, monkeypatch, failing_call):
    calls = iter(range(1, 99))

    def sync(descriptor):
        if next(calls) == failing_call:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(job_folder.os, "fsync", sync)
    with pytest.raises(OutputError, match="the disk is full"):
        vsr.upscale(job.source, output := tmp_path / "out.mp4", **job.options)
    assert not output.exists()
    assert vsr.upscale(job.source, output, **job.options).pieces_reused == (failing_call - 1) // 2
    assert_finished(output, job)


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_disk_that_fills_while_the_pieces_are_joined(job, tmp_path):
    interrupt(job.source, output := tmp_path / "out.mp4", PIECE + 1, **job.options)
    (next(tmp_path.rglob("job.json")).parent / "result").symlink_to("/dev/full")
    with pytest.raises(OutputError, match="the disk is full"):
        vsr.upscale(job.source, output, **job.options)
    assert not output.exists()
    assert len(list(tmp_path.rglob("*.piece"))) == FRAMES // PIECE


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"crf": 30}, "encoding"),
        ({"height": 60}, "size"),
        ({"start": 0.04}, "reading options"),
        ({"crop": (2, 0, 0, 0)}, "reading options"),
        ({"filter": "cas"}, "reading options"),
        ({"field_order": "bff"}, "reading options"),
        ({"sharpness": 0.5}, "sharpness"),
        ({"settings": {"flow": "dis"}}, "settings"),
        ({"weights": None, "method": "lanczos"}, "method and weights"),
    ],
)
def test_a_changed_setting_starts_afresh_and_spares_the_old_work(
    job, tmp_path, caplog, change, named
):
    interrupt(job.source, output := tmp_path / "out.mp4", PIECE + 1, **job.options)
    interrupt(job.source, output, 1, **job.options | change)
    assert f"differs in its {named}" in caplog.text
    assert vsr.upscale(job.source, output, **job.options).pieces_reused == 1


def test_changed_weights_of_the_user_s_start_afresh(job, tmp_path, caplog):
    options = job.options | {"weights": save_untrained_weights(tmp_path / "mine.safetensors")}
    interrupt(job.source, output := tmp_path / "out.mp4", PIECE + 1, **options)
    tensors = {name: each + 1e-3 for name, each in read_tensors(options["weights"]).items()}
    save_weights(options["weights"], tensors, read_header(options["weights"]))
    assert vsr.upscale(job.source, output, **options).pieces_reused == 0
    assert "differs in its weights" in caplog.text


def test_an_upgrade_keeps_the_pieces_and_says_so(job, tmp_path, monkeypatch, caplog):
    (folder := tmp_path / "checkpoints").mkdir()
    file = shutil.copy(job.options["weights"], folder / "fast_x2_general.safetensors")
    monkeypatch.setattr("vsr.catalog.shipped.CHECKPOINTS", folder)
    options = job.options | {"weights": None, "chroma": "resample"}
    interrupt(job.source, output := tmp_path / "out.mp4", PIECE + 1, **options)
    interrupt(job.source, output, 2 * PIECE + 1, **options)
    assert "today's weights" not in caplog.text
    tensors = {name: each + 1e-3 for name, each in read_tensors(file).items()}
    save_weights(file, tensors, read_header(file))
    monkeypatch.setattr(job_folder, "__version__", "99.0")
    assert vsr.upscale(job.source, output, **options).pieces_reused == 2
    assert caplog.text.count("today's weights") == 1


def test_a_changed_input_is_noticed_even_with_its_size_and_time(tmp_path):
    source = make_video(tmp_path / "in.y4m", 10, codec="rawvideo")
    options = {"method": "lanczos", "piece_seconds": 0.1}
    interrupt(source, output := tmp_path / "out.mp4", 8, **options)
    before, data = source.stat(), bytearray(source.read_bytes())
    data[500] ^= 255
    source.write_bytes(data)
    os.utime(source, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert vsr.upscale(source, output, **options).pieces_reused == 0


def test_two_jobs_cannot_write_one_output(job, tmp_path):
    def start_another(done, total):
        if done == 1:
            with pytest.raises(OutputError, match="another job"):
                vsr.upscale(job.source, output, **job.options)

    vsr.upscale(job.source, output := tmp_path / "out.mp4", progress=start_another, **job.options)
    assert_finished(output, job)


def test_a_file_that_appears_meanwhile_is_not_overwritten(job, tmp_path):
    output = tmp_path / "out.mp4"
    with pytest.raises(OutputError, match="exists"):
        vsr.upscale(
            job.source, output, progress=lambda *_: output.write_text("mine"), **job.options
        )
    assert output.read_text() == "mine"
    assert vsr.upscale(job.source, output, overwrite=True, **job.options).pieces_reused == 5


def test_several_devices_give_the_frames_of_one(job, tmp_path):
    seen = []
    options = job.options | {"device": ["cpu"] * 3, "progress": lambda *now: seen.append(now)}
    assert_finished(vsr.upscale(job.source, tmp_path / "out.mp4", **options).output, job)
    assert seen == [(done + 1, FRAMES) for done in range(FRAMES)]


@pytest.mark.parametrize(("second_s_change", "codes"), [({}, [0, 0]), ({"crf": 30}, [2, 2])])
def test_two_processes_give_the_frames_of_one(job, processes, tmp_path, second_s_change, codes):
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    output, threads = tmp_path / "out.mp4", torch.get_num_threads()
    children = [
        processes.Process(
            target=upscale_as_rank, args=(rank, port, job.source, output, options, threads)
        )
        for rank, options in enumerate([job.options, job.options | second_s_change])
    ]
    for child in children:
        child.start()
    for child in children:
        child.join(120)
        child.kill()
    assert [child.exitcode for child in children] == codes
    assert list(tmp_path.iterdir()) == [output] * (codes == [0, 0])
    if output.exists():
        assert_finished(output, job)


def test_a_join_cannot_be_seen(tmp_path):
    truth = moving_luma(40, (96, 128), speed=0.7)
    small = Degradation.resizing(2)(torch.from_numpy(truth).float()).round().clamp(0, 255)
    source = write_luma_video(tmp_path / "in.mp4", small.byte().numpy())

    def scores(name, seconds):
        made = vsr.upscale(source, tmp_path / name, method="fast", piece_seconds=seconds)
        return -10 * np.log10(((Probed(made.output).luma() - truth) ** 2).mean(axis=(1, 2)))

    assert (scores("whole.y4m", 10) - scores("joined.y4m", 1.2)).max() < 0.2


def test_nan_is_never_written(job, tmp_path, monkeypatch):
    levels = chain([0.5], repeat(torch.nan))

    def spoilt(self, frames, flows=None, state=None):
        return torch.full((1, 1, 1, 64, 96), next(levels)), ()

    monkeypatch.setattr(type(vsr.load("bicubic")), "forward", spoilt)
    with pytest.raises(VsrError, match="frame 1 came out as NaN"):
        vsr.upscale(job.source, tmp_path / "out.mp4", method="bicubic")
    assert not (tmp_path / "out.mp4").exists()


def test_too_little_disk_or_memory_is_refused_at_the_start(job, tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)._replace(free=100_000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(OutputError, match="not enough disk space"):
        vsr.upscale(job.source, tmp_path / "out.y4m", **job.options)
    monkeypatch.setattr(resources, "total_memory", lambda: 100_000)
    with pytest.raises(SettingError, match="of memory"):
        vsr.upscale(job.source, tmp_path / "out.mp4", **job.options)
    assert not list(tmp_path.iterdir())
