"""The tables and plots of a report, on scores that are made up."""

import re
import shutil
import subprocess
from base64 import b64decode

import numpy as np
import pytest
from markdown_it import MarkdownIt

from tests.browser import Page, needs_browser, seen_in_browser
from vsr.evaluation.report import write_report
from vsr.evaluation.results import Evaluation
from vsr.evaluation.scores import ClipScore, MethodScores
from vsr.evaluation.tables import by_clip

AWKWARD = "[a]|b_c_ *d* <i> 50% & #1 $x$ {y} \\z ~^ -- `é`"
LONG = "fast:weights=/scratch/someone/experiments/2031-04-05_ablation_of_the_flow/runs/%d,flow=zero"


def made_up(methods, clips):
    """Each method is 0.01 dB better than the one before, and as fast."""
    crop = np.zeros((12, 20), np.uint8)
    result = Evaluation(2, "bicubic", 0, "cpu", metrics=["rgb", "vmaf", "lpips"])
    result.clips = dict.fromkeys(clips, crop)
    for rank, name in enumerate(methods):
        others = {key: [0.5 + rank] * 2 for key in result.quality_keys[2:]}
        scores = {
            clip: ClipScore([30 + n + rank / 100] * 2, [0.9] * 2, 1.0, 0.1, crop, others)
            for n, clip in enumerate(clips)
        }
        result.methods.append(MethodScores(name, name, 1_000_000, scores))
    result.set_baseline(None)
    return result


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    methods = ["bicubic", *(LONG % run for run in range(4)), AWKWARD]
    write_report(made_up(methods, [AWKWARD, "walk"]), folder)
    return folder


def test_markdown_renders_as_the_same_text_with_the_best_in_bold(report):
    html = MarkdownIt("js-default", {"html": True}).render(
        (report / "scores.md").read_text("utf-8")
    )
    table = html.split("<h3>PSNR dB by clip</h3>")[1].split("</table>")[0]
    rows = [Page(row).text.split("\n")[1:-1] for row in re.findall("(?s)<tr>(.*?)</tr>", table)]
    assert rows[0] == ["method", AWKWARD, "walk", "mean"]
    assert rows[-1] == [AWKWARD, "30.05", "31.05", "30.55"]
    assert re.findall("<strong>(.*?)</strong>", table) == rows[-1][1:]
    assert "+0.05 ± 0.00" in html and "<strong>0.5000</strong>" in html  # less LPIPS is better


def test_latex_has_the_same_figures_and_no_name_as_code(report):
    name = (
        r"{[}a{]}\textbar{}b\_c\_ {*}d{*} \textless{}i\textgreater{} 50\% \& \#1 \$x\$ \{y\} "
        r"\textbackslash{}z \textasciitilde{}\textasciicircum{} {-}{-} {`}é{`}"
    )
    lines = (report / "scores.tex").read_text("utf-8").splitlines()
    assert rf"{name} & $\mathbf{{30.05}}$ & $\mathbf{{31.05}}$ & $\mathbf{{30.55}}$ \\" in lines


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex and booktabs")
def test_latex_compiles(report):
    body = r"\usepackage{booktabs}\begin{document}\input{scores}\end{document}"
    (report / "paper.tex").write_text(r"\documentclass{article}" + body)
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    subprocess.run(command, cwd=report, check=True, timeout=120)


def test_many_clips_go_down_the_page():
    (table,) = by_clip(made_up(["a", "b"], list("0123456789")), ["psnr"])
    assert table.rows[0] == ["clip", "a", "b"] and table.rows[-1] == ["mean", "34.50", "34.51"]
    assert table.best == {(row, 2) for row in range(1, 12)}


@needs_browser
def test_long_names_push_no_column_off_the_page_and_do_not_overlap_in_a_plot(report):
    page = Page((report / "index.html").read_text("utf-8"))
    urls = [attributes["src"] for _, attributes in page.tags if attributes.get("class") == "plot"]
    plots = "".join(f"<div>{b64decode(url.partition(',')[2]).decode()}</div>" for url in urls[:2])
    user = """<script>addEventListener("load", () => {
      const seen = {texts: 0, overlaps: [], cut: []};
      for (const each of [document.documentElement, ...document.querySelectorAll(".scroll")])
        if (each.scrollWidth > each.clientWidth) seen.cut.push(each.textContent.slice(0, 40));
      for (const plot of document.querySelectorAll("svg")) {
        const texts = [...plot.querySelectorAll("text")], frame = plot.getBoundingClientRect();
        texts.forEach((text, index) => {
          const a = text.getBoundingClientRect();
          seen.texts += text.textContent.includes("fast:");
          if (a.left < frame.left || a.right > frame.right) seen.cut.push(text.textContent);
          for (const other of texts.slice(0, index)) {
            const b = other.getBoundingClientRect();
            const level = a.top < b.bottom - 3 && b.top < a.bottom - 3;
            if (level && a.left < b.right && b.left < a.right)
              seen.overlaps.push([text.textContent, other.textContent]);
          }
        });
      }
      document.body.dataset.seen = JSON.stringify(seen);
    })</script>"""
    assert seen_in_browser(report / "index.html", plots + user) == {
        "texts": 8,
        "overlaps": [],
        "cut": [],
    }
