import json

import pytest

import ensemble_annealing as ea
from ensemble_annealing_explorer.state.settings import Settings


def test_the_default_is_the_papers_run():
    found = Settings().described()
    assert (found.model, found.ensemble) == (ea.Ising(32), ea.Canonical((0, 1)))
    assert found.arguments == {"walkers": 10, "divergence": 0.01, "seed": 1, "sweeps": None}


def test_untouched_values_follow_the_system_and_the_ensemble():
    settings = Settings(system="potts")
    assert settings.values()["ensemble"] == "Microcanonical"
    settings.system.q = 3
    assert (settings.values()["ensemble"], settings.values()["beta_end"]) == ("Canonical", 2.0)
    settings.apply(ensemble="Step")
    assert settings.divergence == 0.1


def test_touched_values_stay():
    settings = Settings(divergence=0.03, beta_end=-1, walkers=4)
    settings.system.size = 9
    assert settings.values()["beta_end"] == -1
    settings.apply(ensemble="Fermi")
    assert (settings.divergence, settings.walkers) == (0.03, 4)


def test_values_are_plain_and_restore_the_settings():
    settings = Settings(system="Potts", q=5, size=7, ensemble="Tsallis", e_min=-500.0, sweeps=9)
    values = json.loads(json.dumps(settings.values()))
    assert Settings(**values).values() == values
    assert Settings(**values).described().ensemble == ea.Tsallis(e_min=-500)


def test_a_change_of_many_values_fires_once():
    settings, fired = Settings(), []
    settings.param.watch(fired.append, "changed")
    settings.system = settings.param.system.names["Potts"]
    assert len(fired) == 1


@pytest.mark.parametrize("model", [ea.Ising(8), ea.Ising((4, 6)), ea.Ising(300), ea.Potts(5, 3)])
def test_a_given_model_and_ensemble_are_used_as_they_are(model):
    ensemble = ea.Canonical([0, 0.5, 0.2])
    found = Settings(model, ensemble).described()
    assert (found.model, found.ensemble) == (model, ensemble)


@pytest.mark.parametrize(
    "values", [{"walkers": 0}, {"size": 257}, {"q": 3}, {"system": "Heisenberg"}, {"seed": 1.5}]
)
def test_a_bad_setting_is_named(values):
    with pytest.raises(ValueError, match=next(iter(values))):
        Settings(**values)


def test_attributes_are_the_names_that_the_constructor_takes():
    settings = Settings()
    settings.size = 4
    assert (settings.size, settings.described().model) == (4, ea.Ising(4))
    settings.system = "potts"
    settings.q, settings.ensemble, settings.e_min = 3, "Tsallis", -900.0
    assert (
        settings.values() == Settings(system="Potts", q=3, ensemble="Tsallis", e_min=-900).values()
    )
    settings.model, settings.ensemble = ea.Ising((4, 6)), ea.Canonical((0.1, 0.3))
    assert (settings.model, settings.beta_end) == (ea.Ising((4, 6)), 0.3)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("sise", 4), ("q", 3), ("size", 0), ("run", None), ("model", "Ising"), ("values", 1)],
        *[("system", "Heisenberg"), ("system", None), ("system", ea.Ising(4)), ("ensemble", 3)],
    ],
)
def test_a_refused_attribute_is_named_and_changes_nothing(name, value):
    settings, fired = Settings(), []
    settings.param.watch(fired.append, "changed")
    with pytest.raises(ValueError, match=name):
        setattr(settings, name, value)
    assert (settings.values(), fired) == (Settings().values(), [])
    assert not hasattr(settings, "sise")


def test_a_system_and_an_ensemble_refuse_the_controls_of_another():
    for choice, name in [(Settings().system, "q"), (Settings().ensemble, "e_min")]:
        with pytest.raises(ValueError, match=f"'{name}' is not among the controls"):
            setattr(choice, name, 3)
