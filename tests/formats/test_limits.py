"""Input past a stated limit is refused before it costs time or memory."""

import gzip
from pathlib import Path

import pytest
from helpers import DATA, INSTANCES

from mpi_stackelberg import InputError, read_problem
from mpi_stackelberg.formats import conversion
from mpi_stackelberg.formats.settings.config import read_config, read_toml
from mpi_stackelberg.formats.settings.plan import read_plan
from mpi_stackelberg.formats.solutions.reader import read_solution
from mpi_stackelberg.formats.text import decoding, unzipping

MIB = 2**20
EXAMPLE = INSTANCES / "divisions.json"


def saved(name, content):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return Path(name)


@pytest.mark.parametrize("read", [read_config, read_plan])
@pytest.mark.parametrize("part", ["a", '"a"', " 'a#' ", r'"\""'])
@pytest.mark.parametrize("form", ["{} = 1", "[{}]", "[[{}]]", "a = {{ {} = 1 }}"])
def test_a_long_dotted_key_is_refused(read, part, form):
    text = "b = '''\n\"'''' # \"\n" + form.format(".".join([part] * 500))
    with pytest.raises(InputError, match=r"a.toml: line 3: a key has more .* limit of 8"):
        read(saved("a.toml", text))


def test_dots_and_brackets_in_texts_and_remarks_do_not_count():
    noise = "a." * 20 + "[" * 200
    text = f'# {noise}\na = \'{noise}\'\nb = """\n{noise}"""\nc = [{"1.5, " * 20}]'
    assert read_toml(saved("a.toml", text))["a"] == noise


def test_a_large_toml_file_is_refused():
    for content in (b"\n" * (MIB + 1), gzip.compress(b"\n" * (MIB + 1))):
        with pytest.raises(InputError, match="limit of 1 MiB"):
            read_config(saved("a.toml", content))


def test_a_number_too_long_to_print_is_refused():
    with pytest.raises(InputError, match="seed"):
        read_config(saved("a.toml", "seed = [0x" + "f" * 10_000 + "]"))


def test_a_plan_with_too_many_runs_is_refused():
    text = "instances = ['a', 'b']\nseeds = 1000\n"
    text += "".join(f"[methods.m{number}]\n" for number in range(501))
    with pytest.raises(InputError, match="1002000 runs, more than the limit of 1000000"):
        read_plan(saved("a.toml", text))


@pytest.mark.parametrize("before", ['"' + "]" * 500 + '"', r'"\""'])
def test_a_text_hides_no_nesting(before):
    text = f'{{"name": {before}, "c": {"[" * 500}{"]" * 500}, "description": "\\""}}'
    with pytest.raises(InputError, match="limit of 100 levels"):
        read_problem(saved("a.json", text))


@pytest.mark.parametrize("filling", [b"\n", b"* \n", b"x", b"+ x "])
@pytest.mark.parametrize(("name", "most"), [("a.mps.gz", 4), ("a.lp.gz", 4), ("a.json.gz", 32)])
def test_a_small_gzip_file_may_not_swell(name, most, filling):
    path = saved(name, gzip.compress(filling * (MIB // len(filling))) * (most + 1))
    with pytest.raises(InputError, match=f"limit of {most} MiB .* 100 times .* unpack it"):
        decoding.read_text(path)


def test_json_may_swell_further_by_numbers_but_not_by_lists():
    assert decoding.read_text(saved("a.json.gz", gzip.compress(b"0," * MIB) * 3))
    with pytest.raises(InputError, match="limit of 4 MiB"):
        decoding.read_text(saved("a.json.gz", gzip.compress(b"[]," * MIB) * 2))


def test_json_that_convert_wrote_may_swell_to_any_size(monkeypatch):
    conversion.write_problem(read_problem(EXAMPLE), Path("a.json.gz"), False)
    for limit in ("MOST_GROWTH", "_ALWAYS_BYTES", "_ALWAYS_JSON_BYTES"):
        monkeypatch.setattr(unzipping, limit, 0)
    assert read_problem("a.json.gz").name == "divisions"


def test_gzip_members_and_padding():
    one = gzip.compress(b"a")
    assert decoding.read_text(saved("a.gz", (one + b"\0" * 5000) * 3)) == "aaa"
    with pytest.raises(InputError, match="limit of 100000 members"):
        decoding.read_text(saved("a.gz", one * 100_001))
    for damaged in (one[:-1], one + b"junk", one[:-8] + b"\1" * 8):
        with pytest.raises(InputError, match="gzip data are damaged"):
            decoding.read_text(saved("a.gz", damaged))


def test_convert_writes_no_gzip_file_that_it_would_refuse(monkeypatch):
    monkeypatch.setattr(unzipping, "MOST_GROWTH", 2)
    monkeypatch.setattr(unzipping, "_ALWAYS_BYTES", 0)
    conversion.write_problem(read_problem(EXAMPLE), Path("a.mps.gz"), False)


def test_too_many_lines_are_refused():
    path = saved("a.mps", b"\n" * 20_000_001 + (DATA / "toll.mps").read_bytes())
    with pytest.raises(InputError, match="limit of 20000000 lines"):
        decoding.read_text(path)


def test_a_solution_with_a_long_gap_is_refused():
    with pytest.raises(InputError, match="line 1: expected a name and a value"):
        read_solution(saved("a.sol", "x" + " " * 200_000 + "y"), read_problem(EXAMPLE))
