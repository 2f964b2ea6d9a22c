"""Shots from worker processes, and crops cut on the device."""

import os
import signal
import sys
import threading
import time
from contextlib import closing
from functools import partial
from itertools import islice
from multiprocessing import active_children
from types import SimpleNamespace

import numpy as np
import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode

from tests.data.test_sampling import sampler
from tests.helpers import moving_luma, write_luma_video
from vsr.catalog.degradations import make_degrader
from vsr.data.batches.crop_sequence import CropSequence
from vsr.data.batches.crops import CropSampler
from vsr.data.batches.cutting import Cutter
from vsr.data.batches.planar_shots import planar_example
from vsr.data.batches.shots import Shot, to_float
from vsr.data.batches.windows import Windows
from vsr.data.sets.footage import Footage
from vsr.data.synthetic.scenes import Scenes
from vsr.errors import VsrError
from vsr.training import data

same = partial(torch.testing.assert_close, atol=0, rtol=0)
small = partial(
    sampler, crop=8, shot_side=16, shot_frames=3, picture_every=4, long_sequence_every=12
)


def crop_sampler(**options):
    make = partial(planar_example, Scenes(colour=True), make_degrader("bicubic", 2))
    settings = {"seed": 0, "batch_size": 3, "frames": 2, "crop": 8, "pool_size": 4, "reuse": 5}
    return CropSampler(partial(make, frames=2, side=16), **settings | options)


@pytest.mark.parametrize(("crop", "fine", "room"), [(10, 1, 0), (10, 2, 5000), (None, 1, 10**6)])
def test_a_batch_of_windows_is_what_each_sequence_gives_alone(crop, fine, room):
    rng = np.random.default_rng(0)
    shot = Shot(moving_luma(4, (40, 56)), make_degrader("bicubic", 2), rng)

    def estimate(first, second):
        return torch.randn(1, 2, 20 * fine, 28 * fine) + 3 * torch.randn(1, 2, 1, 1)

    sequences = [
        CropSequence(shot, rng, crop=crop, estimate=estimate, follow=True) for _ in range(40)
    ]
    assert len({each.orientation for each in sequences}) == (8 if crop else 4)
    times, pairs = [range(row, row + 3) for row in range(40)], [(1, 0), (0, 2)]
    windows = Windows(sequences, times, Cutter("cpu", room))
    frames, truth, flows = windows.frames(), windows.truth(1, 2), windows.flows(pairs)
    for row, (each, own) in enumerate(zip(sequences, times, strict=True)):
        same(frames[row], to_float(each.frames(own)))
        same(truth[row], to_float(each.truth(own[1:])))
        assert np.array_equal(flows[row], [each.flow(own[a], own[b]) for a, b in pairs])


def test_the_device_holds_what_fits_for_as_long_as_it_is_in_use():
    cutter, (first, second) = Cutter("meta", room=150), (np.zeros(100, "u1") for _ in range(2))
    assert cutter.held(first).is_meta and cutter.held(first) is cutter.held(first)
    assert cutter.held(second) is second
    del first
    assert cutter.held(second).is_meta


class DeviceWork(TorchDispatchMode):
    def __init__(self):
        super().__init__()
        self.operations = self.bytes_sent = 0

    def __torch_dispatch__(self, operation, types, args=(), kwargs=None):
        result = operation(*args, **kwargs or {})
        if isinstance(result, torch.Tensor) and result.is_meta and not operation.is_view:
            self.operations += 1
            self.bytes_sent += result.nbytes * getattr(args[0], "is_cpu", False)
        return result


@pytest.mark.parametrize("make", [partial(small, carry=False), crop_sampler])
def test_a_large_batch_is_cut_on_the_device_in_a_few_operations(make):
    source = make(batch_size=96)
    source.cutter = Cutter("meta", room=10**9)
    source.sample(0)
    with DeviceWork() as work:
        batch = source.sample(0)
    pictures = list(batch.batch) if hasattr(batch, "batch") else batch[:-1]
    assert all(each.is_meta for each in pictures)
    assert work.operations < 80 and work.bytes_sent < sum(each.nbytes for each in pictures) / 50


@pytest.mark.parametrize("make", [small, crop_sampler])
def test_the_shots_that_are_announced_are_those_that_get_made(make):
    source, made = make(), []
    source.supply = lambda key: made.append(key) or source.make_shot(key)
    for step in range(100, 116):
        announced = set(source.missing_shots(step))
        source.sample(step)
        assert set(made) == announced
        made.clear()


def test_a_whole_shot_leaves_the_trainer_no_motion_to_estimate():
    source = small(carry=False)
    shot, _ = source.make_whole_shot((0, 0))
    for first, second in ((0, 1), (1, 0), (1, 2), (2, 1)):
        assert shot.flow(first, second, None).shape == (2, 16, 16)


# loky watches its workers' memory wherever psutil is installed. This one gains a GB at each look.
GROWING_PSUTIL = """
import itertools, types
sizes = itertools.count(0, 10**9)
class Process:
    def __init__(self, pid): pass
    def memory_info(self): return types.SimpleNamespace(rss=next(sizes))
"""


def test_a_worker_keeps_its_decoded_footage_however_much_that_is(tmp_path, monkeypatch):
    (tmp_path / "psutil.py").write_text(GROWING_PSUTIL)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    with closing(small(workers=1).samples()) as batches:
        next(batches)
        workers = set(active_children())
        time.sleep(1.1)  # loky looks once a second
        assert len(list(islice(batches, 80))) == 80
        assert set(active_children()) == workers


def test_workers_give_the_same_batches_outlast_signals_and_are_missed(tmp_path, caplog):
    write_luma_video(tmp_path / "clip.mp4", moving_luma(3, (64, 64)))
    footage = [Footage(tmp_path / name, 3, 64, 64) for name in ("clip.mp4", "lost.mp4")]

    def with_lost_file(**options):
        source = small(**options)
        source.scenes = Scenes(footage)
        return source

    expected = list(islice(with_lost_file().samples(30), 16))
    caplog.clear()
    others, source = set(active_children()), with_lost_file(workers=2)
    source.scenes.draw = only_in_another_process(source.scenes)
    with closing(source.samples(30)) as batches:
        for sample in expected:
            same(vars(next(batches)), vars(sample))
        assert [each.message.count("lost.mp4") for each in caplog.records] == [1]
        workers = set(active_children()) - others
        assert len(workers) == 2
        if sys.platform != "win32":  # there, any such signal kills
            for worker in workers:
                os.kill(worker.pid, signal.SIGTERM)
                os.kill(worker.pid, signal.SIGINT)
            assert len(list(islice(batches, 24))) == 24
        os.kill(workers.pop().pid, getattr(signal, "SIGKILL", signal.SIGTERM))
        with pytest.raises(VsrError, match="workers below 2"):
            list(islice(batches, 2000))
    assert set(active_children()) == others


def only_in_another_process(scenes):
    trainer = os.getpid()

    def draw(*arguments, **options):
        assert os.getpid() != trainer
        return Scenes.draw(scenes, *arguments, **options)

    return draw


def test_a_sampler_that_cannot_be_sent_gets_threads(caplog):
    source = small(workers=2)
    source.scenes.database = threading.Lock()
    same(vars(next(source.samples(5))), vars(small().sample(5)))
    assert "using threads" in caplog.text


@pytest.mark.parametrize(
    ("device", "asked", "machine", "workers"),
    [
        ("cpu", None, (16, 128, 1, None), 0),
        ("cpu", 3, (16, 128, 1, None), 3),
        ("mps", None, (10, 16, 1, None), 4),
        ("cuda", None, (16, 128, 1, None), 15),
        ("cuda", None, (64, 1024, 8, None), 7),
        ("cuda", None, (8, 1024, 4, "8"), 7),
        ("cuda", None, (32, float("inf"), 1, None), 4),
        ("cuda", None, (2, 16, 4, None), 0),
        ("cuda", 0, (16, 128, 1, None), 0),
    ],
)
def test_workers_are_sized_from_the_machine(monkeypatch, device, asked, machine, workers):
    cores, gigabytes, gpus, cores_from_slurm = machine
    monkeypatch.setattr(data.loky, "cpu_count", lambda: cores)
    monkeypatch.setattr(data, "total_memory", lambda: gigabytes * 2**30)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", cores_from_slurm or "0")
    monkeypatch.setattr(data, "batches_of", lambda source, start, workers: workers)
    card = SimpleNamespace(total_memory=8 << 30)
    monkeypatch.setattr(torch.cuda, "get_device_properties", lambda device: card)
    module = data.TrainingData(small(), [], workers=asked)
    strategy = SimpleNamespace(root_device=torch.device(device))
    module.trainer = SimpleNamespace(global_rank=0, num_devices=gpus, strategy=strategy)
    assert module.samples() == workers
    cutter = module.sampler.cutter
    assert (cutter.device.type, cutter.room) == (
        ("cuda", 2 << 30) if device == "cuda" else ("cpu", 0)
    )
