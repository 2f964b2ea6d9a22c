"""What the tests' child processes run."""

import os
import sys

import torch

import vsr


def upscale_counting(source, output, options, done, threads):
    """Keeps the number of frames done in the shared value `done`."""
    torch.set_num_threads(threads)
    vsr.upscale(source, output, progress=lambda now, _: setattr(done, "value", now), **options)


def upscale_as_rank(rank, port, source, output, options, threads):
    """One of two processes, with the environment that torchrun gives."""
    torch.set_num_threads(threads)
    os.environ.update(MASTER_ADDR="127.0.0.1", MASTER_PORT=str(port), WORLD_SIZE="2")
    os.environ.update(RANK=str(rank), LOCAL_RANK=str(rank))
    os.environ["GLOO_SOCKET_IFNAME"] = "lo0" if sys.platform == "darwin" else "lo"
    try:
        vsr.upscale(source, output, distributed=True, **options)
    except vsr.VsrError:
        sys.exit(2)
