import csv
import io
import re
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

import ensemble_annealing as ea
from ensemble_annealing_explorer import Explorer, export_html
from ensemble_annealing_explorer.figures.chart import Axis, Chart
from ensemble_annealing_explorer.figures.marks import Band, Line
from ensemble_annealing_explorer.figures.table import as_csv

SMALL = """
import math
from ensemble_annealing_explorer import Explorer
explorer = Explorer(size=6, divergence=0.3)
explorer.experiment.pace, explorer.experiment.tempering.exchanges = math.inf, 300
explorer.servable()
"""


def rows(text):
    return list(csv.reader(io.StringIO(text.removeprefix("\ufeff"))))[1:]


def saved(page, button):
    with page.expect_download() as download:
        button.press("Enter")
    return download.value.path()


def test_a_table_keeps_every_digit_and_names_stay_text():
    marks = [Line(([1, 2], [-1 / 3, np.nan]), label='=SUM("a,b")'), Band(([1], [2], [3]), name="b")]
    assert rows(as_csv([Chart(Axis("@x", 0, 1), Axis("β", 0, 1), marks)])) == [
        ['\'=SUM("a,b")', "'@x", "β", "1.0", repr(-1 / 3)],
        ["b, lower", "'@x", "β", "1.0", "2.0"],
        ["b, upper", "'@x", "β", "1.0", "3.0"],
    ]


def test_an_export_needs_a_finished_run_and_a_place(tmp_path):
    with pytest.raises(ValueError, match="has finished"):
        export_html(Explorer(), tmp_path / "run.html")
    with pytest.raises(ValueError, match="must be a Run"):
        export_html("run.nc", tmp_path / "run.html")
    with pytest.raises(ValueError, match="folder that exists"):
        export_html(Explorer(), tmp_path / "nowhere" / "run.html")
    assert not list(tmp_path.iterdir())


def test_a_stored_run_of_continuous_states_exports_too(visit, tmp_path):
    export_html(ea.anneal(ea.Oscillator(2), divergence=1, seed=1), path := tmp_path / "run.html")
    replay = visit(path.as_uri())
    expect(replay.page.get_by_role("slider")).to_be_enabled()
    expect(replay.page.locator(".sketch canvas")).to_be_visible()


@pytest.mark.slow
def test_an_export_replays_from_a_file_and_shows_text_as_text(visit, until, tmp_path):
    explorer, warning = Explorer(size=6, divergence=0.3), "</script><b>bold</b>"
    run = explorer.wait()
    explorer.experiment.source.job.result = replace(run, warnings=[warning])
    export_html(explorer, path := tmp_path / "run.html")
    assert path.stat().st_size < 2e6
    replay, last = visit(path.as_uri()), str(len(run.schedule) - 1)
    expect(replay.fact("ensemble")).to_have_text(last)
    expect(replay.page.locator(".banner")).to_contain_text(warning)
    expect(replay.page.locator(".tiles canvas")).to_have_count(10)
    expect(replay.page.locator(".charts .bk-Figure")).to_have_count(6)
    figures = replay.page.locator(".charts").all()
    ends = [figure.screenshot() for figure in figures]
    replay.page.get_by_role("slider").fill("2")
    expect(replay.fact("β")).to_have_text(f"{run.schedule['beta'][2]:#.3g}")
    assert len(figures) == 4
    until(lambda: all(f.screenshot() != end for f, end in zip(figures, ends, strict=True)))
    replay.press("Play")
    expect(replay.fact("ensemble")).to_have_text(last)


@pytest.mark.slow
def test_temper_pin_and_save_on_the_page(serve, visit):
    explorer = visit(serve(SMALL))
    page = explorer.page
    explorer.expect_state("Finished")
    assert "<title>Ensemble" in saved(page, page.get_by_text("Save as HTML")).read_text("utf-8")
    spins = saved(page, page.get_by_label("Save the data of “Walkers”"))
    assert set(np.loadtxt(spins, delimiter=",", skiprows=1)[:, -1]) <= {-1, 1}
    tiles = np.array(Image.open(saved(page, page.get_by_label("Save a picture of “Walkers”"))))
    down, up = (
        (tiles[..., :3] == rgb).all(axis=2).mean() for rgb in [(43, 58, 85), (223, 230, 240)]
    )
    assert down + up > 0.3

    explorer.open_tab("Tempering")
    explorer.type("or replicas", 5)
    expect(explorer.fact("replicas")).to_have_text("5")
    explorer.press("Try ladder")
    expect(explorer.fact("exchanges")).to_have_text("300")
    assert np.loadtxt(saved(page, page.get_by_text("Save ladder"))).shape == (5, 2)
    table = saved(page, page.get_by_label("Save the data of “Swap rates”")).read_text("utf-8")
    assert [row[0] for row in rows(table)].count("measured") == 4
    picture = Image.open(saved(page, page.get_by_label("Save a picture of “The ladder”")))
    pixels = np.array(picture.convert("RGB"))
    assert (pixels[0, 0] == 255).all()
    assert (pixels[120:] == (0x0A, 0xA2, 0xA8)).all(axis=2).sum() > 100  # the heat capacity

    explorer.open_tab("Compare")
    explorer.press("Pin this run")
    explorer.type("Step D", 0.5)
    table = page.locator(".pin-table tbody tr")
    expect(table).to_have_text([re.compile(r"^now.*D = 0\.5"), re.compile(r"^A.*D = 0\.3")])
    page.get_by_label("Remove A").click()
    expect(table).to_have_count(1)
