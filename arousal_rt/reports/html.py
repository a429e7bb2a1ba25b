"""Building blocks of self-contained HTML reports. Every plain string is escaped, so text stays text."""

import base64
import html
import io
import math
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from arousal_rt import __version__
from arousal_rt.core.files import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#222222")
"""Okabe and Ito's palette, which colour-blind readers can tell apart. Plots cycle through it."""
MARKERS = "os^DvPX"
"""A shape for each colour, so that colour is never the only cue."""

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { max-width: 64rem; margin: 3rem auto; padding: 0 1.5rem; color: #1c2430; background: #fff;
  font: 16px/1.55 system-ui, "Segoe UI", Helvetica, Arial, sans-serif; overflow-wrap: break-word }
h1 { margin-bottom: .5rem; font-size: 2rem; line-height: 1.2 }
h2 { margin-top: 2.75rem; padding-bottom: .3rem; border-bottom: 1px solid #d5dbe3 }
h3 { margin: 1.75rem 0 .5rem }
figure { margin: 1.25rem 0; overflow-x: auto; break-inside: avoid }
img { display: block; max-width: 100% }
figcaption, footer { margin-top: .4rem; color: #566273; font-size: .875rem }
small { color: #566273 }
footer { margin-top: 3rem }
table { width: 100%; border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums }
th, td { padding: .4rem .45rem; border-bottom: 1px solid #e4e8ee; text-align: left; vertical-align: top }
th { border-bottom: 2px solid #b8c1cd; vertical-align: bottom }
.number { text-align: right }
td.number { white-space: nowrap }
td:first-child:not(.number) { min-width: 6.5em }
aside { margin: 1rem 0; padding: .7rem 1rem; border-left: 4px solid #e69f00; background: #fdf5e4 }
summary { margin: .5rem 0; cursor: pointer; font-weight: 600 }
pre { padding: 1rem; overflow-x: auto; background: #f4f6f9; font-size: .8rem }
"""
_PLOT_STYLE = {
    "font.size": 9.5,
    "font.sans-serif": ["Arial", "Helvetica", "Liberation Sans", "DejaVu Sans"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#8792a2",
    "axes.titlesize": 10.5,
    "axes.titlelocation": "left",
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "grid.color": "#e4e8ee",
    "legend.frameon": False,
    "svg.fonttype": "none",  # the browser draws the text, so every script has its glyphs
    "svg.hashsalt": "arousal-rt",
}


class Html(str):
    """Markup that is already safe."""


def element(tag: str, *children: str, **attributes: str) -> Html:
    """Any element, such as `element("p", "text")`. Write `class_` for class. An `aside` is a warning box."""
    pairs = "".join(f' {name.rstrip("_")}="{html.escape(value)}"' for name, value in attributes.items())
    inner = "".join(child if isinstance(child, Html) else html.escape(child) for child in children)
    return Html(f"<{tag}{pairs}>" + ("" if tag in ("img", "meta") else f"{inner}</{tag}>"))


def section(title: str, *parts: str) -> Html:
    """A heading and its parts. A plain string becomes a paragraph."""
    return element("section", element("h2", title), *_paragraphs(parts))


def table(
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    caption: str = "",
    decimals: Mapping[str, int] | None = None,
) -> Html:
    """Columns of numbers are set right, and None or NaN is a dash.

    Floats show three significant digits, unless `decimals` names their column.
    """
    body = list(rows)
    kinds = ["number" if any(isinstance(row[i], Real) for row in body) else "" for i in range(len(header))]

    def line(tag: str, cells: Sequence[object]) -> Html:
        texts = (_cell(cell, (decimals or {}).get(name)) for cell, name in zip(cells, header, strict=True))
        return element("tr", *(element(tag, t, class_=kind) for t, kind in zip(texts, kinds, strict=True)))

    lines = (line("td", row) for row in body)
    return _captioned(element("table", element("thead", line("th", header)), *lines), caption)


def figure(draw: Callable[["Figure"], object], caption: str, size: tuple[float, float] = (9.6, 3.2)) -> Html:
    """Call `draw` on a new, styled matplotlib figure of `size` inches, and embed the result as SVG."""
    import matplotlib
    from matplotlib.figure import Figure
    from matplotlib.rcsetup import cycler

    style: Any = _PLOT_STYLE | {"axes.prop_cycle": cycler(color=COLOURS)}
    image = io.BytesIO()
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        canvas = Figure(figsize=size, layout="constrained")
        draw(canvas)
        canvas.savefig(image, format="svg", dpi=150, metadata={"Date": None, "Creator": None})
    source = "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
    return _captioned(element("img", src=source, alt=caption), caption)


def plot_text(text: str, limit: int = 40) -> str:
    """Users' text as a short label that matplotlib will not read as a formula."""
    short = text if len(text) <= limit else text[: limit - 1] + "…"
    return "".join(letter if letter.isprintable() else " " for letter in short).replace("$", r"\$")


def write_report(path: Path, title: str, *parts: str) -> None:
    """Write a page that needs no other file and runs no script. A plain string becomes a paragraph."""
    head = element(
        "head",
        element("meta", charset="utf-8"),
        element("meta", name="viewport", content="width=device-width, initial-scale=1"),
        element("meta", **{"http-equiv": "Content-Security-Policy", "content": _POLICY}),
        element("title", title),
        element("style", Html(_STYLE)),
    )
    footer = element("footer", f"Made by arousal-rt {__version__}, a research tool and no medical device.")
    body = element("body", element("main", element("h1", title), *_paragraphs(parts)), footer)
    with replacing(path) as scratch:
        page = "<!doctype html>\n" + element("html", head, body, lang="en")
        scratch.write_text(page, encoding="utf-8", errors="replace")


def _paragraphs(parts: Iterable[str]) -> list[Html]:
    return [part if isinstance(part, Html) else element("p", part) for part in parts if part]


def _captioned(content: Html, caption: str) -> Html:
    return element("figure", content, element("figcaption", caption) if caption else "")


def _cell(value: object, decimals: int | None) -> str:
    if value is None or (isinstance(value, Real) and math.isnan(value)):
        return "–"
    if isinstance(value, Real) and not isinstance(value, Integral):
        if decimals is not None:
            return f"{float(value):z.{decimals}f}"
        return f"{float(value):.0f}" if abs(float(value)) >= 99.95 else f"{float(value):#.3g}"
    return value if isinstance(value, str) else str(value)
