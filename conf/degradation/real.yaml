# People's footage: each clip draws a resizer, noise, sharpening and one or two encodes by any codec.
_target_: vsr.data.real_damage.RealDamage
noisy_share: 0.18
most_noise: 12.0  # standard deviation, on the 0..255 scale
sharpened_share: 0.05
coded_share: 0.87
recoded_share: 0.16  # encoded twice, as a re-upload is
piped_share: 0.12  # whose quantiser the method is not told
