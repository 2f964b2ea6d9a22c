"""Whole cells as recorded operations. Inductor takes minutes, so the record runs as it is."""

import torch

import vsr
from tests.colour import planar_clip
from vsr.inference.compiling import compile_cells
from vsr.inference.memory.fallback import deferring_checks
from vsr.inference.memory.guards import guarded_networks
from vsr.ops.backend import without_kernels


@torch.no_grad()
def test_one_record_of_each_cell_serves_every_frame(monkeypatch):
    records = []
    monkeypatch.setattr(
        "torch._inductor.compile", lambda record, _: records.append(record) or record
    )
    clip, loaded = planar_clip(3, (24, 32)), vsr.load()
    method = guarded_networks(loaded, torch.device("cpu"))
    with without_kernels():
        expected = method.step(clip)[0]
        compile_cells(method)
        assert torch.equal(method.step(clip)[0].luma, expected.luma) and not records
        with deferring_checks():
            found = method.step(clip)[0]
    assert len(records) == 2
    torch.testing.assert_close(found[:2], expected[:2], atol=0.5 / 255, rtol=0)
