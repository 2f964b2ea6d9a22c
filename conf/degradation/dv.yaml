# As interlaced, through a camcorder's DV.
_target_: vsr.data.degradations.interlaced
codec: dv
level: null
order: bff
