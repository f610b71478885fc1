"""The manual's examples run as they stand. The blocks of one page share their names."""

import re
from pathlib import Path

import pytest

import ensemble_annealing as ea

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIALS = sorted((ROOT / "docs" / "tutorials").glob("*.md"))  # .ci/check-wheel runs their code


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


@pytest.mark.filterwarnings("ignore::ensemble_annealing.AnnealingWarning")
@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch, own_lists):
    if page.name == "bilby.md":
        pytest.importorskip("bilby", reason="bilby does not run on the newest Python")
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for example in examples(page):
        exec(compile(example, page.name, "exec"), names)


@pytest.mark.parametrize("page", PAGES + TUTORIALS, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_hook_of_a_kernel_is_in_the_manual():
    manual = (ROOT / "docs" / "extending.md").read_text("utf-8")
    hooks = {name for name in (*vars(ea.Kernel), *ea.Kernel.__annotations__) if name[0] != "_"}
    assert len(hooks) > 8
    assert [name for name in hooks if not re.search(rf"`{name}\b", manual)] == []


def test_every_public_name_is_in_the_reference():
    reference = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [name for name in ea.__all__ if not re.search(rf"`{name}\b", reference)] == []
