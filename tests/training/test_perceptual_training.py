"""The feature loss and the adversarial task."""

import pytest
import torch
from safetensors.torch import load_file, save_file
from torch.nn import functional
from torchmetrics.functional.image.lpips import _LPIPS
from torchvision import models
from torchvision.transforms.functional import normalize

import vsr
from tests.helpers import moving_clip
from tests.training.tiny import TRAIN
from vsr.cli.main import main
from vsr.errors import VsrError
from vsr.ops.resize import enlarge, resize
from vsr.training.features import FeatureLoss, LpipsLoss
from vsr.training.losses import Decibels
from vsr.training.tasks.adversarial import AdversarialTask, PatchDiscriminator
from vsr.weights import read_checkpoint

LAYERS = {"layers": ["features.2", "features.7"], "layer_weights": [0.5, 2.0]}
TINY = [*TRAIN, "degradation=bicubic", "steps=4", "task=adversarial"]
TINY += ["task.discriminator.channels=4"]


@pytest.fixture(scope="module")
def vgg(tmp_path_factory):
    """VGG-19's first two blocks with random weights, and their file."""
    layers = models.vgg.make_layers(models.vgg.cfgs["E"][:5])
    path = tmp_path_factory.mktemp("vgg") / "vgg19.safetensors"
    save_file(layers.state_dict(prefix="features."), path)
    return layers, path


@pytest.mark.parametrize("channels", [1, 3])
def test_the_feature_loss_is_that_of_the_layers_before_their_relu(vgg, channels):
    layers, path = vgg
    frames, target = torch.rand(2, 1, 2, channels, 16, 16)
    ours, true = (
        normalize(each[0].expand(-1, 3, -1, -1), [0.485, 0.456, 0.406], [0.229, 0.224, 0.225])
        for each in (frames, target)
    )
    first, second = (functional.l1_loss(layers[:n](ours), layers[:n](true)) for n in (3, 8))
    loss = FeatureLoss(network="vgg19", weights=path, pixels=0.01, features=3, **LAYERS)
    expected = 0.01 * functional.l1_loss(frames, target) + 3 * (0.5 * first + 2 * second)
    torch.testing.assert_close(loss(frames, target), expected)
    assert not loss.state_dict()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"network": "vgg91"}, "unknown loss.network"),
        ({"layers": ["conv5_4", "features.2"]}, "must be among those of vgg19"),
        ({"layers": ["features.2", "features.10"]}, "does not hold the layers of vgg19"),
        ({"layer_weights": [1]}, "lists of one length"),
        ({"weights": "nothing.pth"}, "no such weight file"),
    ],
)
def test_a_feature_loss_that_cannot_be_built_is_named(vgg, changes, message):
    with pytest.raises(VsrError, match=message):
        FeatureLoss(**{"network": "vgg19", "weights": vgg[1], **LAYERS, **changes})


def test_the_lpips_loss_adds_torchmetrics_distance_of_the_last_frames(tmp_path, monkeypatch):
    layers = models.vgg.make_layers(models.vgg.cfgs["D"])
    for convolution in layers:
        if isinstance(convolution, torch.nn.Conv2d):  # or the last stages would see only biases
            torch.nn.init.kaiming_normal_(convolution.weight)
    save_file(layers.state_dict(prefix="features."), path := tmp_path / "vgg16.safetensors")
    monkeypatch.setattr(
        "torchmetrics.functional.image.lpips._get_tv_model_features", lambda *_, **__: layers
    )
    frames, target = torch.rand(2, 2, 3, 3, 32, 32)
    distance = _LPIPS(net="vgg")(frames[:, -1], target[:, -1], normalize=True).mean()
    loss = LpipsLoss(weights=path, lpips=3, stages=5, flicker=0.5)
    expected = Decibels(flicker=0.5)(frames, target) + 3 * distance
    torch.testing.assert_close(loss(frames, target), expected, rtol=1e-3, atol=0)


def test_the_discriminator_learns_to_tell_enlarged_frames_that_it_has_not_seen():
    def logits(seed):
        true = moving_clip(2, (32, 32), seed=seed)
        return discriminator(torch.cat([true, enlarge(resize(true, (8, 8)), 4)])).chunk(2)

    discriminator = PatchDiscriminator(1, 4)
    optimizer = torch.optim.Adam(discriminator.parameters(), 0.01)
    for seed in range(40):
        true, ours = logits(seed)
        optimizer.zero_grad()
        (functional.softplus(-true) + functional.softplus(ours)).mean().backward()
        optimizer.step()
    true, ours = (torch.cat(each) for each in zip(*map(logits, range(50, 54)), strict=True))
    assert true.mean() > 0 > ours.mean()


def test_each_network_gets_the_gradient_of_its_own_loss_alone(tmp_path, monkeypatch):
    original, checked = AdversarialTask.loss_of_result, []

    def checking(task, enlarged, target):
        judge = task.discriminator.eval()  # or each call would refine the spectral norms
        ours, its = list(task.model.parameters()), list(judge.parameters())

        def cross_entropy(frames, label):
            logits = judge(frames)
            return functional.binary_cross_entropy_with_logits(logits, 0 * logits.detach() + label)

        def gradient(loss, weights):
            return torch.autograd.grad(loss, weights, retain_graph=True, materialize_grads=True)

        loss = original(task, enlarged, target)
        fooling = 0.005 * cross_entropy(enlarged, 1)
        telling = cross_entropy(target, 1) + cross_entropy(enlarged, 0)
        for own, weights in ((fooling, ours), (telling, its)):
            found, expected = gradient(loss, weights), gradient(own, weights)
            torch.testing.assert_close(found, expected, atol=1e-7, rtol=1e-3)
            checked.append(max(each.abs().max() for each in expected))
        return loss

    monkeypatch.setattr(AdversarialTask, "loss_of_result", checking)
    assert main(["train", *TINY, "steps=1", f"run={tmp_path}"]) == 0
    assert len(checked) == 2 and min(checked) > 1e-5


def test_an_adversarial_run_resumes_exactly_and_its_weights_are_the_methods(
    vgg, tmp_path, monkeypatch
):
    command = ["train", *TINY, "callbacks=ema", "loss=feature", f"loss.weights={vgg[1]}"]
    command += ["loss.layers=[features.2]", "loss.layer_weights=[1]"]
    assert main([*command, f"run={tmp_path / 'whole'}"]) == 0
    original = AdversarialTask.loss_on

    def interrupted(task, sample):
        if task.global_step == 2:
            raise KeyboardInterrupt
        return original(task, sample)

    with monkeypatch.context() as patch:
        patch.setattr(AdversarialTask, "loss_on", interrupted)
        assert main([*command, f"run={tmp_path / 'parts'}"]) == 130
    halfway = read_checkpoint(tmp_path / "parts/last.ckpt")["state_dict"]
    assert main([*command, f"run={tmp_path / 'parts'}"]) == 0
    whole, parts = (load_file(tmp_path / run / "weights.safetensors") for run in ("whole", "parts"))
    torch.testing.assert_close(parts, whole, atol=0, rtol=0)
    assert whole.keys() == vsr.load(weights=tmp_path / "parts").state_dict().keys()
    last = "discriminator.layers.8.weight"
    ended = read_checkpoint(tmp_path / "parts/last.ckpt")["state_dict"]
    assert not torch.equal(ended[last], halfway[last])
