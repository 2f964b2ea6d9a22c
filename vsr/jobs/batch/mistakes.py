"""Tells a mistake in the command, which ends a batch, from a setting that fails on one file."""

from fractions import Fraction
from types import SimpleNamespace

from vsr.errors import SettingError
from vsr.jobs.opening import request_fields
from vsr.media.formats import FORMATS
from vsr.media.picture import Layout
from vsr.media.read.source import DEFAULT_RATE, Description
from vsr.media.write.encoders import Encoding, choose_codec

_ANY_VIDEO = Description((480, 640), Layout(), DEFAULT_RATE, Fraction(1, 1000), None)


def check_command(asked: SimpleNamespace) -> None:
    """Raise if no input could be upscaled with these arguments of `vsr.upscale`."""
    from vsr.catalog.loading import resolve
    from vsr.inference.devices import choose_device

    fields = request_fields(asked)
    _check_encoding(fields["encoding"])
    devices = [choose_device(name) for name in fields["devices"] or [None]]
    of_model = {key: fields[key] for key in ("scale", "weights", "degradation", "settings")}
    resolve(asked.method, **of_model, device=devices[0])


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
