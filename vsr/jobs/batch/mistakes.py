"""Tells a mistake in the command, which ends a batch, from a setting that fails on one file."""

from fractions import Fraction

from vsr.errors import SettingError
from vsr.jobs.options import UpscaleOptions
from vsr.media.formats import FORMATS
from vsr.media.picture import Layout
from vsr.media.read.source import DEFAULT_RATE, Description
from vsr.media.write.encoders import Encoding, choose_codec

_ANY_VIDEO = Description((480, 640), Layout(), DEFAULT_RATE, Fraction(1, 1000), None)


def check_command(options: UpscaleOptions) -> None:
    """Raise if no input could be upscaled with these options."""
    from vsr.catalog.loading import resolve
    from vsr.inference.devices import choose_device

    _check_encoding(options.encoding())
    devices = [choose_device(name) for name in options.devices()]
    resolve(
        options.method,
        scale=options.scale,
        weights=options.weights,
        degradation=options.degradation,
        settings=options.settings,
        device=devices[0],
    )


def _check_encoding(encoding: Encoding) -> None:
    refusals = []
    for container in FORMATS.values():
        try:
            choose_codec(encoding, container, _ANY_VIDEO)
        except SettingError as error:
            refusals.append(error)
        else:
            return
    raise refusals[0]
