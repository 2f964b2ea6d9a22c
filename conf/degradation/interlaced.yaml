# Each frame gives one field of an interlaced encode, and bwdif makes frames of the fields again.
_target_: vsr.data.degradations.interlaced
codec: mpeg2  # or h264
level: 3  # MPEG-2's quantiser, or H.264's CRF
order: tff
