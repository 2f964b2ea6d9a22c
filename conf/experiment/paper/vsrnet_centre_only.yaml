# @package _global_
# Table 2: "only center".
defaults:
  - /experiment/paper/vsrnet
  - override /flow: zero

method:
  centre_only: true
