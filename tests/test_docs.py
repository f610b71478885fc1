"""The manual's examples run as they stand, its links lead somewhere, its words are explained."""

import re

import link_words
import pytest
from run_examples import BLOCK, PAGES, ROOT, follow, program

import ensemble_annealing as ea

README = ROOT / "README.md"


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def prose(page):
    return BLOCK.sub("", page.read_text("utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {link_words.anchor_of(heading) for heading in headings}


@pytest.mark.timeout(600)
@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[] if page == README else pytest.mark.slow, id=name_of(page))
        for page in filter(program, PAGES)
    ],
)
def test_examples_run(page, tmp_path):
    if page.name == "bilby.md":
        pytest.importorskip("bilby", reason="bilby does not run on the newest Python")
    follow(page, tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_no_example_hides_in_a_block_that_is_not_run(page):
    for block in BLOCK.finditer(page.read_text("utf-8")):
        assert block["language"] in {"python", "sh", "text", "console"}
        if block["file"]:
            ending = {"python": ".py", "sh": ".sh"}.get(block["language"], "")
            assert block["file"].endswith(ending), "this code would be saved, and not run"
        elif block["language"] in {"text", "console"}:
            assert not re.search(r"^import |^ensemble-annealing [a-z]", block["content"], re.M)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    broken = []
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{path}#{anchor}")
    assert broken == []


@pytest.mark.parametrize("page", link_words.PAGES, ids=name_of)
def test_a_word_of_the_trade_is_linked_where_it_is_first_used(page):
    assert link_words.with_links(page) == page.read_text("utf-8"), "run scripts/link_words.py"


def test_only_a_first_use_in_prose_gets_a_link():
    text = (
        "# Walkers\n`walkers` **Sweeps** are work. Ten walkers sweep. A walker's relative\nentropy."
    )
    assert link_words.linked(text, "g.md") == (
        "# Walkers\n`walkers` **Sweeps** are work. Ten [walkers](g.md#walker) sweep. "
        "A walker's [relative\nentropy](g.md#relative-entropy)."
    )


def test_every_picture_of_the_manual_is_shown():
    shown = "".join(page.read_text("utf-8") for page in PAGES)
    pictures = [path.name for path in (ROOT / "assets" / "manual").iterdir()]
    assert [name for name in pictures if f"manual/{name}" not in shown] == []


def test_every_hook_of_a_kernel_is_in_the_manual():
    manual = (ROOT / "docs" / "extending.md").read_text("utf-8")
    hooks = {name for name in (*vars(ea.Kernel), *ea.Kernel.__annotations__) if name[0] != "_"}
    assert len(hooks) > 8
    assert [name for name in hooks if not re.search(rf"`{name}\b", manual)] == []


def test_every_public_name_is_in_the_reference():
    reference = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [name for name in ea.__all__ if not re.search(rf"`{name}\b", reference)] == []
