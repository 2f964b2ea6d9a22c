import numpy as np
import pytest
import torch
from torch.nn.functional import conv2d

from vsr.ops.convolution import Convolution
from vsr.ops.cpu.convolution import LANES, convolve
from vsr.ops.cpu.prelu import prelu
from vsr.ops.cpu.winograd import filters


def drawn(seed):
    """Sizes that do and do not fill tiles, vectors and blocks."""
    rng = np.random.default_rng(seed)
    batch, height, width = rng.integers(1, [4, 30, 30]).tolist()
    inputs, outputs = rng.integers(LANES, 85, 2).tolist()
    torch.manual_seed(seed)
    shapes = (batch, inputs, height, width), (outputs, inputs, 3, 3), (outputs,)
    return [torch.randn(shape) for shape in (*shapes, (batch, outputs, height, width))]


def close(ours, exact):
    return (ours - exact).abs().max() <= 3e-5 * exact.abs().max()


@pytest.mark.parametrize("seed", range(24))
def test_values_and_gradients_match_torch_in_double_precision(seed):
    tensors = [each.requires_grad_() for each in drawn(seed)]
    features, weight, bias, addend = tensors
    adding, rectify = seed % 2, bool(seed % 3)
    ours = convolve(features, weight, bias, add=addend if adding else None, rectify=rectify)
    exact = conv2d(features.double(), weight.double(), bias.double(), padding=1) + adding * addend
    # Rounding decides which side of zero a few sums fall on, so those get no gradient.
    direction = torch.randn_like(ours) * (exact.abs() > 0.01)
    exact = exact.relu() if rectify else exact
    assert close(ours, exact)
    used = tensors[: 3 + adding]
    gradients = (torch.autograd.grad(each, used, direction.to(each)) for each in (ours, exact))
    assert all(map(close, *gradients))


@pytest.mark.parametrize("seed", range(12))
def test_bf16_stays_within_about_one_percent_in_values_and_gradients(seed):
    tensors = [each.bfloat16().requires_grad_() for each in drawn(seed)]
    features, weight, bias, addend = tensors
    ours = convolve(features, weight, bias, add=addend)
    exact = conv2d(features.double(), weight.double(), bias.double(), padding=1) + addend
    direction = torch.randn_like(ours)
    found, wanted = (
        (each, *torch.autograd.grad(each, tensors, direction.to(each))) for each in (ours, exact)
    )
    for one, other in zip(found, wanted, strict=True):
        assert one.dtype == torch.bfloat16
        assert (one.double() - other).norm() < 0.015 * other.double().norm()


@pytest.mark.parametrize(("dtype", "tolerance"), [(torch.float32, 1e-5), (torch.bfloat16, 0.005)])
@pytest.mark.parametrize("seed", range(6))
def test_the_prelu_and_its_gradients_match_torch(seed, dtype, tolerance):
    features = drawn(seed)[0].to(dtype).requires_grad_()
    slopes = torch.randn(features.shape[1], requires_grad=True)
    direction = torch.randn_like(features)
    found, wanted = (
        (each, *torch.autograd.grad(each, (features, slopes), direction.to(each)))
        for each in (prelu(features, slopes), features.double().prelu(slopes.double()))
    )
    for one, other in zip(found, wanted, strict=True):
        assert (one.double() - other).norm() < tolerance * other.double().norm()


def test_the_number_of_threads_does_not_change_the_result():
    features, weight = torch.randn(1, 16, 190, 210), torch.randn(17, 16, 3, 3, requires_grad=True)
    results, threads = [], torch.get_num_threads()
    try:
        for count in (1, 2):
            torch.set_num_threads(count)
            result = convolve(features, weight, torch.zeros(17))
            results.append((result, *torch.autograd.grad(result.square().sum(), weight)))
    finally:
        torch.set_num_threads(threads)
    assert torch.equal(results[0][0], results[1][0])
    assert close(results[0][1], results[1][1])


def test_nan_is_not_rectified_away():
    features = torch.full((1, 16, 4, 4), torch.nan)
    assert convolve(features, torch.ones(16, 16, 3, 3), torch.zeros(16), rectify=True).isnan().all()


@pytest.mark.parametrize(
    "change",
    [
        {"features": torch.zeros(1, 17, 5, 5)},
        {"features": torch.zeros(1, 16, 5, 5, dtype=torch.float64)},
        {"weight": torch.zeros(16, 16, 1, 1)},
        {"bias": torch.zeros(7)},
        {"add": torch.zeros(1, 16, 1, 1)},
    ],
)
def test_what_the_loops_cannot_index_is_refused(change):
    fitting = {"features": torch.zeros(1, 16, 5, 5), "weight": torch.zeros(16, 16, 3, 3)}
    with pytest.raises(ValueError, match=r"expected|cannot add"):
        convolve(**fitting | {"bias": torch.zeros(16)} | change)


@pytest.mark.parametrize("activation", ["rectify", "slopes"])
@pytest.mark.parametrize("training", [False, True])
@pytest.mark.parametrize("layout", [torch.contiguous_format, torch.channels_last])
@pytest.mark.parametrize("inputs", [3, 16])
def test_the_layer_gives_one_result_by_every_route(layout, inputs, training, activation):
    layer, addend = Convolution(inputs, 16), torch.randn(2, 16, 9, 11)
    features = torch.randn(2, inputs, 9, 11).contiguous(memory_format=layout)
    exact = conv2d(features, layer.weight, layer.bias, padding=1) + addend
    slopes = torch.randn(16, requires_grad=True)
    exact = exact.relu() if activation == "rectify" else exact.prelu(slopes)
    with torch.set_grad_enabled(training):
        ours = layer(features, add=addend, **{activation: activation == "rectify" or slopes})
    assert close(ours, exact)
    if training:
        learnt = [layer.weight] if activation == "rectify" else [layer.weight, slopes]
        gradients = (torch.autograd.grad(each.square().sum(), learnt) for each in (ours, exact))
        assert all(map(close, *gradients))


@pytest.mark.parametrize("dtype", [torch.float32, torch.bfloat16])
@torch.no_grad()
def test_filters_are_kept_between_calls_until_the_weight_changes(dtype, monkeypatch):
    calls, transform = [], filters.transformed
    monkeypatch.setattr(filters, "transformed", lambda *given: calls.append(1) or transform(*given))
    features, weight = torch.randn(1, 16, 6, 6).to(dtype), torch.randn(16, 16, 3, 3).to(dtype)
    first, second = (convolve(features, weight, torch.zeros(16)) for _ in range(2))
    assert torch.equal(first, second) and len(calls) == 1
    weight.data *= 2  # which torch's version counter does not see
    torch.testing.assert_close(convolve(features, weight, torch.zeros(16)), 2 * first)


def int16_layer(seed):
    rng = np.random.default_rng(seed)
    inputs, outputs = rng.integers([2 * LANES, LANES], 85).tolist()
    torch.manual_seed(seed)
    features = torch.randn(2, inputs, *rng.integers(1, 30, 2).tolist())
    return features, torch.randn(outputs, inputs, 3, 3), torch.randn(outputs)


@pytest.mark.parametrize("seed", range(16))
def test_int16_stays_within_one_percent_at_any_size_of_value(seed):
    features, weight, bias = int16_layer(seed)
    features, bias = (each * 10.0 ** (seed - 8) for each in (features, bias))
    weight[0] *= 1e-4  # each output has its own unit
    exact = conv2d(features.double(), weight.double(), bias.double(), padding=1)
    ours = convolve(features, weight, bias, fixed_point=True)
    errors = (ours - exact).norm(2, (0, 2, 3)) / (exact - bias[:, None, None]).norm(2, (0, 2, 3))
    assert errors.median() > 1e-4 and errors.median() < 0.01 and errors[0] < 0.02


@pytest.mark.parametrize("signs", [(1, 1, 1, 1, 1, 1), (1, -1, -1, 1, 1, -1), (1, 1, -1, -1, 1, 1)])
def test_int16_does_not_overflow_on_the_patterns_that_the_transform_magnifies_most(signs):
    line = torch.tensor(signs).float().repeat(3)
    for shift in range(4):
        pattern = torch.outer(line, line).roll((shift, shift), (0, 1))
        features, weight = pattern.expand(1, 64, -1, -1), torch.ones(16, 64, 3, 3)
        ours = convolve(features, weight, torch.zeros(16), fixed_point=True)
        assert (ours - conv2d(features, weight, padding=1)).abs().max() < 0.02 * 9 * 64


def test_a_bright_tile_costs_a_faint_one_no_precision_and_nan_stays():
    features, weight = torch.randn(1, 32, 8, 32), torch.randn(16, 32, 3, 3)
    plain = convolve(features, weight, torch.zeros(16), fixed_point=True)
    features[..., :4] *= 1e6
    features[0, 5, 2, 30] = torch.nan
    ours = convolve(features, weight, torch.zeros(16), fixed_point=True)
    assert torch.equal(ours[..., 8:24], plain[..., 8:24]) and ours[0, :, 2, 30].isnan().all()
    assert not convolve(
        0 * plain.new_ones(1, 32, 8, 8), weight, torch.zeros(16), fixed_point=True
    ).any()


@pytest.mark.parametrize("fixed_point", [False, True])
@pytest.mark.parametrize("channels", [32, 35])
def test_overwriting_the_addend_changes_nothing(channels, fixed_point):
    features, addend = torch.randn(2, 1, 13, 18, channels).permute(0, 1, 4, 2, 3)
    layer = torch.randn(channels, channels, 3, 3), torch.randn(channels)
    for add in (addend.clone(), features):
        wanted = convolve(features, *layer, add=add, fixed_point=fixed_point)
        ours = convolve(features, *layer, add=add, fixed_point=fixed_point, overwrite=True)
        assert torch.equal(ours, wanted)
        assert (ours is add) == (channels == 32 and add is not features)
