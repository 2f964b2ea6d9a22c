# Myanmar, and any further videos. Validation stays on Myanmar's six scenes.
defaults:
  - myanmar

# A folder, or a list of folders, as they are or from vsr prepare.
more_root: ???
