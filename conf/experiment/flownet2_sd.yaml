# @package _global_
# A narrow FlowNet2-SD, sized for a CPU. Makes checkpoints/flownet2_sd_x1_narrow.safetensors.
# paper/flownet2_sd is the full-size recipe.
defaults:
  - override /task: flow
  - override /flow: flownet2_sd
  - override /degradation: bicubic
  - override /optimizer: soap_light

scale: 4
minutes: null
steps: 3000
run: runs/flownet2_sd_${now:%Y-%m-%d_%H-%M-%S}
flow:
  weights: random
  width: 0.25
  flow_scale: 1.0
data:
  scenes:
    clip_share: 0.15
    procedural_share: 0.15
  sampler:
    batch_size: 8
    crop: 32
optimizer:
  lr: 0.001
trainer:
  gradient_clip_val: 5.0
