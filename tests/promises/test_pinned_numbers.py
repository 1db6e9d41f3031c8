"""The released numbers hold to a relative 1e-9. The modules imported here have the cases."""

import pytest
from promises import further, pins, questions


def close_to(value):
    if not isinstance(value, float):
        return value
    return pytest.approx(value, rel=1e-9, abs=1e-13, nan_ok=True)


def assert_same(found, expected):
    assert found.keys() == expected.keys()
    for case, values in expected.items():
        assert found[case] == [close_to(value) for value in values], case


@pytest.mark.parametrize("method", pins.METHODS + pins.METHOD_OPTIONS)
def test_a_method_gives_its_released_numbers(method):
    assert_same(pins.answers(method), pins.stored("numbers")[method])


@pytest.mark.parametrize("method", questions.SECTIONS["fixed"])
def test_a_method_keeps_its_numbers_for_every_question_and_design(method):
    assert_same(questions.answers(method), pins.stored("fixed")[method])


@pytest.mark.parametrize("method", questions.SECTIONS["learned"])
def test_a_learning_method_moves_its_numbers_only_on_purpose(method):
    """If they are meant to move, run `python tests/promises/questions.py learned`."""
    assert_same(questions.answers(method), pins.stored("learned")[method])


@pytest.mark.parametrize("section", further.SECTIONS)
def test_a_further_question_or_option_gives_its_released_numbers(section):
    assert_same(further.answers(section), pins.stored("further")[section])


def test_a_small_run_gives_its_released_summary(tmp_path):
    expected = pins.stored("numbers")["summary"]
    columns = expected.pop("columns")
    rows = pins.summary(tmp_path).items()
    assert_same({cell: [row[column] for column in columns] for cell, row in rows}, expected)
