"""Titled tables and charts, as text for a terminal, or as one self-contained HTML page."""

import math
import textwrap
from dataclasses import dataclass, field
from html import escape

# Okabe and Ito's palette, which stays distinct with color blindness.
_COLORS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#999999", "#d55e00", "#56b4e9"]
_WIDTH, _HEIGHT, _LEFT, _TOP, _BOTTOM = 760, 260, 56, 44, 26
_STYLE = """
:root { color-scheme: light dark; font: 15px/1.5 system-ui, sans-serif }
body { max-width: 50rem; margin: 2rem auto; padding: 0 1rem }
h2 { margin: 2.2rem 0 .4rem; font-size: 1.15rem }
table { display: block; overflow-x: auto; border-collapse: collapse; margin: .8rem 0 }
td { font-variant-numeric: tabular-nums }
th, td { padding: .2rem .7rem; text-align: right; border-bottom: 1px solid #8884 }
th:first-child, td:first-child { text-align: left; padding-left: 0 }
svg { width: 100%; font-size: 12px } text { fill: currentColor } line { stroke: #8884 }
"""


@dataclass(frozen=True)
class Chart:
    """Bars: for each named series, one value per category."""

    title: str
    categories: list[str]
    series: dict[str, list[float]]
    logarithmic: bool = False


@dataclass(frozen=True)
class Section:
    title: str
    text: str = ""
    """A line for each paragraph."""
    table: list[list[str]] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)


def as_text(sections: list[Section]) -> str:
    parts = []
    for section in sections:
        text = "\n\n".join(textwrap.fill(one, 96) for one in section.text.splitlines())
        lines = [section.title, "-" * len(section.title), *text.splitlines()]
        parts.append("\n".join([*lines, *aligned(section.table)]))
    return "\n\n".join(parts)


def aligned(table: list[list[str]]) -> list[str]:
    """A table as lines of text: the first column flush left, the others flush right."""
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in table
    ]


def as_html(sections: list[Section], title: str) -> str:
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style><h1>{escape(title)}</h1>\n"
        + "\n".join(map(_section, sections))
        + "</html>\n"
    )


def _section(section: Section) -> str:
    rows = "".join(
        "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>"
        for position, row in enumerate(section.table)
        for tag in ["td" if position else "th"]
    )
    charts = "".join(map(_chart, section.charts))
    text = "".join(f"<p>{escape(one)}</p>" for one in section.text.splitlines())
    return f"<h2>{escape(section.title)}</h2>{text}{charts}<table>{rows}</table>"


def _chart(chart: Chart) -> str:
    ticks = _ticks(max(max(values) for values in chart.series.values()), chart.logarithmic)
    floor = _HEIGHT - _BOTTOM

    def y(value: float) -> float:
        share = (
            math.log1p(value) / math.log1p(ticks[-1]) if chart.logarithmic else value / ticks[-1]
        )
        return floor - share * (floor - _TOP)

    shapes = [_label(0, 12, chart.title + (", log scale" if chart.logarithmic else ""), "start")]
    for tick in ticks:
        shapes.append(f'<line x1="{_LEFT}" x2="{_WIDTH}" y1="{y(tick):.1f}" y2="{y(tick):.1f}"/>')
        shapes.append(_label(_LEFT - 6, y(tick) + 4, f"{tick:g}", "end"))
    slot = (_WIDTH - _LEFT) / len(chart.categories)
    bar = 0.8 * slot / len(chart.series)
    for k, category in enumerate(chart.categories):
        shapes.append(_label(_LEFT + (k + 0.5) * slot, _HEIGHT - 8, category, "middle"))
    legend_step = min(112, (_WIDTH - _LEFT) / len(chart.series))
    for n, (name, values) in enumerate(chart.series.items()):
        if len(chart.series) > 1:
            shapes.append(_box(_LEFT + legend_step * n, 22, 10, 10, n, name))
            shapes.append(_label(_LEFT + legend_step * n + 15, 31, name, "start"))
        for k, value in enumerate(values):
            left = _LEFT + (k + 0.1) * slot + n * bar
            shapes.append(
                _box(left, y(value), bar - 1, floor - y(value), n, f"{name}: {value:.4g}")
            )
    return (
        f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{escape(chart.title)}">'
        f"{''.join(shapes)}</svg>"
    )


def _ticks(top: float, logarithmic: bool) -> list[float]:
    top = top or 1
    if logarithmic:
        return [10.0**power for power in range(math.ceil(math.log10(top)) + 1)]
    unit = 10.0 ** math.floor(math.log10(top / 5))
    step = next(unit * factor for factor in (1, 2, 5, 10) if 6 * unit * factor >= top)
    return [step * k for k in range(math.ceil(top / step) + 1)]


def _label(x: float, y: float, text: str, anchor: str) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>'


def _box(x: float, y: float, width: float, height: float, series: int, tip: str) -> str:
    return (
        f'<rect x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}" '
        f'fill="{_COLORS[series]}"><title>{escape(tip)}</title></rect>'
    )
