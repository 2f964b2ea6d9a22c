"""Online filters that correct the warped previous estimate with each new frame (Borsoi, 2019)."""

from vsr.methods.online.admm import Admm
from vsr.methods.online.lms import Ltsr, Rlms
from vsr.methods.online.multirate import Mtsr, Wmtsr
from vsr.methods.online.unrolled import UnrolledAdmm

__all__ = ["Admm", "Ltsr", "Mtsr", "Rlms", "UnrolledAdmm", "Wmtsr"]
