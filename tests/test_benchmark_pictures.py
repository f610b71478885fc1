"""The pictures of the benchmarks are drawn from the tables of the manual."""

import picture_benchmarks as pictures
import pytest
from run_examples import pictures_of


def test_every_picture_of_the_page_is_drawn(tmp_path):
    pictures.draw(tmp_path)
    shown = pictures_of(pictures.BENCHMARKS)
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted(shown)


def test_a_table_is_found_by_its_columns(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("| A |\n|---|\n| 1 |\n\n| A | B |\n|---|---|\n| [walkers](g.md#w) | |\n")
    assert pictures.tables(page, "B") == [[{"A": "walkers", "B": ""}]]
    with pytest.raises(LookupError, match="no table"):
        pictures.tables(page, "A", "C")


def test_figures_are_read_as_they_are_printed():
    assert pictures.numbers("3,320,000 (0.055)") == [3_320_000, 0.055]
    assert pictures.numbers("0.8, 270, 105 and 21") == [0.8, 270, 105, 21]
    assert [pictures.share(cell) for cell in ("88%", "26 of 40")] == [88, 65]
