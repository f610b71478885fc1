import asyncio
import io
import threading

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import ensemble_annealing as ea
from ensemble_annealing_explorer import Explorer
from ensemble_annealing_explorer.analysis import Analysis
from ensemble_annealing_explorer.figures.outside import OUTSIDE_FIGURES
from ensemble_annealing_explorer.state.experiment import Experiment
from ensemble_annealing_explorer.state.limits import LIMITS
from ensemble_annealing_explorer.state.settings import Settings
from ensemble_annealing_explorer.systems.protein import ProteinSystem, StructureReader
from ensemble_annealing_explorer.tabs.files import Files
from ensemble_annealing_explorer.views.controls import _choice
from ensemble_annealing_explorer.views.model_file import ModelFile

pytestmark = pytest.mark.filterwarnings("ignore::ensemble_annealing.AnnealingWarning")

TEMPERATURES = [1.0, 1.1, 1.2, 2.0]


def table(header=True):
    """An oscillator with C = 10, on a poor ladder."""
    energies = np.random.default_rng(1).gamma(10, TEMPERATURES, (2000, 4))
    columns = [f"T={temperature}" for temperature in TEMPERATURES] if header else False
    return pd.DataFrame(energies).to_csv(index=False, header=columns).encode()


def upload(button, name, content):
    asyncio.run(button.deliver([(name, content)]))


def model_file(settings):
    (row, banner, *notes) = ModelFile(settings, settings.system).__panel__()
    return *row, banner, *notes


@pytest.fixture(scope="module")
def cage():
    protein = ea.GoProtein("1L2Y")
    return protein.to_pdb(protein.native_state).encode()


@pytest.fixture(scope="module")
def run():
    return ea.anneal(ea.Potts(4, 3), walkers=7, divergence=0.2, seed=5)


def test_a_structure_is_uploaded_and_a_part_of_it_chosen(cage):
    settings = Settings(system="Protein")
    upload(model_file(settings)[0], "C:\\folds\\cage.pdb", cage)
    assert settings.values()["system"] == "cage.pdb, uploaded"
    _, part, banner, notes = model_file(settings)
    assert "20 residues" in notes.lines[0]
    part.value = "Z"
    assert "no protein chain 'Z'" in banner.lines[0]
    assert len(settings.system.model().sequence) == 20
    part.value = "A:1-9"
    assert settings.described().model.sequence == "NLYIQWLKD"
    assert sum("uploaded" in title for title in settings.param.system.names) == 1


def test_slow_models_are_made_off_the_event_loop(cage, monkeypatch):
    threads, protein = [], ea.GoProtein("hairpin")

    def noted(result):
        return lambda *_: threads.append(threading.current_thread()) or result

    monkeypatch.setattr(ProteinSystem, "model", noted(protein))
    monkeypatch.setattr(StructureReader, "read", noted((protein, [])))
    settings = Settings()
    menu, _ = _choice(settings.param.system)
    menu.value = menu.options["Protein"]
    upload(model_file(settings)[0], "cage.pdb", cage)
    assert threading.main_thread() not in (threads[0], threads[-1])


def test_an_edge_list_is_uploaded_and_a_broken_one_names_its_line():
    settings = Settings(system="Spin glass")
    button, *_, banner = model_file(settings)
    upload(button, "graph.txt", b"3 2\n1 2 1\n2 x 1\n")
    assert "line 3" in banner.lines[0] and settings.values()["system"] == "Spin glass"
    upload(button, "graph.txt", b"3 2\n1 2 1\n2 3 -4\n")
    assert not banner.lines and settings.system.model().energy([1, 1, 1]) == -3


def test_a_downloaded_run_opens_with_its_settings(run):
    content = asyncio.run(Files(Explorer(run=run).experiment).download.callback()).read()
    experiment = Explorer().experiment
    upload(Files(experiment).open, "potts.nc", content)
    experiment.start()
    assert np.array_equal(experiment.result().dos.log_g, run.dos.log_g)
    values = experiment.settings.values()
    assert [values[name] for name in ("system", "q", "walkers", "seed")] == ["Potts", 3, 7, 5]


def test_a_bad_or_large_file_leaves_the_run_as_it_is(run):
    experiment = Explorer(run=run).experiment
    with LIMITS.param.update(upload=0.01):
        tab = Files(experiment)
    for content, words in [(b"<b>text", "a.nc: "), (bytes(20_000), "at most 0.01 MB")]:
        upload(tab.open, "a.nc", content)
        assert words in tab.problem.lines[0] and experiment.result() is run


def test_outside_energies_give_the_heat_capacity_and_an_even_ladder():
    analysis = Analysis.of([("energies.csv", table())], unit="reduced")
    band, line = OUTSIDE_FIGURES[1].charts(analysis)[0].marks
    assert (line.x.min(), line.x.max()) == pytest.approx((1, 2))
    assert (np.abs(line.y - 10) < band.top - band.y).all() and (band.top - band.y).max() < 2
    ladder = pd.read_csv(io.BytesIO(analysis.ladder_file()[1]))
    assert list(ladder["temperature"]) == pytest.approx(np.geomspace(2, 1, 4), rel=0.01)


@pytest.mark.slow
def test_options_read_the_same_files_again_and_a_refusal_loses_nothing(tmp_path):
    view = Files(Explorer().experiment).outside
    upload(view.energies, "energies.csv", table(header=False))
    assert view.problem.lines and view.analysis is None
    view.options["unit"].value = "reduced"
    upload(view.temperatures, "temperatures.txt", b"1 1.1 1.2 2")
    analysis = view.analysis
    assert not view.problem.lines and list(analysis.data.temperatures) == TEMPERATURES
    (path := tmp_path / "temperatures").write_text("2 2.2 2.4 4")
    view.options["temperatures"].value = str(path)
    assert view.problem.lines and view.analysis is analysis

    reloaded = Files(Explorer().experiment).outside
    reloaded.experiment.take_over(view.experiment, moving=False)
    reloaded.experiment.close()
    assert (reloaded.analysis, reloaded.options["unit"].value) == (analysis, "reduced")
    reloaded.options["temperatures"].value = "2 2.2 2.4 4"
    assert list(reloaded.analysis.data.temperatures) == [2, 2.2, 2.4, 4]


def test_a_typed_pressure_adds_pv():
    view = Files(Explorer().experiment).outside
    rows = pd.DataFrame(np.random.default_rng(1).gamma(10, 1, (300, 2)), columns=["U", "Volume"])
    view.options["unit"].value, view.options["pressure"].value = "reduced", "2"
    upload(view.energies, "T=1.csv", rows.to_csv(index=False).encode())
    np.testing.assert_allclose(view.analysis.data.energies[0], rows.U + 2 * rows.Volume)
    assert "U + pV" in OUTSIDE_FIGURES[0].charts(view.analysis)[0].x.label


def test_energies_at_one_temperature_can_be_drawn():
    energies = "\n".join(map(str, np.random.default_rng(1).gamma(10, 2.5, 500))).encode()
    analysis = Analysis.of([("300K.dat", energies)], unit="kJ/mol")
    for figure in OUTSIDE_FIGURES:
        assert all(c.x.low < c.x.high and c.y.low < c.y.high for c in figure.charts(analysis))


@pytest.mark.slow
def test_in_a_browser_a_protein_is_uploaded_turned_and_downloaded(serve, visit, until, cage):
    tab = visit(f"{serve()}?system=Protein&protein=hairpin&walkers=3&divergence=1&sweeps=5")
    page = tab.page
    file = {"name": "<i>cage.pdb", "mimeType": "text/plain", "buffer": cage}
    page.locator("input[type=file]").set_input_files(file)
    expect(page.get_by_role("combobox").first).to_have_text("<i>cage.pdb, uploaded")
    expect(page.get_by_text("Took chain A, residues 1")).to_be_visible()
    page.get_by_text("More settings").click()
    tab.type("Sweeps", 5)  # an upload brings back the default, which takes minutes
    tab.open_tab("Samples")
    expect(page.get_by_text("Structures at this β")).to_be_visible()
    tab.expect_state("Finished", "Not trustworthy")
    expect(page.get_by_text("The heat capacity shows no clear peak")).to_be_visible()
    chains = page.locator(".chains canvas")
    before = chains.evaluate("canvas => canvas.toDataURL()")
    chains.press("ArrowRight")
    until(lambda: chains.evaluate("canvas => canvas.toDataURL()") != before)
    with page.expect_download() as download:
        tab.press("Download samples as PDB")
    name, content = download.value.suggested_filename, download.value.path().read_bytes()
    assert name.endswith(".pdb") and len(ea.GoProtein.from_bytes(content, name).sequence) == 20


def test_an_uploaded_graph_keeps_to_the_servers_limit_on_size():
    settings = Settings(system="Spin glass")
    upload(model_file(settings)[0], "graph.txt", b"17 1\n1 2 1\n")
    with LIMITS.param.update(size=4):
        (experiment := Experiment(settings)).start()
    assert "at most 16 spins" in experiment.problem
