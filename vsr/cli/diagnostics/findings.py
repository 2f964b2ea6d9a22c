"""What `vsr doctor` reports. A check that fails is a finding, and never ends the others."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import torch

from vsr.checks import whole
from vsr.cli.diagnostics import machine, self_test
from vsr.errors import first_line
from vsr.inference.devices import choose_device, listed_gpus, why_unusable
from vsr.media.picture import Size, size_text

#: One of each family, and those that are defaults.
TESTED_METHODS = ("bicubic", "realtime", "fast", "quality", "spmc", "wmtsr", "aplus", "lfbf")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Check:
    """One line of the self-test."""

    name: str
    passed: bool
    finding: str


@dataclass(frozen=True)
class DeviceReport:
    """`description` says what the device is, or why it cannot be used."""

    name: str
    usable: bool
    description: str
    checks: list[Check] = field(default_factory=list)


@dataclass(frozen=True)
class Diagnostics:
    """All that `doctor` found."""

    versions: dict[str, str | None]
    #: For each `--codec`, why it does not work here, or None.
    encoders: dict[str, str | None]
    devices: list[DeviceReport]

    @property
    def passed(self) -> bool:
        """A missing GPU or encoder is no failure."""
        return all(check.passed for device in self.devices for check in device.checks)


def doctor(devices: Sequence[str], *, size: Size, test: bool = True) -> Diagnostics:
    """Examine the named devices, or else all. Speed is measured on frames of `size`."""
    for side in size:
        whole("each side of --size", side, least=16, most=4096)
    chosen = [choose_device(name) for name in devices] or [torch.device("cpu"), *listed_gpus()]
    reports = [_report(device, size, test) for device in chosen]
    if not devices and not listed_gpus():
        reports.append(DeviceReport("GPU", False, machine.why_no_gpu()))
    return Diagnostics(machine.versions(), machine.encoders(), reports)


def _report(device: torch.device, size: Size, test: bool) -> DeviceReport:
    if problem := why_unusable(device):
        return DeviceReport(str(device), False, problem)
    return DeviceReport(
        str(device), True, machine.describe(device), _checks(device, size) if test else []
    )


def _checks(device: torch.device, size: Size) -> list[Check]:
    def agrees(measure: Callable[[torch.device], float], least: float) -> tuple[bool, str]:
        decibels = measure(device)
        return decibels >= least, f"agrees to {decibels:.0f} dB, where {least:.0f} is needed"

    def speed(name: str) -> tuple[bool, str]:
        return True, f"{self_test.frames_per_second(name, device, size):.1f} frames/s at x2"

    log.info("Testing %s", device)
    tests = {
        name: partial(
            agrees, partial(self_test.frame_agreement, name), self_test.LEAST_FRAME_AGREEMENT
        )
        for name in TESTED_METHODS
    }
    tests["training"] = partial(
        agrees, self_test.gradient_agreement, self_test.LEAST_GRADIENT_AGREEMENT
    )
    timed = ("fast",) if device.type == "cpu" else ("fast", "quality")
    tests |= {f"{name} on {size_text(size)}": partial(speed, name) for name in timed}
    return [_attempt(name, test) for name, test in tests.items()]


def _attempt(name: str, test: Callable[[], tuple[bool, str]]) -> Check:
    try:
        return Check(name, *test())
    except Exception as error:
        cause = first_line(error)
        return Check(name, False, f"{type(error).__name__}: {cause}")
