"""Drives an exported `fast` model with onnxruntime and OpenCV alone: no torch and no vsr.

vsr export fast_x2.onnx
python examples/run_onnx.py fast_x2.onnx clip.mp4 frames_x2
"""

import json
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import cv2
import numpy as np
import onnxruntime
from numpy.typing import NDArray

Luma = NDArray[np.uint8]


def enlarge(model: str, frames: Iterable[Luma]) -> Iterator[Luma]:
    """Enlarge the limited-range luma planes of one scene."""
    session = onnxruntime.InferenceSession(model)
    about = json.loads(session.get_modelmeta().custom_metadata_map["vsr"])
    motion = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    motion.setFinestScale(0)
    motion.setPatchStride(4)
    previous = None
    for frame in frames:
        height, width = frame.shape
        if restart := previous is None:
            flow = np.zeros((height, width, 2), np.float32)
            state = [
                np.zeros((1, part["channels"], height * part["scale"], width * part["scale"]), "f")
                for part in about["state"]
            ]
        else:
            flow = motion.calc(frame, previous, None)  # type: ignore[call-overload]
        inputs = {
            "frames": frame[None, None, None].astype(np.float32) / 255,
            "flows": flow.transpose(2, 0, 1)[None, None],
            "restart": np.array(restart),
            **{f"state_{index}": part for index, part in enumerate(state)},
        }
        enlarged, *state = session.run(None, inputs)
        previous = frame
        yield (enlarged[0, 0, 0] * 255).round().clip(0, 255).astype(np.uint8)


def read_luma(video: str) -> Iterator[Luma]:
    """OpenCV decodes to full-range BGR, so this goes back to the range that videos store."""
    capture = cv2.VideoCapture(video)
    while (read := capture.read())[0]:
        grey = cv2.cvtColor(read[1], cv2.COLOR_BGR2GRAY)
        yield (16 + grey * (219 / 255)).round().astype(np.uint8)


if __name__ == "__main__":
    model_file, video_file, folder = sys.argv[1:]
    Path(folder).mkdir(exist_ok=True)
    for number, luma in enumerate(enlarge(model_file, read_luma(video_file))):
        cv2.imwrite(f"{folder}/{number:06}.png", luma)
