"""A folder with an evaluation as a web page that works offline, and as files for other programs."""

from vsr.evaluation.report.files import write_report
from vsr.evaluation.scores_file import read_json

__all__ = ["read_json", "write_report"]
