"""A method as every command runs it: in half precision, with tiles and an fp32 fallback."""

import math

import torch

from vsr.inference.devices import free_memory
from vsr.inference.memory.estimate import fitting_chunk
from vsr.inference.memory.fallback import GuardedNetwork
from vsr.inference.memory.tiled_step import TiledStep
from vsr.inference.memory.tiling import CPU_TILE, TiledNetwork
from vsr.inference.precision import InferenceNetwork, Module, for_inference, replace_networks
from vsr.media.picture import Size
from vsr.methods import Method, Network

_USABLE_SHARE = 0.8  # of a GPU's free memory; the rest is for gaps and the libraries' workspaces


def with_guards(
    method: Method,
    device: torch.device,
    tile: int | None = None,
    size: Size = (1, 1),
    *,
    compile: bool = False,
) -> Method:
    """`for_inference`, made to survive overflow, and frames as large as `size`."""
    guarded = guarded_networks(method, device, tile, compile=compile)
    parts = [each for each in guarded.modules() if isinstance(each, Method)]
    tiled = [each.work_in_tiles(tile_pixels(size, device)) for each in parts]
    if not any(tiled) and is_large(size, device) and TiledStep.suits(guarded):
        return TiledStep(guarded, _step_tile(device))
    return guarded


def fitted_chunk(method: Method, device: torch.device, size: Size) -> int | None:
    """How many frames `method` should get in one call on a GPU. None where its own chunk stands."""
    if device.type == "cpu" or method.gpu_chunk is None:
        return None
    pixels, room = math.prod(size), _USABLE_SHARE * free_memory(device)
    return fitting_chunk(pixels, method.working_scale, method.gpu_chunk, room, on_cpu=False)


def guarded_networks(
    module: Module, device: torch.device, tile: int | None = None, *, compile: bool = False
) -> Module:
    """`for_inference`, with each network in tiles and repeated in fp32 where it overflows."""

    def protect(network: Network) -> Network:
        assert isinstance(network, InferenceNetwork)
        side = tile or ((network.cpu_tile or CPU_TILE) if device.type == "cpu" else None)
        return TiledNetwork(GuardedNetwork(network), side)

    guarded = for_inference(module, device, compile=compile)
    replace_networks(guarded, protect)
    return guarded


def is_large(size: Size, device: torch.device) -> bool:
    """Whether saving memory matters more than the last of the speed."""
    return math.prod(size) > 4 * _step_tile(device) ** 2


def tile_pixels(size: Size, device: torch.device) -> int:
    """The most pixels of a tile. Frames of up to twice that are not worth cutting."""
    pixels = _step_tile(device) ** 2
    return pixels if math.prod(size) > 2 * pixels else 2 * pixels


def _step_tile(device: torch.device) -> int:
    return 512 if device.type == "cpu" else 2048
