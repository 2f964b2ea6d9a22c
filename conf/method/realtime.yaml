_target_: vsr.methods.realtime.Realtime
about:
  family: feed-forward
  summary: One small network on each frame's luma and chroma; the fastest that restores
  suits:
    footage: Long or large videos, and screen recordings; it gains less than fast on noise
    machine: Any, and above all a slow one
  trained: true
channels: 32
layers: 4
blind: false
most_chroma: null
