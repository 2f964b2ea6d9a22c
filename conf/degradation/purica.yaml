# Purica's copies: each clip draws bicubic with or without antialiasing, then x265 at one of these QPs.
_target_: vsr.data.fusion.either_copy.EitherCopy
qp: [1, 15, 20]
