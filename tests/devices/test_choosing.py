"""A GPU that torch lists, but that does not work."""

import pytest
import torch

import vsr
from tests.cli.test_train import NARROW, SMALL
from tests.helpers import moving_luma, write_luma_video
from vsr.cli.main import main
from vsr.errors import SettingError
from vsr.inference import devices
from vsr.inference.memory.tiling import is_out_of_memory
from vsr.jobs.running.process_group import ProcessGroup
from vsr.jobs.upscaling import _devices

OLD_DRIVER = "The NVIDIA driver on your system is too old (found version 11040). Please update"
OLD_CARD = "CUDA error: no kernel image is available for execution on the device\nCUDA kernel"


@pytest.fixture
def listed(monkeypatch):
    """Lists GPUs of one kind, each with the error that its first operation raises, or None."""
    probed = []

    def make(*errors, kind="cuda"):
        def probe(device):
            probed.append(str(device))
            if error := errors[device.index or 0]:
                raise RuntimeError(error)

        for each in ("cuda", "mps"):
            count = len(errors) * (each == kind)
            monkeypatch.setattr(getattr(torch, each), "device_count", lambda count=count: count)
        monkeypatch.setattr(devices, "_probe", probe)
        return probed

    caches = devices.why_unusable, devices.announce_fallback
    for each in caches:
        each.cache_clear()
    yield make
    for each in caches:
        each.cache_clear()


@pytest.mark.parametrize(
    ("kind", "error", "remedy"),
    [
        ("cuda", OLD_DRIVER, "a torch for an older CUDA"),
        ("cuda", OLD_CARD, "built for this card"),
        ("cuda", "CUDA error: out of memory", "close the other programs"),
        ("mps", "MPS: Unsupported Bicubic interpolation", "torch to 2.13"),
        ("cuda", "something new", "reinstall torch"),
    ],
)
def test_it_is_passed_over_by_default_and_refused_by_name(kind, error, remedy, listed, caplog):
    listed(error, kind=kind)
    assert devices.choose_device() == devices.choose_device("auto") == torch.device("cpu")
    (notice,) = caplog.messages
    with pytest.raises(SettingError) as refusal:
        devices.choose_device(kind)
    for line in (notice, str(refusal.value)):
        assert remedy in line and error[:20] in line and "\n" not in line


def test_the_first_gpu_that_works_is_preferred(listed):
    listed(OLD_CARD, None, None)
    assert devices.choose_device() == torch.device("cuda", 1)


def test_each_process_touches_only_its_own_gpu(listed):
    probed = listed(None, None, None)
    assert _devices([None], ProcessGroup(5, 6, 2)) == [torch.device("cuda", 2)]
    assert probed == ["cuda:2"]


@pytest.mark.skipif(bool(devices.listed_gpus()), reason="needs a machine without a GPU")
def test_a_job_survives_torch_s_own_error(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 1)
    monkeypatch.setattr(devices, "why_unusable", devices.why_unusable.__wrapped__)
    devices.announce_fallback.cache_clear()
    made = vsr.upscale(write_luma_video(tmp_path / "clip.mp4", moving_luma(1, (16, 16))))
    assert made.method == "fast" and "cuda cannot be used" in caplog.text


@pytest.mark.parametrize(("accelerator", "code"), [("auto", 0), ("gpu", 2)])
def test_training_does_the_same(accelerator, code, listed, tmp_path, capsys):
    listed(OLD_DRIVER)
    settings = [*SMALL, *NARROW, "steps=1", f"trainer.accelerator={accelerator}"]
    assert main(["train", "experiment=fast", f"run={tmp_path}", *settings]) == code
    assert capsys.readouterr().err.count("driver on your system is too old") == 1
    assert (tmp_path / "weights.safetensors").exists() == (code == 0)


@pytest.mark.parametrize(
    "text",
    [
        "DefaultCPUAllocator: not enough memory: you tried to allocate 85684224 bytes.",
        "DefaultCPUAllocator: can't allocate memory: you tried to allocate 85684224 bytes.",
        "MPS backend out of memory (MPS allocated: 8.1 GB)",
        "CUDA error: CUBLAS_STATUS_ALLOC_FAILED when calling `cublasCreate(handle)`",
    ],
)
def test_each_system_s_words_for_lack_of_memory_are_known(text):
    assert is_out_of_memory(RuntimeError(text))
    assert not is_out_of_memory(RuntimeError("CUDA error: an illegal memory access"))
