_target_: vsr.flow.FlowNet2SD
# A run's folder, a weight file, the published .pth.tar checkpoint, or random.
# null is the shipped narrow network.
weights: null
# Weights that vsr trained bring their own values of these two.
width: 1.0  # times the paper's channels
flow_scale: 0.05  # from the network's output to pixels
