# @package _global_
# Makes checkpoints/lista_x2_bicubic.safetensors.
defaults:
  - lista

scale: 2
minutes: null
steps: 1200
