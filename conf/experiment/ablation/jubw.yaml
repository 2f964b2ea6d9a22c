# @package _global_
# Table 3 at a CPU's size. Every row has these steps, and the paper's three frames and inputs.
defaults:
  - /experiment/jubw
  - override /degradation: bicubic

scale: 4
minutes: null
steps: 2000
method:
  frames: 3
  relative: false
