import re

import cv2

from vsr.cli.main import main
from vsr.media.read.luma import read_luma


def test_beats_lanczos_and_leaves_something_to_look_at(tmp_path, capsys):
    assert main(["demo", str(tmp_path / "new")]) == 0
    assert float(re.search(r"a gain of (\S+) dB", capsys.readouterr().out)[1]) > 0.5
    assert next(read_luma(tmp_path / "new/demo_vsr.mp4")).shape == (448, 448)
    assert cv2.imread(str(tmp_path / "new/demo_side_by_side.png")).std() > 30
