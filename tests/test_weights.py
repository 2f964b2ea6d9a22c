import json

import pytest
import torch
from safetensors.torch import save_file

import vsr
from vsr.errors import VsrError, WeightsError
from vsr.weights import WeightsHeader, read_header, read_tensors, save_weights


def file_with(tmp_path, **header):
    path = tmp_path / "w.safetensors"
    values = {"format_version": 1, "method": "fast", "scale": 2} | header
    save_file({"a": torch.ones(1)}, path, metadata={"vsr": json.dumps(values)})
    return path


def test_round_trip_in_half_precision(tmp_path):
    header = WeightsHeader(method="fast", scale=4, settings={"blocks": 2}, recipe={"steps": 3})
    tensors = {"weight": torch.rand(3, 4).T, "count": torch.tensor([70001])}
    save_weights(tmp_path / "w", tensors, header, half=True)
    assert read_header(tmp_path / "w") == header
    torch.testing.assert_close(read_tensors(tmp_path / "w"), tensors, atol=5e-4, rtol=0)


@pytest.mark.parametrize("content", [b"", b"not weights at all", b"\x02\0\0\0\0\0\0\0{}"])
def test_other_files_are_refused(tmp_path, content):
    (tmp_path / "w").write_bytes(content)
    with pytest.raises(WeightsError, match="not a vsr weight file"):
        read_header(tmp_path / "w")


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    with pytest.raises(WeightsError, match="newer vsr"):
        read_header(file_with(tmp_path, format_version=99))


def test_nan_is_refused(tmp_path):
    save_weights(
        tmp_path / "w", {"a": torch.tensor([torch.nan])}, WeightsHeader(method="m", scale=2)
    )
    with pytest.raises(WeightsError, match="NaN"):
        read_tensors(tmp_path / "w")


@pytest.mark.parametrize("route", ["method", "flow", "settings", "flow_settings"])
def test_a_file_cannot_choose_code_to_run(tmp_path, monkeypatch, route):
    marker = tmp_path / "imported"
    (tmp_path / "planted.py").write_text(f"open({str(marker)!r}, 'w').close()\nclass Thing: pass")
    (tmp_path / "planted.yaml").write_text("_target_: planted.Thing")
    monkeypatch.syspath_prepend(tmp_path)
    value = {"_target_": "planted.Thing"} if "settings" in route else str(tmp_path / "planted.yaml")
    with pytest.raises(VsrError):
        vsr.load(weights=file_with(tmp_path, **{route: value}))
    assert not marker.exists()
