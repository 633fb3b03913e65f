"""A result as a fragment of HTML, for a notebook."""

from collections.abc import Iterable
from html import escape

from vrsql.analyses.result import Result
from vrsql.report.kinds import view_of


def as_html(result: Result) -> str:
    view = view_of(result)
    parts = [_each("h4", [view.title]), _each("p", view.facts)]
    for table in view.tables:
        rows = [_each("th", table.headers), *(_each("td", row) for row in table.rows)]
        body = "".join(f"<tr>{row}</tr>" for row in rows)
        parts.append(f"<table>{_each('caption', [table.title])}{body}</table>")
        parts.append(_each("p", table.gains + table.remarks))
    parts.append(_each("p", [f"Note: {note}" for note in result.notes]))
    parts.append(_each("p", [f"Warning: {warning}" for warning in result.warnings]))
    return f"<div>{''.join(parts)}</div>"


def _each(tag: str, texts: Iterable[str]) -> str:
    return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)
