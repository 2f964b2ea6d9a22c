"""Short-term reference picture sets (7.3.7). Parsing needs only how many pictures are in use."""

from collections.abc import Sequence

from vsr.hevc.bits import Bits, in_range

#: (difference in picture order count, used by the current picture): the earlier pictures from the
#: nearest on, then the later ones.
ReferenceSet = list[tuple[int, bool]]

MOST_REFERENCES = 16


def st_ref_pic_set(bits: Bits, earlier: Sequence[ReferenceSet], *, in_slice: bool) -> ReferenceSet:
    """One set, which may be predicted from one of the `earlier` sets of the sequence."""
    if earlier and bits.flag("inter_ref_pic_set_prediction_flag"):
        back = 1 + (bits.golomb("delta_idx_minus1", len(earlier) - 1) if in_slice else 0)
        return _predicted(bits, earlier[-back])
    num_negative_pics = bits.golomb("num_negative_pics", MOST_REFERENCES)
    num_positive_pics = bits.golomb("num_positive_pics", MOST_REFERENCES - num_negative_pics)
    pictures = []
    for direction, count in ((-1, num_negative_pics), (1, num_positive_pics)):
        difference = 0
        for _ in range(count):
            difference += direction * (bits.golomb("delta_poc_minus1", 2**15 - 1) + 1)
            pictures.append((difference, bits.flag("used_by_curr_pic_flag")))
    return pictures


def _predicted(bits: Bits, source: ReferenceSet) -> ReferenceSet:
    sign = -1 if bits.flag("delta_rps_sign") else 1
    delta_rps = sign * (bits.golomb("abs_delta_rps_minus1", 2**15 - 1) + 1)
    pictures = []
    for difference, _ in [*source, (0, False)]:
        used = bits.flag("used_by_curr_pic_flag")
        if (used or bits.flag("use_delta_flag")) and difference + delta_rps:
            pictures.append((difference + delta_rps, used))
    in_range("NumDeltaPocs", len(pictures), 0, MOST_REFERENCES)
    return sorted(pictures, key=lambda picture: (picture[0] > 0, abs(picture[0])))
