"""The report: one HTML file that loads nothing and runs nothing."""

import base64
from collections.abc import Iterator, Mapping
from html import escape

from tcgen._base.text import printable
from tcgen._base.version import VERSION

from . import plots
from .pages import Cell, Page, Table

_MOST_PANELS = 24
_MOST_SOURCE = 200_000
_MOST_SHOWN, _MOST_ROWS, _MOST_COLUMNS = 6, 30, 14

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.5 system-ui, Roboto, Arial, sans-serif; color: #1b2533; margin: 0 auto;
  padding: 36px 28px; max-width: 1200px }
h1 { font-size: 26px; margin: 0; overflow-wrap: anywhere }
h2, summary { font-size: 17px; font-weight: 600; margin: 30px 0 8px }
summary { cursor: pointer }
.facts, .note, footer { color: #5b6879 }
.facts { margin: 2px 0 20px }
.warning { background: #fff6e0; border-left: 3px solid #d99000; padding: 8px 12px }
.wide { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: 14px }
th, td { padding: 5px 11px; border-bottom: 1px solid #e3e8ef; text-align: right; vertical-align: top }
thead th { color: #5b6879; border-bottom-color: #b8c2cf; font-weight: 500 }
.label { text-align: left }
.plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 400px), 1fr)); gap: 12px }
img { max-width: 100%; break-inside: avoid }
pre { background: #f5f7fa; padding: 14px; border-radius: 6px; font-size: 13px; white-space: pre-wrap;
  overflow-wrap: anywhere; tab-size: 4 }
footer { margin-top: 36px; font-size: 13px }
"""


def to_html(
    page: Page, source: str = "", diagram: str = "", parameters: Mapping[str, object] | None = None
) -> str:
    """The report on a model with this `source` text. `diagram` is an SVG drawing of it."""
    values = ", ".join(f"{name} = {value}" for name, value in (parameters or {}).items())
    main = page.tables[: 1 + any(table.title == "Measures" for table in page.tables[1:2])]
    lines = [
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{_text(page.model)}</title>\n<style>{_STYLE}</style>",
        f"<h1>{_text(page.model)}</h1>",
        f'<p class="facts">{_text(" · ".join(page.facts))}{f"<br>{_text(values)}" * bool(values)}</p>',
        *(f'<p class="warning">{_text(warning)}</p>' for warning in page.warnings),
        *([f"<p>{_image(diagram.encode(), 'the model')}</p>"] if diagram else []),
        *([f"<pre>{_text(page.text)}</pre>"] if page.text else []),
        *(line for table in main for line in _table(table, is_open=True)),
        *(f'<p class="note">{_text(note)}</p>' for note in page.notes),
        *_plots(page),
        *(line for table in page.tables[len(main) :] for line in _table(table, is_open=False)),
    ]
    if source:
        shown = source[:_MOST_SOURCE] + "\n…" * (len(source) > _MOST_SOURCE)
        lines.append(f"<h2>Model</h2>\n<pre>{_text(shown.expandtabs(4))}</pre>")
    return "\n".join([*lines, f"<footer>tcgen {VERSION}</footer>\n</html>\n"])


def fragment(page: Page) -> str:
    """The facts, the warnings and the first rows of the tables, in the style of whatever page takes them."""
    lines = [f"<div><p><b>{_text(page.model)}</b>: {_text(' · '.join(page.facts))}</p>"]
    lines += [f"<p>⚠ {_text(warning)}</p>" for warning in page.warnings[:_MOST_SHOWN]]
    for number, table in enumerate(page.tables[:_MOST_SHOWN]):
        rows = [[Cell(each.text) for each in row[:_MOST_COLUMNS]] for row in table.rows[:_MOST_ROWS]]
        cut = len(rows) < len(table.rows) or len(table.header) > _MOST_COLUMNS
        title = table.title + " (a part; to_pandas() has all)" * cut
        is_open = not number or table.title == "Measures"
        lines += _table(Table(title, table.header[:_MOST_COLUMNS], rows, table.labels), is_open)
    return "\n".join([*lines, "</div>"])


def model_fragment(name: str, parameters: Mapping[str, object], diagram: str) -> str:
    values = ", ".join(f"{each} = {value}" for each, value in parameters.items())
    picture = _image(diagram.encode(), "the model") * bool(diagram)
    return f"<div><p><b>{_text(name)}</b>{_text(f': {values}') * bool(values)}</p>{picture}</div>"


def _text(text: str) -> str:
    return escape(printable(text))


def _image(svg: bytes, name: str) -> str:
    """Embed an SVG as an image, so that it can neither run a script nor share identifiers."""
    return f'<img alt="{_text(name)}" src="data:image/svg+xml;base64,{base64.b64encode(svg).decode()}">'


def _table(table: Table, is_open: bool) -> Iterator[str]:
    def tag(name: str, column: int, cell: Cell) -> str:
        look = ' class="label"' * (column < table.labels)
        interval = f' title="{_text(cell.interval)}"' * bool(cell.interval)
        return f"<{name}{look}{interval}>{_text(cell.text)}</{name}>"

    state = " open" * is_open
    yield f"<details{state}><summary>{_text(table.title)}</summary>"
    header = "".join(tag("th", column, Cell(name)) for column, name in enumerate(table.header))
    yield f'<div class="wide"><table><thead><tr>{header}</tr></thead><tbody>'
    for row in table.rows:
        yield f"<tr>{''.join(tag('td', column, cell) for column, cell in enumerate(row))}</tr>"
    yield "</tbody></table></div></details>"


def _plots(page: Page) -> Iterator[str]:
    if not page.panels:
        return
    yield '<h2>Plots</h2>\n<div class="plots">'
    for panel in page.panels[:_MOST_PANELS]:
        yield _image(plots.render([panel], "svg"), panel.title)
    yield "</div>"
    if len(page.panels) > _MOST_PANELS:
        yield f'<p class="note">These are the first {_MOST_PANELS} of {len(page.panels)} plots.</p>'
