"""Making video files for tests and reading results back, through PyAV alone."""

from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import av
import cv2
import numpy as np
import torch

from vsr.catalog.blueprint import Blueprint
from vsr.cli.main import main
from vsr.media.priority import keeping_priority
from vsr.media.pyav import open_input
from vsr.weights import save_weights

BARS = [(200, 30, 30), (30, 200, 30), (30, 30, 200), (128, 128, 128)]


def scene(index, size=(48, 64)):
    """RGB: colour bars, a white mark in the top left corner, and below them the frame's number."""
    height, width = size
    rgb = np.array(BARS, np.uint8)[np.arange(width) * 4 // width][None].repeat(height, 0)
    rgb[: height // 6, : width // 8] = 255
    rgb[height // 2 :] = (255 * (index >> np.arange(width) * 8 // width & 1))[:, None]
    return rgb


def number_in(frame):
    """The number that `scene` drew."""
    grey = frame.to_ndarray(format="gray")
    cells = grey[len(grey) * 3 // 4, (2 * np.arange(8) + 1) * grey.shape[1] // 16]
    return int((cells > 128) @ (1 << np.arange(8)))


def bars_in(rgb):
    return rgb[len(rgb) // 3, (2 * np.arange(4) + 1) * rgb.shape[1] // 8, :3].astype(int)


def make_video(
    path,
    frames=10,
    *,
    size=(48, 64),
    codec="libx264",
    pix_fmt="yuv420p",
    rate=25,
    times=None,
    offset=0,
    matrix="ITU601",
    audio=None,
    options=None,
    setup=None,
    muxer=None,
):
    """`frames` is a count of scenes, or RGB pictures. `times` has each one's start, and the end.

    `audio` is a codec for a tone that starts at 0.2 s. `setup(container, stream)` can change the
    video stream, and return more packets to store.
    """
    pictures = (
        [scene(index, size) for index in range(frames)] if isinstance(frames, int) else frames
    )
    tick = 1 / Fraction(rate) if times is None else Fraction(1, 1000)
    stamps = range(len(pictures) + 1) if times is None else [round(1000 * each) for each in times]
    stamps = [stamp + round(offset / tick) for stamp in stamps]
    durations = dict(zip(stamps, np.diff(stamps).tolist(), strict=False))
    with keeping_priority(), av.open(str(path), "w", muxer) as container:
        stream = container.add_stream(codec, rate, options, time_base=tick, pix_fmt=pix_fmt)
        stream.codec_context.height, stream.codec_context.width = pictures[0].shape[:2]
        sound = audio and container.add_stream(audio, 48000, layout="stereo")
        packets = list((setup and setup(container, stream)) or [])
        container.start_encoding()
        for picture, stamp in zip([*pictures, None], stamps, strict=True):
            frame = None
            if picture is not None:
                frame = av.VideoFrame.from_ndarray(
                    picture, "rgba" if picture.shape[2] == 4 else "rgb24"
                )
                frame = frame.reformat(
                    format=pix_fmt,
                    dst_colorspace=matrix,
                    dst_color_range=stream.codec_context.color_range or None,
                )
                frame.pts, frame.time_base = stamp, tick
            for packet in stream.encode(frame):
                packet.duration = durations[packet.pts]
                packets.append(packet)
        if sound:
            seconds = np.arange(int((stamps[-1] - stamps[0]) * tick * 48000)) / 48000
            tone = (0.5 * np.sin(2 * np.pi * 440 * seconds) * (seconds >= 0.2)).astype("f4")
            frame = av.AudioFrame.from_ndarray(np.stack([tone, tone]), "fltp", "stereo")
            frame.rate, frame.pts, frame.time_base = 48000, offset * 48000, Fraction(1, 48000)
            packets += [*sound.encode(frame), *sound.encode(None)]
        container.mux(sorted(packets, key=lambda packet: packet.dts * packet.time_base))
    return path


def subtitle_track(container, cues, language="ger"):
    """Add SubRip `cues` of (start, end, text), and return their packets."""
    stream = container.add_mux_stream("subrip", time_base=Fraction(1, 1000))
    stream.metadata["language"] = language
    for start, end, text in cues:
        packet = av.Packet(text.encode())
        packet.stream, packet.time_base = stream, Fraction(1, 1000)
        packet.pts = packet.dts = round(1000 * start)
        packet.duration = round(1000 * (end - start))
        yield packet


@dataclass
class Track:
    kind: str
    codec: str
    tags: dict
    disposition: int
    #: (start, duration, contents) of each packet.
    packets: list


class Probed:
    """Everything in a video file."""

    def __init__(self, path):
        self.path, self.frames = path, []
        with open_input(Path(path)) as container:
            video = container.streams.video[0]
            self.rate, self.codec = video.guessed_rate, video.codec_context.codec.canonical_name
            self.aspect, self.tag = video.sample_aspect_ratio or 1, video.codec_context.codec_tag
            self.duration = (container.duration or 0) / av.time_base
            self.video_duration = float((video.duration or 0) * video.time_base)
            self.tags, self.chapters = dict(container.metadata), container.chapters()
            self.video_tags = dict(video.metadata)
            tracks = {each.index: _track(each) for each in container.streams if each is not video}
            for packet in container.demux():
                if packet.stream is video:
                    self.frames += packet.decode()
                elif packet.size:
                    span = (
                        float((x or 0) * packet.time_base) for x in (packet.pts, packet.duration)
                    )
                    tracks[packet.stream.index].packets.append((*span, bytes(packet)))
        self.tracks, self.first = list(tracks.values()), self.frames[0]
        self.size = self.first.width, self.first.height

    @property
    def times(self):
        return np.array([frame.time for frame in self.frames])

    @property
    def numbers(self):
        return [number_in(frame) for frame in self.frames]

    def of_kind(self, kind):
        return [track for track in self.tracks if track.kind == kind]

    def rgb(self, index=0):
        """A frame in 0..255, as a player that obeys its tags shows it."""
        return 255 * self.frames[index].to_ndarray(format="gbrpf32le").clip(0, 1)

    def luma(self):
        return np.stack([plane_of(frame) for frame in self.frames])

    def cues(self):
        packets = self.of_kind("subtitle")[0].packets
        return [(start, start + length) for start, length, data in packets if len(data) > 2]

    def tone_start(self):
        """When the first track is first heard."""
        with open_input(Path(self.path)) as container:
            for frame in container.decode(audio=0):
                samples = av.AudioResampler("flt", "mono").resample(frame)[0].to_ndarray()[0]
                if (loud := np.flatnonzero(abs(samples) > 0.05)).size:
                    return frame.time + loud[0] / frame.rate
        return None


def _track(stream):
    codec = stream.codec_context.codec.canonical_name if stream.codec_context else ""
    return Track(stream.type, codec, dict(stream.metadata), int(stream.disposition), [])


def plane_of(frame, index=0):
    plane = frame.planes[index]
    stored = np.frombuffer(plane, "u1" if frame.format.components[0].bits == 8 else "<u2")
    return stored.reshape(plane.height, -1)[:, : plane.width].astype(float)


def reduced(pixels, like):
    return cv2.resize(pixels, like.shape[1::-1], interpolation=cv2.INTER_AREA)


def upscale_command(*words, method="lanczos"):
    """The exit code of `vsr upscale`."""
    return main(["upscale", *map(str, words), *(["--method", method] if method else [])])


def save_untrained_weights(path):
    """A small x2 `fast` whose output clearly depends on its memory."""
    torch.manual_seed(0)
    blueprint = Blueprint.named("fast").changed({"channels": 8, "blocks": 1, "flow": "zero"})
    save_weights(path, blueprint.build(2).state_dict(), blueprint.header(2, None))
    return path
