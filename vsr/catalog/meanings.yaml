# What each setting in conf/method and conf/flow does, for `vsr methods NAME`.
# A family's section comes before `any`, and the estimators' settings are under `flow`.
# `shapes` lists the settings that trained weights fix.
shapes: [
  anchors, atoms, attention, blocks, channels, cleaning_blocks, clusters, coarse_blocks,
  coarse_channels, components, distances, feature_blocks, features, frames, fused_channels, groups,
  head_channels, hidden, layers, lstm, oversampling, patch, phases, refiner_blocks,
  refiner_channels, refiner_coarse_blocks, refiner_coarse_channels, restores, rgb, unet_channels, yuv,
  width,
]

any:
  flow: The motion estimator. zero ignores motion
  degradation: How the input is taken to be made, unless --degradation says
  noise_std: The input's noise, from 0 to 1; null follows the degradation
  back_projection: Steps that pull the result towards the input; they bring its noise back too
  channels: Width of the network
  blocks: Residual blocks in the network
  head_channels: Width of the layers at the output's size
  groups: Groups of channels that a deformable convolution moves apart from each other
  layers: Convolutions in the network
  blind: The network judges the noise itself, in place of being given a measure of it
  most_chroma: The most that a step may move chroma, in 8-bit levels; null is no limit
  iterations: Steps of the solver for each frame
  tolerance: The solver stops once it changes the frame by less, in 8-bit levels
  kernel: The interpolation kernel, bicubic or lanczos

recurrent:
  hidden: Channels of memory that go from frame to frame
  registrations: Steps that refine the motion against the last estimate; fewer are quicker
  phases: Keeps track of which positions between pixels the frames have covered
  oversampling: The memory has this many times the resolution of the result
  restores: The network is conditioned on the quantiser, blocking and noise, and so takes --denoise and --deblock
  most_detail: The most detail that the memory may hold, against the edges of the input; null is no limit
  yuv: One model restores luma and chroma together
  coarse_channels: Width of the part of the network that runs at half size
  coarse_blocks: Residual blocks in that part
  chunk: Frames enlarged at once; fewer take less memory and more time
  lookahead: Frames past each chunk that are looked at; fewer are quicker
  refiner_channels: Width of the network that joins the two directions
  refiner_blocks: Residual blocks in that network
  refiner_coarse_channels: Width of its part that runs at half size
  refiner_coarse_blocks: Residual blocks in that part
  cleaning_blocks: Residual blocks in the network that cleans the frames
  threshold: Cleaning is repeated, up to three times, until it changes less, in 8-bit levels

feed-forward:
  frames: Frames that the network sees at once, an odd number
  width: Times the paper's channels
  flow_on_enlarged: Motion is estimated on enlarged frames
  centre_only: Copies of the centre frame take the place of its neighbours
  relative: Neighbours are given as differences from the centre frame
  residual: The output is added to the enlarged frame
  rgb: Frames are three channels of RGB, in place of luma
  distances: Each warped sample's distance from its pixel is given as channels
  lstm: A ConvLSTM takes the frames in turn, in place of stacking them
  feature_blocks: Residual blocks before the alignment
  attention: Frames are fused by temporal and spatial attention, in place of one convolution
  circular_ends: At a scene's ends the window is filled from its other side, not with repeats
  unet_channels: Width of the network that predicts the offsets
  fused_channels: Channels that the deformable convolution makes of the frames

online:
  spatial_weight: How much each frame is smoothed; null follows the degradation
  temporal_weight: How firmly a frame is held to the one before; null follows the degradation
  step_size: Of each gradient step; null takes a stable one
  radius: Of the inverse filter, in input pixels; null follows the blur
  prior: What keeps edges, tv or wavelet
  penalty: ADMM's penalty on the split; null follows the degradation
  wavelet: The wavelet, by its name in PyWavelets
  levels: Levels of the wavelet transform
  threshold: Wavelet coefficients below it are taken for noise, in 8-bit levels
  by_level: Each level's threshold follows the noise that reaches it
  p: 0 thresholds hard, and 1 softly
  data_weight: Weight of the input from the second iteration on

sparse:
  patch: Side of a patch
  stride: Distance between patches, in input pixels; time falls with its square
  features: Principal components that describe a patch
  atoms: Size of a dictionary
  clusters: Dictionaries, each for one kind of patch
  penalty: Weight of the l1 norm; more gives sparser codes
  neighbours: Frames used on each side
  coupling: How firmly the codes of neighbouring frames are tied
  video_training: In training, whether the dictionaries learn from several frames
  examples: In training, the patches that are read
  rounds: In training, the rounds of dictionary learning
  anchors: Kinds of patch, each with a regression of its own
  neighbourhood: In training, the examples in each anchor's regression
  ridge: In training, the penalty on the regressions
  components: The most principal components of the detail to predict
  group: Frames that share one background, up to 64
  motion: The camera's motion within a group, affine or projective
  foreground_penalty: More of it leaves more of the frame to the background
  alternations: Rounds of aligning the frames and splitting off the background

fusion:
  interval: How far a coefficient may be from its coded value, in quantiser steps
  zero_weight: Weight of a coefficient coded as zero, against 1 for any other
  skipped_weight: The same in a unit without a residual
  start_weight: How firmly the result is held to the first estimate
  resampling_weight: Weight of the paper's resampling prior, with --start-from bicubic
  variation: The bound on total variation, as a share of the first estimate's

foreign:
  overlap: The margin of a tile, in input pixels; more hides seams and takes longer

flow:
  finest_scale: Motion is estimated down to 1 / 2^N of the size; 1 is quicker than 0
  patch: Side of the patches that are matched
  stride: Distance between those patches
  descent_steps: Steps that each patch takes
  refinements: Variational steps that smooth the motion afterwards
  levels: Levels of the pyramid; more follow larger motion
  warps: Times that the frame is warped and fitted again at each level
  iterations: Steps of the estimator
  reach: A pixel may adopt the motion found this far away; 0 is off
  sigma: Of the window that one motion is fitted to, in pixels
  damping: How firmly flat regions keep the coarser level's motion
  smoothness: Weight of smooth motion against matching the pictures
  fidelity: Weight of matching the pictures against smooth motion
  coupling: How far the fitted and the smoothed motion may differ
  weights: The estimator's own weights; see docs/flow.md
  width: Times the paper's channels
  flow_scale: From the network's output to pixels
  small: torchvision's smaller RAFT
