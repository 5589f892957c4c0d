import pytest

from rainstream.cli.output import report_with_warnings
from rainstream.cli.wording import about_field, know_options, with_options


@pytest.mark.parametrize(
    ("said", "shown"),
    [
        ("give `gate`, or max_rate.", "give --gate, or --max-rate."),
        ("the curve's `curve.gate` and the load's max_rate", "the curve's --gate and the load's --max-rate"),
        ("the gate and `stress_factor`", None),
        ("'my max_rate' in max_rate.csv or laps/max_rate", None),
    ],
)
def test_only_the_commands_own_fields_become_options(said, shown):
    know_options(["gate", "max_rate"])
    assert with_options(said) == (shown or said)


def test_an_error_starts_with_its_option():
    know_options(["slope"])
    assert about_field("curve.slope must be above 0", "curve.slope") == "--slope must be above 0"
    assert about_field("samples must be flat", "samples") == "samples must be flat"


@pytest.mark.parametrize(
    ("json", "asked", "lines"),
    [(False, None, ["Both."]), (True, None, []), (False, False, []), (True, True, ["Both.", "a: One."])],
)
def test_assumptions_are_said_once_and_warnings_last(capsys, json, asked, lines):
    results = [
        {"name": "a", "assumptions": ["Both.", "One."], "warnings": ["Odd."]},
        {"name": "b", "assumptions": ["Both."], "warnings": []},
    ]
    report_with_warnings(results, ["name"], json, asked)
    assert capsys.readouterr().err.splitlines() == [*lines, "warning: a: Odd."]
