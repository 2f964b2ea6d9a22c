# People's footage: each clip draws a resizer, noise or tape, sharpening, fields, and one or two encodes.
_target_: vsr.data.real_damage.RealDamage
noisy_share: 0.15
most_noise: 12.0  # standard deviation, on the 0..255 scale
sharpened_share: 0.05
coded_share: 0.87
recoded_share: 0.16  # encoded twice, as a re-upload is
piped_share: 0.12  # whose quantiser the method is not told
interlaced_share: 0.15
tape_share: 0.07
most_delay: 4.5  # of a tape's chroma, in pixels
resized_share: 0.05  # encoded twice, first at another size
mild_share: 0.12  # nearly clean
swscale_share: 0.5  # reduced by FFmpeg's default filter
stated_share: 0.07  # for training: a user states how much noise to remove, and the rest stays
