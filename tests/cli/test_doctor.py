import json

import pytest
import torch

from vsr.api.list_methods import list_methods
from vsr.cli.diagnostics import findings as doctor
from vsr.cli.diagnostics import self_test
from vsr.cli.main import main
from vsr.ops.cpu import warp_kernels


@pytest.fixture(autouse=True)
def _briefly(monkeypatch):
    monkeypatch.setattr(self_test, "_TIMED_SECONDS", 0.01)


def test_it_tests_every_family_and_passes_here(capsys):
    assert main(["doctor", "--device", "cpu", "--size", "48x32", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    (cpu,) = found["devices"]
    checks = [each["name"] for each in cpu["checks"]]
    families = {each.name: each.family for each in list_methods()}
    assert {families[name] for name in checks[:-2]} == set(families.values())
    assert checks[-2:] == ["training", "fast on 48x32"]
    assert found["versions"]["torch"] == torch.__version__ and found["encoders"]["h264"] is None


def test_a_wrong_result_and_an_error_are_both_findings(monkeypatch, capsys):
    monkeypatch.setattr(doctor, "TESTED_METHODS", ("bicubic", "fast"))
    monkeypatch.setattr(warp_kernels, "blocks", lambda source, flow, out, adjoint: out.fill(0.5))
    monkeypatch.setattr(self_test, "gradient_agreement", lambda device: 1 / 0)
    assert main(["doctor", "--device", "cpu", "--size", "48x32"]) == 1
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()[-4:]]
    assert lines[0].startswith("ok bicubic") and lines[1].startswith("FAILED fast agrees to")
    assert lines[2] == "FAILED training ZeroDivisionError: division by zero"


def test_it_says_why_a_gpu_is_unusable(monkeypatch, capsys):
    monkeypatch.setattr(doctor, "listed_gpus", lambda: [torch.device("cuda", 99)])
    assert main(["doctor", "--no-test"]) == 0
    assert "cuda:99 cannot be used (" in capsys.readouterr().out


@pytest.mark.parametrize("flags", [["--size", "99999x99999"], ["--size", "big"], ["--device", "x"]])
def test_a_bad_flag_gets_one_line(flags, capsys):
    assert main(["doctor", *flags]) == 2
    assert len(capsys.readouterr().err.splitlines()) == 1
