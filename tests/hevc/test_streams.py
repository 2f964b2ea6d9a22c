"""The reader on streams from several encoders, in each container, and on damaged ones."""

from itertools import islice, pairwise

import numpy as np
import pytest

from tests.encoding import write_coded
from tests.helpers import moving_luma
from vsr.errors import InputError
from vsr.hevc.bits import Bits
from vsr.hevc.errors import DamagedStream, StreamError, UnsupportedStream
from vsr.hevc.files import read_frames, read_pictures
from vsr.hevc.quantiser import estimate_qp
from vsr.hevc.stream import StreamParser
from vsr.hevc.summary import Summary
from vsr.media.codecs import encode

TOTALS = ("pictures", "nonzero_luma_levels", "sum_abs_luma_levels")


def totals(path):
    summary = Summary()
    for picture in read_pictures(path):
        summary.add(picture)
    return [summary.as_json()[name] for name in TOTALS]


def test_reference_streams_have_the_expected_levels(shared):
    rows = [line.split() for line in (shared / "hevc/levels.tsv").read_text().splitlines()[1:]]
    found = {name: totals(shared / "hevc/streams" / name) for name, *_ in rows}
    assert len(found) > 30
    assert found == {name: list(map(int, numbers)) for name, *numbers in rows}


@pytest.mark.parametrize(
    ("layout", "named"),
    [
        ("yuv422p10le", "4:2:2"),
        ("yuv444p", "4:4:4"),
        ("gray", "monochrome"),
        ("yuv420p12le", "12 bits"),
    ],
)
def test_other_formats_are_refused_by_name(tmp_path, layout, named):
    path = write_coded(tmp_path / "clip.mkv", moving_luma(2), layout=layout)
    with pytest.raises(UnsupportedStream, match=f"clip.mkv.*{named}"):
        totals(path)
    assert estimate_qp(path) is None


def test_containers_hold_the_same_pictures(tmp_path):
    luma = moving_luma(7)
    found = [
        totals(write_coded(tmp_path / f"clip.{suffix}", luma, parameters="keyint=4", qp=24))
        for suffix in ("hevc", "mp4", "mkv", "ts")
    ]
    assert found[0][0] == 7 and found[0][1] > 0
    assert all(each == found[0] for each in found)


def test_all_intra_streams_are_read_past_their_usability_information(tmp_path):
    extras = "keyint=1:hrd=1:vbv-maxrate=500:vbv-bufsize=500:sar=7\\:5:colorprim=bt709:chromaloc=1"
    assert totals(write_coded(tmp_path / "clip.hevc", moving_luma(2), parameters=extras))[0] == 2


def test_frames_come_with_their_own_pictures(tmp_path):
    reordered = "bframes=3:b-adapt=0:scenecut=0:log2-max-poc-lsb=4"
    path = write_coded(tmp_path / "clip.mp4", moving_luma(24), parameters=reordered)
    coded = [picture.order_count for picture in read_pictures(path)]
    assert coded != sorted(coded)
    assert [frame.picture.order_count for frame in read_frames(path, [])] == list(range(24))


def test_leading_pictures_of_a_cut_stream_are_coded_but_not_shown(tmp_path):
    open_groups = "keyint=6:min-keyint=6:bframes=3:b-adapt=0:scenecut=0"
    packets = encode(moving_luma(12), "hevc", qp=30, parameters=open_groups)
    second_group = [index for index, data in enumerate(packets) if b"\0\0\1\x42\x01" in data][1]
    (path := tmp_path / "cut.hevc").write_bytes(b"".join(packets[second_group:]))
    shown = [frame.picture.order_count for frame in read_frames(path, [])]
    assert totals(path)[0] > len(shown) == 6
    assert all(later == earlier + 1 for earlier, later in pairwise(shown))


@pytest.mark.parametrize("codec", ["libx264", "libx265"])
@pytest.mark.parametrize("layout", ["yuv420p", "yuv420p10le"])
def test_the_estimate_is_the_fixed_quantiser(tmp_path, codec, layout):
    flat = {"x264-params": "ipratio=1:pbratio=1"} if codec == "libx264" else {}
    path = tmp_path / "clip.mp4"
    write_coded(path, moving_luma(5), codec, "ipratio=1:pbratio=1", layout=layout, qp=31, **flat)
    # x264 alone counts its quantiser from the bottom of the deeper range.
    expected = 19 if (codec, layout) == ("libx264", "yuv420p10le") else 31
    assert estimate_qp(path) == pytest.approx(expected, abs=0.01)


def test_other_inputs_have_no_estimate_and_no_pictures(tmp_path):
    path = write_coded(tmp_path / "clip.mkv", moving_luma(2), "mpeg4")
    assert estimate_qp(path) is estimate_qp(tmp_path) is estimate_qp(tmp_path / "none") is None
    with pytest.raises(InputError, match="mpeg4, not HEVC"):
        totals(path)


@pytest.mark.parametrize(
    "parameters",
    ["", "keyint=1:tskip=1:scaling-list=default", "ctu=16:amp=1:rect=1:cu-lossless=1:weightb=1"],
)
def test_mutated_streams_parse_or_raise_a_stream_error(parameters):
    whole = b"".join(encode(moving_luma(4), "hevc", crf=24, parameters=f"info=0:{parameters}"))
    rng, refused, trials = np.random.default_rng(0), 0, 500
    for trial in range(trials):
        data = bytearray(whole)
        reach = 140 if trial % 2 else len(data)  # half of them aim at the headers
        for place in rng.integers(reach, size=rng.integers(1, 4)):
            change = [bytes([data[place % len(data)] ^ 1 << rng.integers(8)]), rng.bytes(3), b""]
            data[place : place + 1] = change[trial % 3]
        try:
            parser = StreamParser()
            for picture in islice(parser.feed(bytes(data)), 20):
                assert picture.log2_size.min() >= 2 and picture.qp.max() <= 51
            parser.finish()
        except StreamError:
            refused += 1
    assert refused > trials / 2


def test_a_cut_off_file_is_called_damaged(tmp_path):
    path = write_coded(tmp_path / "clip.hevc", moving_luma(1), qp=10)
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(DamagedStream, match=r"clip\.hevc: damaged HEVC stream"):
        totals(path)


def test_a_huge_picture_is_refused_before_any_allocation():
    def golomb(value):
        return f"{value + 1:b}".zfill(2 * (value + 1).bit_length() - 1)

    bits = "00000001" + "0001".zfill(8) + "1" * 88 + golomb(0) + golomb(1) + golomb(16000) * 2 + "1"
    payload = int(bits + "0" * (-len(bits) % 8), 2).to_bytes(-(-len(bits) // 8))
    with pytest.raises(DamagedStream, match="PicSizeInSamplesY"):
        list(StreamParser().feed(b"\0\0\1\x42\x01" + payload))


def test_exp_golomb_codes_are_those_of_table_9_2():
    bits = Bits(int("1" "010" "011" "00100" "00101" "0001000", 2).to_bytes(3))  # fmt: skip
    assert [bits.golomb("a") for _ in range(3)] == [0, 1, 2]
    assert [bits.signed_golomb("b") for _ in range(3)] == [2, -2, 4]
    with pytest.raises(DamagedStream, match="ends at c"):
        bits.flag("c")
