"""The report: one page that needs no network, in plain words first and statistics second."""

from bandmark.report.render import render_report

__all__ = ["render_report"]
