_target_: vsr.training.losses.Crisp
contrast: 4.0  # the weight of contrast that a result lacks, against its error
boost: 1.2  # the contrast that is asked for, as a multiple of the truth's
flicker: 1.0
