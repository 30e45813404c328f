"""The manual's Python runs, and the package says what the library does."""
import re
import typing
from pathlib import Path

import pytest
import talweg

ROOT = Path(__file__).resolve().parents[2]


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_code_of_a_page_runs(page, tmp_path, monkeypatch):
    (tmp_path / "diet.mps").write_bytes((ROOT / "tests/io/samples/diet.mps").read_bytes())
    monkeypatch.chdir(tmp_path)
    names = {}
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    assert blocks
    for block in blocks:
        exec(block, names)
        assert names["result"].success, block


def test_the_typed_options_are_the_option_table():
    table = dict(re.findall(r"^\| `(\w+)` \| ((?:one of|a |an |true).*?) \|.*\|.*\|$",
                            (ROOT / "docs/options.md").read_text(), re.MULTILINE))
    typed = typing.get_type_hints(talweg.Options)
    assert list(typed) == [*table, "prefix"]
    for name, values in table.items():
        if values.startswith("one of "):
            # A schedule is a function, which Python's options do not take.
            assert set(typing.get_args(typed[name])) == set(values[7:].split(", ")) - {"schedule"}
        else:
            kind = {"a nu": float, "an i": int, "true": bool}.get(values[:4])
            assert typed[name] is kind or str in typing.get_args(typed[name])


def test_the_statuses_are_those_of_the_manual():
    page = (ROOT / "docs/results.md").read_text().partition("Programs end with")[0]
    listed = re.findall(r"`(\w+)`", " ".join(re.findall(r"^\| (`.*?) \|", page, re.MULTILINE)))
    assert typing.get_args(typing.get_type_hints(talweg.Result)["status"]) == tuple(listed)


def test_every_public_name_has_a_docstring():
    for module in talweg, talweg.sets:
        for name in set(module.__all__) - {"__version__"}:
            text = getattr(module, name).__doc__
            assert text and not text.startswith(name + "("), name
