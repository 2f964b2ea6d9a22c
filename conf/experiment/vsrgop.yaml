# @package _global_
defaults:
  - scsr
  - override /method: vsrgop
