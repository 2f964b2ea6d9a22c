# root is the folder written by: vsr prepare VIDEO --preset myanmar --output FOLDER
defaults:
  - folder

layout: myanmar
scenes:
  procedural_share: 0.0
