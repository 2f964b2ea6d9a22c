import pytest
from hydra import compose, initialize_config_dir
from omegaconf import OmegaConf

from vsr.catalog.entries import CONF
from vsr.training.config.settings import flattened, under

RECIPES = sorted({path.stem for path in (CONF / "experiment/gpu").glob("*.yaml")} - {"common"})
THE_MODEL = ("method", "task", "scale", "degradation", "loss")


def settings(experiment):
    with initialize_config_dir(str(CONF), version_base="1.3"):
        return flattened(OmegaConf.to_container(compose("train", [f"experiment={experiment}"])))


@pytest.mark.parametrize("name", RECIPES)
def test_a_gpu_recipe_trains_the_same_model_on_larger_batches(name):
    large, small = settings(f"gpu/{name}"), settings(name)
    changed = {key for key in large if under(key, THE_MODEL) and large[key] != small[key]}
    assert changed <= {"task.graph"}
    assert large["data.sampler.batch_size"] >= 4 * small["data.sampler.batch_size"]
    assert large["data.sampler.shot_side"] >= large["data.sampler.crop"]
    assert large["data.sampler.workers"] is None
