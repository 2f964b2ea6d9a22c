_target_: vsr.training.builders.upscaling.upscaling
border: 2  # low-resolution pixels on each side that the loss leaves out
half: true  # bf16 convolutions where the hardware has them
graph: false  # on CUDA, replay the step as a graph: faster, for more memory
false_edges: 0.0  # the weight of edges that the truth lacks, for methods conditioned on the damage
false_detail: 0.0  # the share of carried states whose finest detail is exaggerated
harm: 0.0  # the weight of by how much any frame is worse than Lanczos's
teacher: null  # other weights for this method, whose results it learns to give
teacher_share: 0.75  # of the loss; the truth gives the rest
frozen: []  # parts of the method that keep their init_weights, such as [cell]
only: []  # if any are named, the only parts that learn
parts: []  # with their own rate or first step: [{name: cell, rate: 0.25, unfreeze_at: 5000}]
