# root is the folder that holds train_sharp, and val_sharp if you have it.
defaults:
  - folder

layout: reds
scenes:
  procedural_share: 0.0
