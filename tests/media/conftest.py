import pytest

from tests.media.files import save_untrained_weights


@pytest.fixture(scope="session")
def weights(tmp_path_factory):
    return save_untrained_weights(tmp_path_factory.mktemp("weights") / "fast.safetensors")
