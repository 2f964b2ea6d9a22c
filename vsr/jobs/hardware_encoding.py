"""Gives a GPU's job the GPU's encoder, where the processor's would hold it up."""

import math
import os
from dataclasses import replace

import torch

from vsr.errors import VsrError
from vsr.jobs.running.job import Job
from vsr.media.write.encoders import Encoding
from vsr.media.write.sink_encoded import EncodedSink
from vsr.media.write.target import make_sink

#: By default encoder: its twin in hardware, and the pixels that one core encodes in a second.
_ENCODERS = {"libx264": ("h264_nvenc", 25e6), "libx265": ("hevc_nvenc", 10e6)}
_PIXELS_PER_MULTIPROCESSOR = 0.42e6  # of the input, in a second: `quality` at 1080p on an H100


def with_hardware_encoder(job: Job, device: torch.device) -> Job:
    """`job` with NVENC, if the user left the encoding open, nothing is lost by it, and it opens."""
    sink = job.sink
    if device.type != "cuda" or job.options.encoding() != Encoding():
        return job
    if not isinstance(sink, EncodedSink) or sink.video.codec.encoder not in _ENCODERS:
        return job
    name, rate = _ENCODERS[sink.video.codec.encoder]
    growth = math.prod(sink.geometry.frame) / math.prod(sink.geometry.source_size)
    multiprocessors = torch.cuda.get_device_properties(device).multi_processor_count
    holds_up = rate * (os.cpu_count() or 1) < growth * multiprocessors * _PIXELS_PER_MULTIPROCESSOR
    # Two encoders' pieces cannot be joined, so a job that has begun stays with its own.
    has_begun = job.folder is not None and job.folder.holds_work()
    if not (holds_up or has_begun):
        return job
    try:
        faster = make_sink(sink.source, job.target, job.options.sizing(), Encoding(name))
        faster.check()
    except VsrError:
        return job
    other = replace(job, sink=faster)
    if has_begun:
        return other if other.folder is not None and other.folder.finished() else job
    return job if set(faster.notices) - set(sink.notices) else other
