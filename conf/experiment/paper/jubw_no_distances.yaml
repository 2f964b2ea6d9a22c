# @package _global_
# Table 3: "no dist".
defaults:
  - /experiment/paper/jubw

method:
  distances: false
