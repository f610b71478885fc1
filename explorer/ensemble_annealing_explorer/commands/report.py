"""One HTML file with the summary, the warnings and the plots. It asks no host for anything."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib.resources import files
from typing import Any

import pandas as pd
from bokeh.embed import components
from bokeh.resources import Resources

from ..figures.as_bokeh import filled
from ..figures.as_data import legend_of
from ..figures.chart import Chart, Figure
from ..figures.tables import Tables, figures_of
from .summary import Summary, summary_rows

POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:"
STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1d232b; background: #fff; margin: 2rem auto;
       max-width: 70rem; padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.6rem }
h2 { font-size: 1.1rem; margin: 0 0 .3rem }
th { text-align: left; vertical-align: top; padding-right: 2rem; white-space: nowrap }
aside { background: #fff4dc; border-left: 4px solid #f5a614; padding: .7rem 1rem; margin: 1rem 0 }
aside ul { margin: 0; padding-left: 1.2rem }
main { display: grid; gap: 2rem; margin: 2rem 0;
       grid-template-columns: repeat(auto-fill, minmax(min(26rem, 100%), 1fr)) }
figure { margin: 0; min-width: 0; display: grid; grid: subgrid / 100%; grid-row: span 3; gap: 0 }
figure > div { height: 300px }
h2 small { display: inline-block; margin-left: .8rem; font-size: .8rem; font-weight: 400 }
h2 .scale { display: inline-block; width: 4rem; height: .7rem }
h2 .symbol { -webkit-text-stroke: .6px #1d232b }
main:has(.scale) figure > div { height: 360px }
figcaption, footer { color: #58606b; font-size: .9rem }
"""
SYMBOLS = {"line": "━", "small": "∘", "circle": "●", "triangle": "▲", "diamond": "◆"}


def report(summary: Summary, tables: Mapping[str, pd.DataFrame]) -> str:
    with_pv = summary.get("energy") == "U + pV"
    subject = Tables(tables, summary["unit"], summary["unit"] != "reduced", with_pv)
    shown = [(figure, figure.charts(subject)) for figure in figures_of(subject)]
    constant = " ln g, ln Z and S are known up to a constant." * (summary["method"] == "reweight")
    return page(summary["system"], summary_rows(summary), shown, summary, constant)


def page(
    title: str,
    facts: Iterable[tuple[str, str]],
    shown: Sequence[tuple[Figure, Sequence[Chart]]],
    summary: Summary,
    footnote: str = "",
) -> str:
    """`summary` gives the warnings and the version, and any notes and ladder."""
    script, places = components([filled(charts) for _, charts in shown])
    figures = "".join(
        f"<figure><h2>{escape(figure.title)}{_legend(legend_of(charts))}</h2><div>{place}</div>"
        f"<figcaption>{escape(figure.explanation)}</figcaption></figure>"
        for (figure, charts), place in zip(shown, places, strict=True)
    )
    pointer = (files("ensemble_annealing_assets") / "scripts" / "pointer.js").read_text("utf-8")
    rows = "".join(f"<tr><th>{label}</th><td>{escape(text)}</td></tr>" for label, text in facts)
    items = "".join(f"<li>{escape(message)}</li>" for message in summary["warnings"])
    notes = "".join(f"<li>{escape(note)}</li>" for note in summary.get("notes", ()))
    title = escape(title)
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<title>{title}</title>
<style>{STYLE}</style>
{Resources(mode="inline", components=["bokeh"]).render_js()}
</head>
<body>
<h1>{title}</h1>
{f"<aside><h2>Warnings</h2><ul>{items}</ul></aside>" if items else ""}
<table>{rows}</table>
<main>{figures}</main>
{f"<h2>Notes</h2><ul>{notes}</ul>" if notes else ""}
{_ladder(summary)}
<footer>A ± is one standard error, and a band reaches two to either side.{footnote}
By ensemble-annealing {summary["version"]}.</footer>
{script}
<script type="module">{pointer}
document.querySelectorAll("figure").forEach((box) => followPointer(box, () => plotsIn(box)))
</script>
</body>
</html>
"""


def _legend(keys: list[dict[str, Any]]) -> str:
    return "".join(f"<small>{_swatch(key)} {escape(key['label'])}</small>" for key in keys)


def _swatch(key: dict[str, Any]) -> str:
    (shape, *marker), colours = key["shape"].split(), key["colours"]
    if shape == "scale":
        gradient = f"linear-gradient(90deg, {', '.join(colours)})"
        return f'<span class="scale" style="background: {gradient}"></span>'
    style = f"color: {colours[0]}; opacity: {0.3 if shape == 'band' else 1}"
    symbol = SYMBOLS.get(marker[0] if marker else shape, "■")
    return f'<span class="{shape}" style="{style}">{symbol}</span>'


def _ladder(summary: Summary) -> str:
    if not (ladder := summary.get("ladder")):
        return ""
    kelvin = summary["unit"] != "reduced"
    values = sorted(ladder["temperatures" if kelvin else "betas"])
    listed = ", ".join(f"{value:.6g}" for value in values)
    return f"<h2>Suggested ladder, {'in kelvin' if kelvin else 'as β'}</h2><p>{listed}</p>"
