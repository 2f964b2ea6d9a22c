# @package _global_
# Table 3: "only center".
defaults:
  - /experiment/paper/spmc
  - override /flow: zero

method:
  centre_only: true
