"""The pictures of docs/method.md come from its own examples, or from the run that it prints."""

import pytest
from picture_method import DIVERGENCE, make_pictures
from run_examples import ROOT, pictures_of, program

PAGE = ROOT / "docs" / "method.md"


@pytest.mark.slow
def test_the_script_makes_every_picture_that_the_examples_do_not(tmp_path):
    make_pictures(tmp_path)
    shown = pictures_of(PAGE)
    wanted = {name for name in shown if name not in program(PAGE)}
    assert {path.name for path in tmp_path.iterdir()} == wanted


def test_the_page_prints_the_run_of_the_pictures():
    assert f"ea.Canonical(beta=(0, 1)), divergence={DIVERGENCE}, seed=1)" in program(PAGE)
