"""The commands of `docs/walkthrough.md`, all of them and in order, on stand-in footage."""

from pathlib import Path

import numpy as np
import torch

from tests.encoding import write_coded
from tests.helpers import moving_luma
from tests.test_docs import ROOT, commands
from vsr.cli.main import main
from vsr.data.sets.footage import survey
from vsr.data.sets.myanmar import SCENE_ENDS
from vsr.evaluation.report import read_json
from vsr.media.write.lossless import write_lossless
from vsr.weights import read_header, read_tensors

SMALLER = {
    "train": [
        *("steps=1", "data.val_shots=1", "data.val_frames=2", "data.val_whole_frames=1"),
        *("data.sampler.batch_size=1", "data.sampler.pool_size=1", "trainer.accelerator=cpu"),
    ],
    "evaluate": ["--frames", "3"],
}


def test_the_page_leads_from_footage_to_tables(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    luma, rate = moving_luma(12, (64, 64)), 3
    frames = np.resize(luma, (round(SCENE_ENDS[-1] * rate) + 1, 64, 64))
    write_lossless(Path("myanmar.mkv"), frames, rate=rate)
    Path("myanmar.mkv").rename("myanmar.mp4")
    Path("more-videos").mkdir()
    write_lossless(Path("more-videos/walk.mkv"), luma)
    write_coded(Path("clip.mp4"), luma[:3], "libx264", qp=36)

    for words, _ in commands(ROOT / "docs/walkthrough.md"):
        # Another shape than the recipe's, which the bands have to take over.
        narrow = ["method.width=0.25"] if "run=runs/base" in words else []
        capsys.readouterr()
        assert main([*words, *SMALLER.get(words[0], []), *narrow]) == 0, words
    assert f"it gets {Path('runs/bands/2')} at QP" in capsys.readouterr().err
    assert survey([Path("large.mp4")]).footage[0].height == 256

    base = read_tensors(Path("runs/base/weights.safetensors"))
    bands = sorted(Path("runs/bands").glob("*/weights.safetensors"))
    assert len(bands) == 3
    for path in bands:
        assert read_header(path).scale == 4
        torch.testing.assert_close(read_tensors(path), base, atol=0.01, rtol=0)

    clean, coded = (read_json(Path("reports", name, "scores.json")) for name in ("clean", "qp"))
    assert [len(row.clips) for row in clean.methods] == [6] * 4
    assert len(coded.curves()) == 1
    assert "BD-rate" in Path("reports/qp/scores.md").read_text("utf-8")
    assert "Per QP &" in Path("reports/qp/scores.tex").read_text("utf-8")
