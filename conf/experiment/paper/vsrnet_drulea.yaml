# @package _global_
# Table 2: "Drulea".
defaults:
  - /experiment/paper/vsrnet
  - override /flow: clg_tv

method:
  flow_on_enlarged: false  # CLG-TV is as accurate on the input frames, and far faster
