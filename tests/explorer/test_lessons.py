"""The lessons: their texts, what they promise, and each of them in a browser."""

import math
import re
from pathlib import Path
from urllib.parse import unquote
from xml.etree import ElementTree

import numpy as np
import pytest
from playwright.sync_api import expect

from ensemble_annealing_explorer.figures import contours, examples, steps
from ensemble_annealing_explorer.lessons.catalogue import GUIDES, LESSONS, stage
from ensemble_annealing_explorer.lessons.glossary import definitions
from ensemble_annealing_explorer.lessons.text import text_of
from ensemble_annealing_explorer.state.limits import FOR_A_ROOM, Limits
from ensemble_annealing_explorer.state.settings import Settings

NAMED = {lesson.name: lesson for lesson in LESSONS}
DOCS = Path(__file__).resolve().parents[2] / "docs"


def begin(tab, name, number=0, **changes):
    lesson = NAMED[name]
    tab.choose(lesson)
    tab.start(lesson, lesson.setups[number])
    if changes:
        tab.experiment.settings.apply(**changes)
    return tab.boards[lesson]


def finished(tab, name, number=0, **changes):
    begin(tab, name, number, **changes)
    tab.experiment.finish()
    return tab.experiment.scene()


@pytest.mark.parametrize("name", NAMED)
def test_a_text_has_its_parts_and_no_raw_tex(name):
    question, html = text_of(name)
    page = ElementTree.fromstring(f"<div>{html}</div>")
    assert question.endswith("?")
    assert [heading.text for heading in page.iter("h3")] == ["Look for", "Try"]
    assert 'display="block"' in html
    assert not re.search(r"[\\$^_{}]", "".join(page.itertext()))


@pytest.mark.parametrize("recorded", [False, True])
@pytest.mark.parametrize("name", NAMED)
def test_a_text_links_only_to_entries_of_the_glossary_and_has_a_guide(name, recorded):
    links = set(map(unquote, re.findall(r'href="([^"]*)"', text_of(name, recorded)[1])))
    assert links and links <= {f"glossary.md#{anchor}" for anchor in definitions()}
    guide = NAMED[name].guide
    assert (DOCS / f"{guide}.md").read_text("utf-8").startswith(f"# {GUIDES[guide]}\n")


def test_a_definition_needs_no_manual():
    entries = definitions()
    assert len(entries) == (DOCS / "glossary.md").read_text("utf-8").count("\n## ")
    everything = "".join(entries.values())
    links = set(map(unquote, re.findall(r'href="([^"]*)"', everything)))
    assert links and links <= {f"#{anchor}" for anchor in entries}
    assert not re.search(r"&lt;!--|\bSee\s(?!<a)", everything)


def test_no_setting_is_left_over_from_before_and_a_room_allows_all():
    used = Settings()
    for setup in (setup for lesson in LESSONS for setup in lesson.setups):
        fresh = Settings(**setup.settings)
        used.apply(**setup.settings)
        assert used.values() == fresh.values()
        Limits(**FOR_A_ROOM).check(fresh.values())
        numbers = {n: v for n, v in used.values().items() if type(v) in (int, float, type(None))}
        used.apply(ensemble=used.ensemble.title, **{n: 3 for n in numbers if n != "seed"})


def test_choosing_a_lesson_leaves_the_run_alone(tab, until):
    source = tab.experiment.source
    tab.choose(NAMED["potts"])
    tab.experiment.poll()
    assert tab.experiment.source is source
    assert [view.prepare(until(tab.experiment.scene)) for view in tab.parts[0].parts]
    assert not tab.boards


def test_each_click_uncovers_one_step_of_the_real_run(tab, until):
    stepper, experiment = begin(tab, "steps").stepper, tab.experiment
    annealer = experiment.description.annealer()
    events = list(annealer)
    for event in events[1:]:
        until(lambda index=event.index: (now := experiment.scene()) and now.index == index)
        for step in range(4):
            moment = stepper.moment(experiment.scene())
            assert (moment.scene.index, moment.step) == (event.index, step)
            *_, ahead, drawn, moved = steps.STEP_ENERGIES.charts(moment)[0].marks
            assert list(drawn.x) == [annealer.model.energy(s) for s in moment.scene.drawn.states]
            assert list(moved.x) == list(event.walker_energies) * (step >= steps.EQUILIBRATE)
            assert bool(len(ahead.x)) == (step == steps.CHOOSE and event is not events[-1])
            known = event if step >= steps.ESTIMATE else events[event.index - 1]
            estimate = steps.STEP_DENSITY.charts(moment)[0].marks[1]
            assert np.array_equal(estimate.y, known.dos.log_g)
            stepper.advance()
        if event.index < len(events) - 2:
            chosen = steps.STEP_CHOICE.charts(moment)[0].marks[-1]
            assert chosen.x == [events[event.index + 1].controls["beta"]]
            assert chosen.y == pytest.approx([0.5], rel=1e-3)


@pytest.mark.parametrize(("number", "chart"), [(0, 0), (1, 1), (2, 0)])
def test_the_oscillator_settles_on_its_formula(tab, number, chart):
    scene = finished(tab, "oscillator", number, divergence=0.1)
    formula, run = examples.STEP_SIZES.charts(scene)[chart].marks
    assert run.y[-4:] == pytest.approx(formula.y[0], rel=0.05)


@pytest.mark.slow
def test_the_stages_of_ising_reach_ever_lower(tab):
    scene = finished(tab, "ising")
    stages = [stage(tab.experiment, quarters, scene) for quarters in (1, 2, 3, 4)]
    lowest = [examples.STAGES[0].charts(subject)[0].marks[1].x[0] for subject in stages]
    assert np.diff(lowest).max() < 0
    assert lowest[-1] == -2048


@pytest.mark.slow
def test_potts_supercools_and_the_microcanonical_run_does_not(tab):
    critical, betas = math.log(1 + math.sqrt(10)), np.linspace(1.4, 1.5, 201)
    cooled = finished(tab, "potts")
    disordered = cooled.schedule["mean_energy"] > -1100
    assert cooled.schedule["beta"][disordered].max() > critical
    assert any("Two phases" in warning for warning in cooled.run.warnings)
    held = finished(tab, "potts", 1)
    peaks = [betas[scene.run.dos.heat_capacity(betas).argmax()] for scene in (cooled, held)]
    assert peaks[0] > critical > peaks[1] > critical - 0.007  # a finite lattice freezes early


@pytest.mark.slow
def test_tsallis_is_short_and_wrong_or_long_and_right(tab):
    split, whole = (finished(tab, "tsallis", number).run for number in (0, 1))
    assert len(split.schedule) < 273 / 2 < 200 < len(whole.schedule)
    assert any("Two phases" in warning for warning in split.warnings)
    exact = whole.model.exact_dos().log_z(1)
    assert abs(split.dos.log_z(1) - exact) > 10
    assert abs(whole.dos.log_z(1) - exact) < 4 * whole.dos.log_z_error(1)


def test_nested_sampling_keeps_step_and_ends_with_its_run(tab, until):
    rival, experiment = begin(tab, "nested", size=8).rival, tab.experiment
    experiment.finish()
    rival.draw(rival.prepare(experiment.scene()))
    until(lambda: rival.jobs[0].result)
    _, annealed, nested = contours.CUTOFFS.charts(rival.contours(experiment.scene()))[0].marks
    expected = 10 * 63 * math.log(2)  # N H steps, which for nested sampling vary by √(N H)
    assert annealed.x[-1] == pytest.approx(expected, rel=0.02)
    assert nested.x[-1] == pytest.approx(expected, abs=4 * math.sqrt(expected) + 30)

    experiment.settings.apply(size=64)
    experiment.poll()
    assert not rival.jobs
    rival.draw(rival.prepare(until(experiment.scene)))
    (job,) = rival.jobs
    experiment.close()
    until(lambda: job.ended)
    assert job.result is None


def pressed(button):
    button.click()
    expect(button).to_have_attribute("aria-pressed", "true")


@pytest.mark.slow
@pytest.mark.parametrize("width", [1366, 390])
def test_a_word_shows_its_definition_and_the_page_stays(serve, visit, width):
    tab = visit(f"{serve()}?size=4&tab=Lessons", width=width)
    page, box = tab.page, tab.page.get_by_role("dialog", name="Definition")
    word = page.locator("a[href$='#relative-entropy']").first
    word.press("Enter")
    expect(box.get_by_role("heading")).to_have_text("Relative entropy")
    expect(box).to_be_in_viewport(ratio=1)
    page.keyboard.press("Escape")
    expect(box).to_be_hidden()
    expect(word).to_be_focused()
    word.click()
    expect(box).to_be_visible()
    page.mouse.click(1, 1)
    expect(box).to_be_hidden()
    assert "size=4" in page.url and "#" not in page.url


@pytest.mark.slow
def test_every_lesson_runs_to_its_end_in_a_browser(serve, visit, until):
    tab = visit(f"{serve()}?size=4")
    page, formula = tab.page, tab.page.locator("math[display=block]").first
    tab.open_tab("Lessons")
    tab.press("More settings")
    for lesson in (each for each in LESSONS if not each.setups[0].map):  # maps have their own test
        pressed(page.get_by_role("group", name="Lessons").get_by_role("button", name=lesson.title))
        expect(page.locator("h2")).to_have_text(text_of(lesson.name)[0])
        until(lambda: formula.evaluate("math => math.getBoundingClientRect().height") > 12)
        pressed(page.get_by_role("button", name="Start", exact=True))
        if lesson.name == "steps":
            for label in ("2 Equilibrate", "3 Estimate", "4 Choose", "1 Draw"):
                pressed(page.get_by_role("button", name=label))
            expect(tab.fact("ensemble")).to_have_text("2")
        expect(page.locator(".bk-Figure").first).to_be_visible()
        tab.type("Step D", 0.3)
        tab.type("Sweeps", 30)
        expect(page).to_have_url(re.compile(f"sweeps=30&tab=Lessons&lesson={lesson.name}&"))
        page.get_by_role("slider", name="Pace").press("End")
        tab.expect_state("Finished", "Not trustworthy")
        expect(page.locator("progress").first).to_have_js_property("value", 1)
