"""FISTA (Beck and Teboulle, 2009) for many small sparse-coding problems at once.

Signals and atoms are rows: `[N, M]` signals are coded as `codes @ atoms`, with `[K, M]` atoms.
Everything here can be differentiated, and runs in the precision of the signals.
"""

import math
from collections.abc import Callable, Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional

from vsr.ops.proximal import soft_threshold

# On a CPU a block's codes should stay near the cache; elsewhere the limit only bounds memory.
_CODES_AT_ONCE = {"cpu": 1 << 19}
_CODES_AT_ONCE_ELSEWHERE = 1 << 25
# Half-precision products are compiled anew for each shape, so blocks come in only a few sizes.
_ROW_MULTIPLE = 64
_SQUARINGS = 7


def fista(
    descend: Callable[[Tensor], Tensor], first: Tensor, thresholds: Sequence[Tensor | float]
) -> Tensor:
    """Minimise `f(a) + penalty |a|_1` from `a = 0`, with one iteration for each threshold.

    `descend(z)` is the gradient step `z - grad f(z) / L`, `first` is `descend(0)`, and a threshold
    is `penalty / L`. With `t = 1` at the start:

        a' = soft(descend(z), threshold)
        t' = (1 + sqrt(1 + 4 t^2)) / 2
        z  = a' + (t - 1) / t' (a' - a)
    """
    codes = previous = soft_threshold(first, thresholds[0])
    pace = 1.0
    for threshold in thresholds[1:]:
        next_pace = (1 + math.sqrt(1 + 4 * pace**2)) / 2
        point = codes if pace == 1 else torch.lerp(previous, codes, 1 + (pace - 1) / next_pace)
        previous, codes, pace = codes, soft_threshold(descend(point), threshold), next_pace
    return codes


def lipschitz(atoms: Tensor) -> Tensor:
    """An upper bound on the largest eigenvalue of `atoms' atoms`, within 2% for 128 columns.

    It is the 256th root of the trace of the 256th power, which takes only products, and so has a
    smooth gradient and needs no eigenvalue routine on the device.
    """
    atoms = atoms.to(torch.promote_types(atoms.dtype, torch.float32))
    power, bound = atoms.T @ atoms, atoms.new_ones(())
    for squarings in range(_SQUARINGS + 1):
        size = torch.linalg.vector_norm(power, dtype=atoms.dtype).clamp_min(1e-12)
        bound, power = bound * size ** (0.5**squarings), power / size
        power = power @ power
    return bound


def lasso(
    signals: Tensor,
    atoms: Tensor,
    penalty: float,
    *,
    iterations: int,
    decoder: Tensor | None = None,
) -> Tensor:
    """The codes `[N, K]` that minimise `|y - a D|^2 / 2 + penalty |a|_1` for each signal `y`.

    With a `[K, P]` `decoder` the result is `codes @ decoder`, and only one block of codes is ever
    held.
    """
    # Solving for L a instead of a makes the threshold a plain number, which is much faster.
    step = 1 / lipschitz(atoms)
    analysis, synthesis = atoms.T.to(signals.dtype), (step * atoms).to(signals.dtype)
    readout = None if decoder is None else (step * decoder).to(signals.dtype)

    def solve(block: Tensor) -> Tensor:
        def descend(codes: Tensor) -> Tensor:
            return torch.addmm(codes, block - codes @ synthesis, analysis)

        codes = fista(descend, block @ analysis, [penalty] * iterations)
        return codes * step if readout is None else codes @ readout

    return _in_blocks(solve, [signals], len(atoms))


def coupled_lasso(
    signals: Tensor,
    atoms: Tensor,
    decoder: Tensor,
    penalty: float,
    coupling: Tensor | float,
    *,
    iterations: int,
    offsets: Tensor | None = None,
) -> Tensor:
    """Code `[V, N, M]` signals, `V` views of each of `N` things, so that their decodings agree.

    This is Eq. 5 of Dai et al. (ICIP 2015), halved. With `D` the atoms, `E` the `[K, P]` decoder
    and `o` the `[V, N, P]` offsets (zero by default), it minimises

        sum_v |y_v - a_v D|^2 / 2 + penalty |a_v|_1 + coupling |x_v - x_0|^2 / 2,  x_v = o_v + a_v E

    and returns the decodings `a_v E`, `[V, N, P]`.
    """
    views, width = len(signals), atoms.shape[1]
    if offsets is None:
        offsets = signals.new_zeros(*signals.shape[:2], decoder.shape[1])
    # The coupling is a star around view 0, whose Laplacian has V as its largest eigenvalue.
    stiffest = (views * coupling) ** 0.5 * decoder if views > 1 else 0 * decoder
    step = 1 / lipschitz(torch.cat([atoms, stiffest], 1))
    analysis = torch.cat([atoms, coupling * decoder], 1).T.to(signals.dtype)
    synthesis = (step * torch.cat([atoms, decoder], 1)).to(signals.dtype)
    readout = synthesis[:, width:].contiguous()

    def solve(block: Tensor, shifts: Tensor) -> Tensor:
        def residuals(errors: Tensor, decoded: Tensor) -> Tensor:
            gaps = decoded[:1] - decoded[1:]
            pulls = torch.cat([-gaps.sum(0, keepdim=True), gaps])
            return torch.cat([errors, pulls.to(errors.dtype)], 2).flatten(0, 1)

        def descend(codes: Tensor) -> Tensor:
            both = (codes @ synthesis).unflatten(0, (views, -1))
            fitted, decoded = both.tensor_split([width], 2)
            return torch.addmm(codes, residuals(block - fitted, shifts + decoded), analysis)

        codes = fista(descend, residuals(block, shifts) @ analysis, [penalty] * iterations)
        return (codes @ readout).unflatten(0, (views, -1))

    return _in_blocks(solve, [signals, offsets], views * len(atoms))


class Lista(nn.Module):
    """`lasso` unrolled (Gregor and LeCun, 2010): the gradient step is `y W + z S`.

    `W = D' / L`, `S = I - D D' / L` and each iteration's thresholds, one per atom, are learnable.
    Untrained, it returns what `lasso` does.
    """

    def __init__(self, atoms: Tensor, penalty: float, *, iterations: int) -> None:
        super().__init__()
        step = 1 / lipschitz(atoms)
        self.encoder = nn.Parameter(step * atoms.T.contiguous())
        self.inhibition = nn.Parameter(torch.eye(len(atoms)).to(atoms) - step * atoms @ atoms.T)
        self.thresholds = nn.Parameter((step * penalty).repeat(iterations, len(atoms)))

    def forward(self, signals: Tensor, decoder: Tensor | None = None) -> Tensor:
        """The codes of `[N, M]` signals, or `codes @ decoder`."""
        thresholds = self.thresholds.abs().to(signals.dtype).unbind()

        def solve(block: Tensor) -> Tensor:
            drive = block @ self.encoder
            codes = fista(lambda z: torch.addmm(drive, z, self.inhibition), drive, thresholds)
            return codes if decoder is None else codes @ decoder

        return _in_blocks(solve, [signals], len(self.inhibition))


def _in_blocks(solve: Callable[..., Tensor], inputs: list[Tensor], codes_per_row: int) -> Tensor:
    """`solve(*inputs)`, a block of rows at a time. Rows are the last axis but one."""
    count = inputs[0].shape[-2]
    codes = _CODES_AT_ONCE.get(inputs[0].device.type, _CODES_AT_ONCE_ELSEWHERE)
    rows = max(codes // codes_per_row // _ROW_MULTIPLE, 1) * _ROW_MULTIPLE
    padded = [functional.pad(each, [0, 0, 0, -count % _ROW_MULTIPLE]) for each in inputs]
    blocks = zip(*(each.split(rows, -2) for each in padded), strict=True)
    return torch.cat([solve(*block) for block in blocks], -2)[..., :count, :]
