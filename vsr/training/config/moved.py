"""What a stored config, such as a run's, may call things that have since been moved or renamed."""

from vsr.catalog.entries import Entry

#: Add a line whenever a `_target_` in `conf/` changes.
TARGETS = {
    "vsr.api.builders.finishing_task.chroma": "vsr.training.builders.finishing.chroma",
    "vsr.api.builders.finishing_task.sharpener": "vsr.training.builders.finishing.sharpener",
    "vsr.api.builders.flow_task.flow": "vsr.training.builders.flow.flow",
    "vsr.api.builders.fusion_task.fusion": "vsr.training.builders.fusion.fusion",
    "vsr.api.builders.planar_task.planar": "vsr.training.builders.planar.planar",
    "vsr.api.builders.tasks.upscaling": "vsr.training.builders.upscaling.upscaling",
    "vsr.api.flow_task.flow": "vsr.training.builders.flow.flow",
    "vsr.api.fusion_task.fusion": "vsr.training.builders.fusion.fusion",
    "vsr.api.tasks.upscaling": "vsr.training.builders.upscaling.upscaling",
    "vsr.data.sampling.Sampler": "vsr.data.batches.sampling.Sampler",
    "vsr.data.scenes.Scenes": "vsr.data.synthetic.scenes.Scenes",
    "vsr.methods.recurrent.Recurrent": "vsr.methods.fast.fast",
}
#: Add a line whenever a setting gets another name within its section.
KEYS = {
    "data.sampler.bank": "data.sampler.pool_size",
    "data.sampler.endurance": "data.sampler.long_sequence_every",
    "task.bank": "task.pool_size",
}


def translated(config: Entry, prefix: str = "") -> Entry:
    """`config` in today's names. Of a setting that it has under both, the later one counts."""
    result = {}
    for name, value in config.items():
        key = f"{prefix}{name}"
        if isinstance(value, dict):
            value = translated(value, f"{key}.")
        elif name == "_target_":
            value = TARGETS.get(str(value), value)
        result[KEYS[key].removeprefix(prefix) if key in KEYS else name] = value
    return result
