# Reduction, then each frame as a JPEG picture, with libjpeg's tables.
_target_: vsr.data.degradations.jpeg
kernel: bicubic
quality: 50  # from 1 to 100
