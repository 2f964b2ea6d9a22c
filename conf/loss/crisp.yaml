_target_: vsr.training.losses.Crisp
contrast: 2.0  # the weight of contrast that a result lacks, against its error
boost: 1.2  # the contrast that is asked for, as a multiple of the truth's
flicker: 1.0
detail: 2.5  # the weight of the share of visible detail that is lost
fidelity: 1.5  # the weight of the share of the truth's information that is lost
