import re

import pytest

from tests.tutorials import STEP, TUTORIALS, followed, pictures

pytestmark = pytest.mark.long

_NUMBER = r"(\d[\d,]*(?:\.\d+)?(?:e[-+]\d+)?)"


def comparable(output):
    """The words and the numbers, without the ids and the times that are new in each run."""
    output = re.sub(r"\b[0-9a-f]{21,}\b|─+", "", output)
    if "created" in output.partition("\n")[0]:
        output = re.sub(r"\S+T\S+Z", "", output)
    parts = re.split(_NUMBER, " ".join(output.split()))
    return parts[::2], [float(number.replace(",", "")) for number in parts[1::2]]


@pytest.mark.parametrize("tutorial", TUTORIALS, ids=lambda path: path.stem)
def test_a_tutorial_prints_what_it_shows(tutorial, tmp_path):
    shown, printed = (
        STEP.findall(text) for text in (tutorial.read_text("utf-8"), followed(tutorial, tmp_path))
    )
    assert len(shown) > 3
    for (command, expected), (_, output) in zip(shown, printed, strict=True):
        words, numbers = comparable(expected)
        advice = (
            f"{command}\n{output}\nIf this is right, run `python -m tests.tutorials`, and read the prose."
        )
        assert comparable(output) == (words, pytest.approx(numbers, rel=1e-4)), advice
    for name in pictures(tutorial.read_text("utf-8")):
        assert (tmp_path / name).is_file()
        assert tutorial.with_name(name).is_file()
