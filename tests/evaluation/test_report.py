import csv
import json

import numpy as np
import pytest

import vsr
from tests.browser import Page, needs_browser, seen_in_browser
from tests.helpers import moving_luma, write_luma_video
from vsr.cli.main import main
from vsr.errors import OutputError
from vsr.evaluation.scores_file import as_json
from vsr.evaluation.trial import Trial
from vsr.methods.recurrent import Recurrent

AWKWARD = '=SUM(1) <b onclick="x">$a_$ & é'


@pytest.fixture
def footage(tmp_path):
    (folder := tmp_path / "footage").mkdir()
    for seed, name in enumerate(["plain", AWKWARD]):
        write_luma_video(folder / f"{name}.mkv", moving_luma(4, seed=seed))
    return folder


def read_csv(folder):
    with (folder / "scores.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_the_files_agree_work_offline_and_keep_names_as_text(footage, tmp_path):
    result = vsr.evaluate(footage, ["fast"], scale=4, report=tmp_path / "report")
    page = Page((tmp_path / "report/index.html").read_text("utf-8"))
    assert f"{result['fast'].psnr:.2f}" in page.text and result.protocol in page.text
    assert f"{result['fast'].psnr - result['bicubic'].psnr:+.2f}" in page.text
    assert "Published: Makansi" in page.text and "Not measured here" in page.text
    assert AWKWARD in page.text and "b" not in dict(page.tags)
    links = {attributes.get(key) for _, attributes in page.tags for key in ("src", "href")} - {None}
    assert {link for link in links if not link.startswith("data:")} == {
        f"scores.{kind}" for kind in ("csv", "json", "md", "tex")
    }

    assert json.loads((tmp_path / "report/scores.json").read_text()) == as_json(result)
    rows = {(row["method"], row["clip"]): row for row in read_csv(tmp_path / "report")}
    assert float(rows["fast", f"'{AWKWARD}"]["psnr"]) == result["fast"].clips[AWKWARD].psnr


@needs_browser
def test_the_slider_works_in_a_browser(footage, tmp_path):
    vsr.evaluate(footage / "plain.mkv", ["fast"], report=tmp_path)
    user = """<script>addEventListener("load", () => {
      const [left, right] = document.querySelectorAll("select"), seen = {};
      const picture = document.querySelector(".pictures img + img"), first = picture.src;
      seen.start = [left.selectedOptions[0].text, right.selectedOptions[0].text];
      seen.broken = [...document.images].filter((image) => !image.naturalWidth).length;
      const slider = document.querySelector("input");
      slider.value = 20;
      right.selectedIndex = 2;
      slider.dispatchEvent(new Event("input", {bubbles: true}));
      seen.clip = getComputedStyle(picture).clipPath;
      seen.changed = picture.src !== first;
      document.body.dataset.seen = JSON.stringify(seen);
    })</script>"""
    assert seen_in_browser(tmp_path / "index.html", user) == {
        "start": ["bicubic", "fast"],
        "broken": 0,
        "clip": "inset(0px 0px 0px 20%)",
        "changed": True,
    }


def test_a_failing_method_gets_a_row_that_says_why(footage, tmp_path, monkeypatch):
    def out_of_memory(*_):
        raise RuntimeError("out of memory")

    monkeypatch.setattr(Recurrent, "forward", out_of_memory)
    result = vsr.evaluate(footage, ["fast", "lanczos"], report=tmp_path)
    assert len(result["lanczos"].clips) == 2 and "out of memory" in result["fast"].error
    assert "RuntimeError: out of memory" in (tmp_path / "index.html").read_text("utf-8")


def test_a_method_without_weights_gets_a_row_that_says_why(footage, capsys):
    assert main(["evaluate", str(footage), "--scale", "8"]) == 0
    assert "No score for fast: fast has no weights for x8" in capsys.readouterr().out
    assert main(["evaluate", str(footage), "--scale", "8", "--method", "fast"]) == 2


def test_an_interrupted_run_keeps_its_finished_rows(footage, tmp_path, monkeypatch):
    original, calls = Trial.score, iter(range(3))

    def score_three(*arguments):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return original(*arguments)

    monkeypatch.setattr(Trial, "score", score_three)
    assert main(["evaluate", str(footage), "--method", "lanczos", "--report", str(tmp_path)]) == 130
    assert [bool(row["psnr"]) for row in read_csv(tmp_path)] == [True, True, True, False]
    bicubic, lanczos = json.loads((tmp_path / "scores.json").read_text())["methods"]
    assert "psnr" in bicubic and "psnr" not in lanczos  # a mean of fewer clips would mislead
    assert "the run was stopped first" in (tmp_path / "index.html").read_text("utf-8")


def test_someone_elses_page_is_not_replaced(footage, tmp_path):
    (tmp_path / "index.html").write_text("my site")
    with pytest.raises(OutputError, match="not a vsr report"):
        vsr.evaluate(footage, report=tmp_path)


def test_saved_inputs_give_the_same_scores_as_pairs(footage, tmp_path):
    first = vsr.evaluate(
        footage, "lanczos", scale=4, degradation="h264", save_inputs=tmp_path / "small"
    )
    again = vsr.evaluate(footage, "lanczos", inputs=tmp_path / "small")
    assert again.scale == 4 and again["lanczos"].psnr == first["lanczos"].psnr
    assert "given input clips" in again.protocol


def test_scores_another_tools_output(tmp_path):
    truth = moving_luma(4).clip(16, 235)
    reference = write_luma_video(tmp_path / "reference.mkv", truth)
    offsets = {"steady": [4, 4, 4, 4], "blinking": [4, -4, 4, -4]}
    files = {
        name: write_luma_video(
            tmp_path / f"{name}.mkv", (truth + np.reshape(steps, (4, 1, 1))).astype(np.uint8)
        )
        for name, steps in offsets.items()
    }
    files["short"] = write_luma_video(tmp_path / "short.mkv", moving_luma(3))
    files["long"] = write_luma_video(tmp_path / "long.mkv", moving_luma(5))
    files["small"] = write_luma_video(tmp_path / "small.mkv", moving_luma(4, (32, 48)))
    result = vsr.evaluate(reference, "bicubic", results=files)
    for name, flicker in (("steady", 0), ("blinking", 8)):
        assert result[name].psnr == pytest.approx(20 * np.log10(255 / 4), abs=0.05)
        assert result[name].flicker == pytest.approx(flicker, abs=0.2)
        assert result[name].seconds_per_frame is None
    assert "has 3 frames, but its reference has 4" in result["short"].error
    assert "has 5 frames" in result["long"].error
    assert "is 48x32, but its reference needs 96x64" in result["small"].error


def test_one_method_can_be_compared_with_itself(footage):
    variants = ["fast:weights=general", "fast:weights=bicubic", "fast:weights=bicubic,flow=zero"]
    result = vsr.evaluate(footage, variants, scale=4)
    assert len({result[name].psnr for name in variants}) == 3
