# root is the vimeo_septuplet folder, which holds sequences and sep_trainlist.txt.
defaults:
  - folder

layout: vimeo90k
scenes:
  procedural_share: 0.0
