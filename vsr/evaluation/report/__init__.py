"""A folder with an evaluation as a web page that works offline, as JSON and as CSV."""

from vsr.evaluation.report.files import check_report_folder, write_json, write_report

__all__ = ["check_report_folder", "write_json", "write_report"]
