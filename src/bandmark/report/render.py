"""Fill the page's templates."""

from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from bandmark.result import Result

_PAGE = Path(__file__).with_name("page")


def render_report(result: Result) -> str:
    """The whole report, as HTML."""
    templates = Environment(
        loader=FileSystemLoader(_PAGE), autoescape=True, undefined=StrictUndefined
    )
    return templates.get_template("report.html").render(result=result)
