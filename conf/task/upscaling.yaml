_target_: vsr.api.tasks.upscaling
border: 2  # low-resolution pixels on each side that the loss leaves out
half: true  # bf16 convolutions where the hardware has them
frozen: []  # parts of the method that keep their init_weights, such as [cell]
