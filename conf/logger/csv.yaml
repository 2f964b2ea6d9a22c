# csv/version_0/metrics.csv. Each time that the run is resumed it starts another version.
csv:
  _target_: lightning.pytorch.loggers.CSVLogger
  name: csv
