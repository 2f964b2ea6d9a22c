"""The ranges of the numbers in a training config, checked before anything is built."""

from vsr.api.builders.settings import flattened
from vsr.api.config.catalog import Entry
from vsr.checks import number, whole

_SAMPLER_SIZES = ("batch_size", "frames", "crop", "shot_side", "shot_frames")
_SHARES = ("clip", "procedural", "still", "soft", "drawn", "flash")
_WHOLE = {
    "seed": (0, 2**64 - 1),
    "data.val_shots": (0, 100_000),
    "data.val_frames": (1, 100_000),
    "data.val_side": (1, 100_000),
    "data.sampler.workers": (0, 1024),
    "data.sampler.pool_size": (1, 10**9),
    "optimizer.refresh": (1, 10**9),
    "task.border": (0, 100_000),
    **{f"data.sampler.{name}": (1, 100_000) for name in _SAMPLER_SIZES},
}
_REAL = {
    "checkpoint_minutes": (0, 1e9),
    "schedule.warmup_steps": (0, 1e9),
    "schedule.decay_share": (0, 1e9),
    "data.sampler.reuse": (1e-6, 1e12),
    "data.scenes.sensor_noise": (0, 255),
    "optimizer.lr": (0, 1e38),
    "optimizer.weight_decay": (0, 1e38),
    **{f"data.scenes.{name}_share": (0, 1) for name in _SHARES},
}
_MAY_BE_NULL = ("data.sampler.crop", "data.sampler.workers", "schedule.decay_share")


def check_ranges(config: Entry) -> None:
    """Refuse the first number that is out of range, by its dotted key."""
    for key, value in flattened(config).items():
        if value is None and key in _MAY_BE_NULL:
            continue
        if key in _WHOLE:
            whole(key, value, least=_WHOLE[key][0], most=_WHOLE[key][1])
        elif key in _REAL:
            number(key, value, least=_REAL[key][0], most=_REAL[key][1])
