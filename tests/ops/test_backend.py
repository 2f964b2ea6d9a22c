"""The door to the compiled loops. It is decided once for a process, so most tests start one."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
import torch
from filelock import FileLock

import vsr
from tests.helpers import moving_luma, write_luma_video
from vsr.errors import KernelError
from vsr.ops import backend
from vsr.ops.convolution import Convolution
from vsr.ops.cpu import warp_kernels, wavelet_kernels
from vsr.ops.cpu.winograd import filters, kernels
from vsr.ops.warp import warp, warp_blocks
from vsr.ops.wavelets import StationaryWavelets

ROOT = Path(vsr.__file__).parents[1]
UPSCALE = """
import sys
from vsr.cli.main import main
code = main(["upscale", "in.mkv", "out.mkv", "--device", "cpu"])
print(code, sys.modules.get("numba") is not None, "kornia" in sys.modules)
"""
# What numba finds when neither the package's folder nor the user's can be written.
NO_CACHE_FOLDER = "import numba.core.caching as c; c.CacheImpl._locator_classes = []\n"
NO_COMPILER = """
import numba.core.dispatcher as d
def fail(*arguments): raise RuntimeError("no such instruction\\nand pages more")
d.Dispatcher.compile = fail
"""
NO_NUMBA = "import sys; sys.modules['numba'] = None\n"


def python(code, folder, switch=""):
    environment = os.environ | {"VSR_KERNELS": switch, "PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-B", "-c", code]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


@pytest.fixture
def clip_folder(tmp_path):
    write_luma_video(tmp_path / "in.mkv", moving_luma(2, (32, 48)))
    return tmp_path


def test_switched_off_it_upscales_without_numba_or_kornia(clip_folder):
    assert python(UPSCALE, clip_folder, "0").stdout.split()[-3:] == ["0", "False", "False"]


@pytest.mark.parametrize(
    ("fault", "said"),
    [(NO_CACHE_FOLDER, "NUMBA_CACHE_DIR"), (NO_COMPILER, "instruction"), (NO_NUMBA, "loaded")],
    ids=["no cache folder", "no compiler", "no numba"],
)
def test_it_upscales_with_one_warning_when_the_loops_cannot_run(clip_folder, fault, said):
    run = python(fault + UPSCALE, clip_folder)
    assert run.stdout.split()[-3] == "0", run.stderr
    assert run.stderr.count(said) == 1 and "pages more" not in run.stderr
    assert (clip_folder / "out.mkv").stat().st_size


@pytest.mark.parametrize(
    ("switch", "fault", "said"), [("no", "", "VSR_KERNELS"), ("1", NO_NUMBA, "numba cannot")]
)
def test_a_switch_that_cannot_be_obeyed_is_refused(clip_folder, switch, fault, said):
    run = python(fault + UPSCALE, clip_folder, switch)
    assert run.stdout.split()[-3] == "2" and "Traceback" not in run.stderr
    assert said in run.stderr.splitlines()[-1]


@pytest.fixture
def package(tmp_path):
    """A loop that inlines a function, which reads a constant from a third file."""
    folder = tmp_path / "toy"
    folder.mkdir()
    (folder / "__init__.py").touch()
    (folder / "constants.py").write_text("GAIN = 2\n")
    (folder / "inner.py").write_text(
        "from numba import njit\nfrom toy.constants import GAIN\n"
        "@njit\ndef scaled(x): return GAIN * x\n"
    )
    (folder / "outer.py").write_text(
        "from toy import inner\nfrom vsr.ops.cpu.support.jit import jit\n"
        "@jit(has_torch_form=False)\ndef loop(x): return inner.scaled(x)\n"
    )
    return folder


def result_and_cache_hits(package, before=""):
    code = "from toy.outer import loop; print(loop(1), sum(loop.stats.cache_hits.values()))"
    run = python(before + code, package.parent)
    assert not run.returncode, run.stderr
    return tuple(map(int, run.stdout.split()))


def test_the_cache_follows_every_file_that_a_loop_inlines(package):
    assert result_and_cache_hits(package) == (2, 0)
    assert result_and_cache_hits(package) == (2, 1)
    (package / "constants.py").write_text("GAIN = 3\n")
    assert result_and_cache_hits(package) == (3, 0)


def test_a_damaged_cache_is_made_again(package, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(package / "cache"))
    result_and_cache_hits(package)
    (index,) = package.rglob("*.nbi")
    index.write_bytes(index.read_bytes()[:40])
    assert result_and_cache_hits(package) == (2, 0)
    assert result_and_cache_hits(package) == (2, 1)


def test_a_loop_is_not_stored_while_another_process_stores_one(package, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    impatient = "from vsr.ops.cpu.support import jit; jit._LOCK_SECONDS = 0; "
    with FileLock(package / "__pycache__/saving.lock"):
        assert result_and_cache_hits(package, impatient) == (2, 0)
    assert not list(package.rglob("*.nbi"))


def test_a_loop_without_a_torch_form_runs_without_a_cache_folder(package):
    assert result_and_cache_hits(package, NO_CACHE_FOLDER) == (2, 0)


def test_the_hevc_parser_is_such_a_loop(tmp_path):
    code = """
import numba.core.dispatcher as d
from vsr.hevc.slices.slice_data import slice_parser
d.Dispatcher._compile_for_args = lambda *arguments: lambda *arguments: "compiled"
print(slice_parser()(*range(6)))
"""
    run = python(NO_CACHE_FOLDER + code, tmp_path)
    assert run.stdout.strip() == "compiled" and "NUMBA_CACHE_DIR" in run.stderr


def refuse(*arguments):
    raise KernelError("it cannot be compiled")


def operators():
    flow, layer = torch.randn(1, 2, 8, 8), Convolution(16, 16)
    wavelets = StationaryWavelets("db2", 2)
    return {
        "warp": (lambda x: warp(x[:, :1], flow, "bicubic"), []),
        "blocks": (lambda x: warp_blocks(x[:, :1], flow[..., :4, :4], 2), []),
        "wavelets": (wavelets.forward, []),
        "convolution": (layer, [layer.weight, layer.bias]),
    }


@pytest.mark.parametrize("name", ["warp", "blocks", "wavelets", "convolution"])
def test_a_loop_that_fails_only_in_the_backward_pass_gives_way_to_torch(name, monkeypatch):
    operator, weights = operators()[name]
    images = torch.randn(1, 16, 8, 8).contiguous(memory_format=torch.channels_last)
    leaves = [images.requires_grad_(), *weights]
    result = operator(images)
    direction = torch.randn_like(result)
    monkeypatch.setattr(backend, "_SWITCH", "")
    monkeypatch.setattr(backend, "_usable", False)
    expected = torch.autograd.grad(operator(images), leaves, direction)
    monkeypatch.setattr(backend, "_usable", True)
    monkeypatch.setattr(warp_kernels, "_scatter_bicubic", refuse)
    monkeypatch.setattr(warp_kernels, "_scatter_blocks", refuse)
    monkeypatch.setattr(wavelet_kernels, "synthesise", refuse)
    monkeypatch.setattr(filters, "transformed", refuse)
    monkeypatch.setattr(kernels, "correlate", refuse)
    found = torch.autograd.grad(result, leaves, direction)
    torch.testing.assert_close(found, expected, atol=1e-4, rtol=1e-4)
