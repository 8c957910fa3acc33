"""One HTML file that holds all that it needs, and may load nothing else."""

import base64
import hashlib
import json
import sys
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import lru_cache
from html import escape
from pathlib import Path

from indoor_loc.evaluation.page.packing import deflated
from indoor_loc.recordings.output import atomic_write

NO_PLOTLY = (
    "The report has no plots, for want of plotly. Install it with `sudo apt install python3-plotly` "
    "or `pip install plotly`, and run this again."
)
_SHARED_SCRIPTS = "charts.js", "plan.js"
_deflated_library = lru_cache(1)(deflated)  # A fleet has a report for each agent.

Column = tuple[str, Mapping[str, str]]
"""A heading, and markup for each row that has something to show."""


def write_page(
    path: Path,
    name: str,
    summary: str,
    lead: Sequence[str],
    plots: str,
    rest: Sequence[str],
    scripts: Sequence[str],
    data: Mapping[str, object],
) -> None:
    """`lead`, `plots` and `rest` are markup, in that order. The last script draws `data` in `plots`."""
    if (library := _plotly()) is None:
        print(NO_PLOTLY, file=sys.stderr)
        plots, allowed, tail = section("No plots", paragraphs([NO_PLOTLY]), "notices"), "'none'", ""
    else:
        code = "\n".join(map(asset, (*_SHARED_SCRIPTS, *scripts, "boot.js")))
        allowed = f"{_digest(code)} {_digest(library)}"
        compact = json.dumps(data, separators=(",", ":"))
        tail = (
            f'<script type="text/plain" id="data">{deflated(compact)}</script>\n'
            f'<script type="text/plain" id="library">{_deflated_library(library)}</script>\n'
            f"<script>{code}</script>"
        )
    page = asset("page.html").format(
        scripts=allowed,
        name=escape(name),
        style=asset("page.css"),
        summary=escape(summary),
        content="\n".join((*lead, plots, *rest)),
        tail=tail,
    )
    with atomic_write(path) as file:
        file.write(page.encode(errors="replace").decode())  # A folder's name need not be valid Unicode.


def asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def section(title: str, content: str, css_class: str = "") -> str:
    return f'<section class="{css_class}"><h2>{title}</h2>{content}</section>' if content else ""


def paragraphs(lines: Iterable[str]) -> str:
    return "".join(f"<p>{escape(line)}</p>" for line in lines)


def table(names: Sequence[str], columns: Sequence[Column], at_fault: Collection[str]) -> str:
    """A row for each name. Empty columns are left out."""
    if not names:
        return ""
    columns = [column for column in columns if column[1]]
    head = "".join(f"<th>{heading}</th>" for heading, _ in columns)
    body = "".join(
        ('<tr class="fault">' if name in at_fault else "<tr>")
        + "".join(f"<td>{cells.get(name, '')}</td>" for _, cells in columns)
        + "</tr>\n"
        for name in names
    )
    return f'<div class="scroll"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'


def _plotly() -> str | None:
    """The source of plotly.js, from wherever pip or the distribution keeps it."""
    try:
        from plotly.offline import get_plotlyjs

        return str(get_plotlyjs())
    except (ImportError, OSError):
        return None


def _digest(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
