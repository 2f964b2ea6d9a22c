# For wide layers on a CPU, where rotating their long sides would cost more than it gains.
defaults:
  - soap

longest_side: 450
