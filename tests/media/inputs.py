"""Awkward but real inputs, made through PyAV, Pillow and OpenCV alone.

A video is 25 frames of 128x96 at 25 frames a second, in 8-bit 4:2:0, unless its maker says more.
"""

from fractions import Fraction
from functools import partial

import av
import cv2
import numpy as np
from av.stream import Disposition
from PIL import ExifTags, Image

from tests.media.files import make_video, subtitle_track

AWKWARD = "my clip, take=2 [final] (été) 映像 it's 100%.mp4"
SIZE, QCIF, SMALL = (96, 128), (144, 176), (64, 96)
CUES = [(0.2, 0.8, "One"), (1.2, 1.8, "Two")]
_BARS = [
    (230, 20, 20),
    (20, 230, 20),
    (20, 20, 230),
    (230, 230, 20),
    (20, 230, 230),
    (230, 20, 230),
]
_HDR10 = (
    "log-level=none:pools=none:hdr10=1:max-cll=1000,400:master-display="
    "G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(10000000,1)"
)


def pictures(count, size=SIZE, first=0):
    """RGB: waves that drift and never repeat, above six bars of strong colour."""
    rows, columns = np.indices(size) / np.reshape(size, (2, 1, 1))
    made = []
    for index in range(first, first + count):
        waves = [
            np.sin(9 * columns + 0.31 * index) * np.cos(5 * rows),
            np.sin(11 * rows + 3 * columns - 0.17 * index),
            np.cos(7 * (columns - rows) + 0.053 * index),
        ]
        rgb = (128 + 80 * np.dstack(waves)).astype(np.uint8)
        rgb[-16:] = np.array(_BARS)[np.arange(size[1]) * 6 // size[1]]
        made.append(rgb)
    return made


def video(path, count=25, *extras, size=SIZE, **options):
    """Each of `extras` takes the container and the video stream, and may return packets."""

    def setup(container, stream):
        stream.codec_context.thread_count = 1
        return [packet for extra in extras for packet in extra(container, stream) or ()]

    frames = pictures(count, size) if isinstance(count, int) else count
    return make_video(path, frames, setup=setup, **options)


def sound(codec, seconds=1, *, start=0, rate=48000, layout="stereo", default=False, **tags):
    """A track with a tone from `start` on."""

    def add(container, _):
        stream = container.add_stream(codec, rate, layout=layout)
        stream.metadata.update(tags)
        stream.disposition = Disposition.default.value if default else 0
        tone = 0.5 * np.sin(np.arange(round(seconds * rate)) * 2 * np.pi * 440 / rate)
        samples = np.tile(tone.astype("f4"), (stream.codec_context.layout.nb_channels, 1))
        frame = av.AudioFrame.from_ndarray(samples, "fltp", layout)
        frame.rate, frame.pts, frame.time_base = rate, round(start * rate), Fraction(1, rate)
        return [*stream.encode(frame), *stream.encode(None)]

    return add


def tagged(**tags):
    def add(_, stream):
        for name, value in tags.items():
            setattr(stream.codec_context, name, value)

    return add


def poster(container, _):
    stream = container.add_stream("mjpeg", 25, width=96, height=96, pix_fmt="yuvj420p")
    stream.disposition = Disposition.attached_pic.value
    frame = av.VideoFrame.from_ndarray(pictures(1, (96, 96))[0], "rgb24")
    frame.pts, frame.time_base = 0, Fraction(1, 25)
    return [*stream.encode(frame), *stream.encode(None)]


def multitrack(path):
    def the_rest(container, _):
        container.metadata["title"] = "A film"
        container.add_attachment("notes.txt", "text/plain", b"Some notes")
        spans = [{"id": n + 1, "start": 1000 * n, "end": 1000 * n + 1000} for n in range(2)]
        common = {"time_base": Fraction(1, 1000), "metadata": {"title": "Part"}}
        container.set_chapters([span | common for span in spans])

    video(
        path,
        50,
        sound("flac", 2, language="eng"),
        sound("ac3", 2, layout="5.1(side)", default=True, language="jpn", title="Surround"),
        lambda container, _: subtitle_track(container, CUES),
        the_rest,
    )


def timed_text(container, _):
    stream = container.add_mux_stream("mov_text", time_base=Fraction(1, 1000))
    for start, end, text in CUES:
        packet = av.Packet(len(text).to_bytes(2, "big") + text.encode())
        packet.stream, packet.time_base = stream, Fraction(1, 1000)
        packet.pts = packet.dts = round(1000 * start)
        packet.duration = round(1000 * (end - start))
        yield packet


def xvid(path):
    def title(container, _):
        container.metadata["title"] = "Cafe film"

    video(path, 25, sound("libmp3lame"), title, codec="mpeg4", options={"bf": "2", "b": "600k"})
    path.write_bytes(path.read_bytes().replace(b"Cafe film", "Café film".encode("latin-1")))


def interlaced(path):
    """A bar that moves between the fields. New frames are coded bottom field first."""
    fields = pictures(50, QCIF)
    for index, field in enumerate(fields):
        field[20:100, 3 * index : 3 * index + 20] = 255
    for bottom, top in zip(fields[::2], fields[1::2], strict=True):
        bottom[::2] = top[::2]
    video(path, fields[::2], codec="mpeg2video", options={"flags": "+ildct+ilme", "b": "2M"})


def resolution_change(path):
    first = video(path, 12, size=(72, 96), offset=1).read_bytes()
    path.write_bytes(first + video(path, pictures(12, first=12), offset=1.48).read_bytes())


def prores(path):
    def timecode(_, stream):
        stream.metadata["timecode"] = "01:00:00:00"

    video(path, 25, sound("pcm_s24le"), timecode, codec="prores_ks", pix_fmt="yuv422p10le")


def scene_cut(path):
    frames = [*pictures(12), *(255 - each[::-1] for each in pictures(12))]
    video(path, frames, options={"sc_threshold": "0"})


def animation(path):
    first, *others = map(Image.fromarray, pictures(10, SMALL))
    first.save(path, save_all=True, append_images=others, duration=100)


def frame_folder(path):
    path.mkdir()
    for number, rgb in enumerate(pictures(12, SMALL), 1):
        Image.fromarray(rgb).save(path / f"{number}.{'PNG' if number == 7 else 'png'}")
    for litter in ("Thumbs.db", ".DS_Store", "._1.png"):
        (path / litter).write_bytes(b"\0\1")


def with_alpha(path):
    ramp = np.broadcast_to(np.linspace(0, 255, SIZE[1]).astype(np.uint8), SIZE)
    Image.fromarray(np.dstack([pictures(1)[0], ramp])).save(path)


def sixteen_bits(path):
    low_bits = np.arange(SIZE[1], dtype=np.uint16)[:, None]
    cv2.imwrite(str(path), pictures(1)[0].astype(np.uint16) * 256 + low_bits)


def exif_rotated(path):
    (exif := Image.Exif())[ExifTags.Base.Orientation] = 6
    Image.fromarray(pictures(1)[0]).save(path, exif=exif, quality=95)


def truncated(path, *, whole, share=0.0):
    """Of 50 frames, keep `whole`, and that share of the next."""

    def index_first(container, _):
        container.container_options["movflags"] = "faststart"

    extras = [index_first] * (path.suffix == ".mp4")
    with av.open(str(video(path, 50, *extras, options={"g": "1", "crf": "10"}))) as container:
        start, end = [packet.pos for packet in container.demux()][whole : whole + 2]
    path.write_bytes(path.read_bytes()[: start + int(share * (end - start))])


def without_index(path):
    data = video(path).read_bytes()
    path.write_bytes(data[: data.index(b"moov") - 4])


def without_video(path, *extras):
    with av.open(str(path), "w", "mp4") as container:
        packets = [each for extra in (sound("aac"), *extras) for each in extra(container, None)]
        container.mux(packets)


def made(count=25, *extras, **options):
    return lambda path: video(path, count, *extras, **options)


_BT709 = tagged(colorspace=1, color_primaries=1, color_trc=1)
_PLAIN = made(25, sound("aac"), _BT709, matrix="ITU709")
_RAW = made(10, size=QCIF, codec="rawvideo")
MAKERS = {
    "plain.mp4": _PLAIN,
    AWKWARD: _PLAIN,
    "multitrack.mkv": multitrack,
    "mov_text.mp4": made(50, timed_text),
    "cover_art.mp4": made(25, poster),
    "vfr.mp4": made(35, rate=30, times=[*np.arange(15) / 30, *np.linspace(1, 2, 21)]),
    "ntsc_rate.mp4": made(30, rate=Fraction(30000, 1001)),
    "late_start.ts": made(25, sound("aac", start=600), offset=600),
    "audio_offset.mp4": made(40, sound("aac", start=0.5)),
    "trimmed.mp4": made(25, sound("aac", start=-0.4), offset=-0.4),
    "xvid.avi": xvid,
    "h264_b_frames.avi": made(),
    "no_container.h264": made(),
    "rotated.mp4": made(25, lambda _, stream: stream.set_display_rotation(-90)),
    "anamorphic.vob": made(
        25,
        sound("ac3", start=1),
        tagged(sample_aspect_ratio=Fraction(16, 11)),
        size=QCIF,
        codec="mpeg2video",
        offset=1,
        options={"b": "1M"},
    ),
    "odd_size.webm": made(size=(71, 127), codec="libvpx-vp9", options={"cpu-used": "8"}),
    "interlaced.ts": interlaced,
    "resolution_change.ts": resolution_change,
    "bt709.mp4": made(25, _BT709, matrix="ITU709"),
    "bt601.mp4": made(25, tagged(colorspace=6, color_primaries=6, color_trc=6)),
    "untagged.mp4": made(),
    "full_range_mjpeg.avi": made(
        25,
        sound("pcm_u8", rate=11025, layout="mono"),
        tagged(color_range=2),
        codec="mjpeg",
        pix_fmt="yuvj422p",
        options={"b": "2M"},
    ),
    "hdr10.mp4": made(
        25,
        tagged(colorspace=9, color_primaries=9, color_trc=16, color_range=1),
        codec="libx265",
        pix_fmt="yuv420p10le",
        options={"x265-params": _HDR10, "preset": "ultrafast"},
    ),
    "prores_422.mov": prores,
    "grey.mkv": made(25, tagged(color_range=2), codec="ffv1", pix_fmt="gray"),
    "vp9_opus.webm": made(25, sound("libopus"), codec="libvpx-vp9", options={"cpu-used": "8"}),
    "av1.mp4": made(codec="libsvtav1", options={"preset": "12"}),
    "animation.gif": animation,
    "uncompressed.y4m": _RAW,
    "raw_176x144_25fps_yuv420p.yuv": _RAW,
    "single_frame.mp4": made(1),
    "scene_cut.mp4": scene_cut,
    "static_444.mkv": lambda path: video(
        path, pictures(1, SMALL) * 240, rate=120, pix_fmt="yuv444p"
    ),
    "frames": frame_folder,
    "rgba.png": with_alpha,
    "16bit.png": sixteen_bits,
    "exif_rotated.jpg": exif_rotated,
    "bad_no_moov.mp4": without_index,
    "bad_truncated.mp4": partial(truncated, whole=28),
    "bad_truncated.mkv": partial(truncated, whole=29),
    "bad_truncated.ts": partial(truncated, whole=29, share=0.6),
    "bad_audio_only.mp4": without_video,
    "bad_audio_with_cover.m4a": lambda path: without_video(path, poster),
    "bad_empty.mp4": lambda path: path.touch(),
    "bad_text.mp4": lambda path: path.write_text("<html><body>404 Not Found</body></html>"),
}
