_target_: vsr.flow.Raft
# download fetches torchvision's. Otherwise a .pth file of theirs, a run's folder, or random.
weights: null
small: false
iterations: 12
