import pytest

from examples.benchmarks.__main__ import NAMES, main


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in NAMES if name != "published"])
def test_each_benchmark_prints_a_filled_table(name, capsys):
    main([name, "--quick"])
    rows = [line for line in capsys.readouterr().out.splitlines() if line.startswith("|")]
    assert len(rows) > 2 and any(character.isdigit() for character in rows[-1])
