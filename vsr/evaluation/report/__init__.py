"""A folder with an evaluation as a web page that works offline, and as files for other programs."""

from vsr.evaluation.report.files import check_report_folder, write_json, write_report
from vsr.evaluation.report.reading import read_json

__all__ = ["check_report_folder", "read_json", "write_json", "write_report"]
