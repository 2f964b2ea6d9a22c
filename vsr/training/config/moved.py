"""What a stored run's `config.yaml` may call things that have since moved."""

#: Add a line whenever a `_target_` in `conf/` changes.
TARGETS = {
    "vsr.training.builders.finishing.chroma": "vsr.training.builders.finishing.chroma",
    "vsr.training.builders.finishing.sharpener": "vsr.training.builders.finishing.sharpener",
    "vsr.training.builders.flow.flow": "vsr.training.builders.flow.flow",
    "vsr.training.builders.fusion.fusion": "vsr.training.builders.fusion.fusion",
    "vsr.training.builders.planar.planar": "vsr.training.builders.planar.planar",
    "vsr.training.builders.upscaling.upscaling": "vsr.training.builders.upscaling.upscaling",
    "vsr.api.flow_task.flow": "vsr.training.builders.flow.flow",
    "vsr.api.fusion_task.fusion": "vsr.training.builders.fusion.fusion",
    "vsr.api.tasks.upscaling": "vsr.training.builders.upscaling.upscaling",
    "vsr.data.sampling.Sampler": "vsr.data.batches.sampling.Sampler",
    "vsr.data.scenes.Scenes": "vsr.data.synthetic.scenes.Scenes",
}
