import json
import re
from pathlib import Path

import dimod
import pytest

from dwave_houdayer import HoudayerTemperingSampler, resample, summary
from dwave_houdayer.results.summary import STOP_REASONS
from tests.cases import KINDS, SPRINGS, case, springs


@pytest.mark.parametrize(
    ("kind", "heading", "words"),
    [
        ("biased", "Gained", "4 states at the lowest, where the child had 2"),
        ("biased", "Bias", "The child is biased"),
        ("biased", "Proved", "-2 is the ground energy"),
        ("fair", "Gained", "no new state"),
        ("fair", "Bias", "No bias shows in the child's 400 reads"),
        ("moves", "Proved", "not proved"),
        ("lowered", "Gained", "The lowest energy fell"),
        ("lowered", "Bias", "cannot be tested"),
        ("astronomical", "Gained", "5.0e544 states"),
        ("astronomical", "Gained", "The rows hold 50 of the lowest"),
        ("astronomical", "Bias", "each variable's frequency"),
        ("one state", "Stopped", "one distinct state"),
        ("empty", "Stopped", "no samples"),
        ("window", "Gained", "from -24 to -16 gained 40 new states"),
        ("thin", "Level", "likely to be far below the truth"),
        ("thin", "Level", 'method="fair"'),
        ("whole level", "Level", "were found"),
        ("whole level", "Bias", "No bias shows"),
        ("beta", "Gained", "beta = 0.5"),
        ("beta", "Proved", "no proof"),
    ],
)
def test_it_says_what_happened(kind, heading, words):
    assert words in summary(case(kind)[2]).sections[heading]


@pytest.mark.parametrize("kind", KINDS)
def test_it_is_plain_text_that_survives_saving(kind):
    result = case(kind)[2]
    text = str(summary(result))
    assert text.isascii() and max(map(len, text.splitlines())) <= 88 and not re.search(r"None|\bnan\b", text)
    reloaded = dimod.SampleSet.from_serializable(json.loads(json.dumps(result.to_serializable())))
    assert repr(summary(reloaded)) == text


def test_few_reads_are_not_called_fair():
    assert "cannot tell" in summary(resample(SPRINGS, springs(2, 1))).sections["Bias"]


def test_labels_stay_text_in_html():
    labels = {v: f"<b>{v}&" for v in "abcd"}
    result = resample(
        SPRINGS.relabel_variables(labels, inplace=False), springs(900, 100).relabel_variables(labels)
    )
    page = summary(result)._repr_html_()
    assert "&lt;b&gt;a&amp;" in page and "<b>a" not in page and "<td>4</td>" in page


def test_the_tempering_sampler_has_no_child():
    told = summary(HoudayerTemperingSampler().sample(SPRINGS, beta=2, num_reads=20, seed=1))
    assert "temperature 0.5" in told.sections["Gained"] and "child" not in str(told)


def test_other_sample_sets_are_refused():
    with pytest.raises(ValueError, match="stats.by_level"):
        summary(springs(1))
    with pytest.raises(TypeError, match="SampleSet"):
        summary({})


def test_the_manual_explains_every_key_and_stop_reason():
    def keys(value):
        nested = value.values() if isinstance(value, dict) else value if isinstance(value, list) else []
        return {*(value if isinstance(value, dict) else []), *(key for item in nested for key in keys(item))}

    reports = [{**case(kind)[2].info["houdayer"], "thermal": None, "timing": None} for kind in KINDS]
    manual = (Path(__file__).parents[2] / "docs" / "statistics.md").read_text(encoding="utf-8")
    assert {name for name in keys(reports) | set(STOP_REASONS) if f"`{name}`" not in manual} == set()
