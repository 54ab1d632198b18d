"""Files as people really save them, and damaged ones."""

import gzip
import json
import subprocess
import sys
import warnings
from pathlib import Path

import pytest
from helpers import DATA, INSTANCES, SUPPORT
from hypothesis import given, settings
from hypothesis import strategies as st

from mpi_stackelberg.formats.arrays.json_instance import json_text
from mpi_stackelberg.formats.instance import read_problem
from mpi_stackelberg.formats.settings.config import read_config
from mpi_stackelberg.formats.text import decoding as text_module
from mpi_stackelberg.model.errors import InputError

FILES = {kind: (DATA / f"toll.{kind}").read_text() for kind in ("mps", "lp", "aux")}
FILES["json"] = (INSTANCES / "divisions.json").read_text()
FILES["toml"] = '# van\nseed = 4\npreset = "paper"\n[upper]\npopulation = 12\n'
WAYS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16-be": lambda text: text.encode("utf-16-be"),
    "tabs": lambda text: (
        text.replace("   ", "\t").replace("\n ", "\n\t").replace(" = ", "\t=\t").encode()
    ),
    "blank lines": lambda text: ("\n" + text.replace("\n", " \n\n")).encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


def read(kind, content, case=str.lower):
    for path in Path().iterdir():
        path.unlink()
    for other in {"aux": ["mps"], "mps": ["aux"], "lp": ["aux"]}.get(kind, []):
        Path(f"p.{case(other)}").write_text(FILES[other])
    path = Path(f"p.{case(kind)}")
    path.write_bytes(content)
    if kind == "toml":
        return read_config(path)[0]
    return json_text(read_problem(path))


@pytest.mark.parametrize("kind", FILES)
@pytest.mark.parametrize("way", WAYS)
def test_the_way_of_saving_changes_nothing(kind, way):
    assert read(kind, WAYS[way](FILES[kind]), str.upper) == read(kind, FILES[kind].encode())


@pytest.mark.parametrize("kind", ["mps", "lp", "json"])
def test_names_may_be_in_any_script(kind):
    clean, folder = read(kind, FILES[kind].encode()), Path("données 計画")
    folder.mkdir()
    for each in (kind, "aux"):
        (folder / f"é.{each}").write_text(FILES[each].replace("van", "貨車ß"), "utf-16")
    assert json_text(read_problem(folder / f"é.{kind}")) == clean.replace("van", "貨車ß")


def with_names(kind, encoding, van, rail="rail"):
    """The toll model, read from files in which two variables have these names."""
    texts = FILES | {"json": read("mps", FILES["mps"].encode())}
    for each in (kind, "aux"):
        text = texts[each].replace("van", van).replace("rail", rail)
        Path(f"p.{each}").write_bytes(text.encode(encoding))
    return read_problem(f"p.{kind}")


@pytest.mark.filterwarnings("ignore:.*not UTF-8")
@pytest.mark.parametrize(
    ("kind", "encoding", "name", "page"),
    [
        ("json", "cp932", "表示", "Shift-JIS"),
        ("json", "cp932", "予n", "Shift-JIS"),
        ("json", "cp950", "成功", "Big5"),
        ("json", "gbk", "運誠", "GBK"),
        ("json", "iso2022_jp", "あ", "ISO-2022"),
        ("lp", "cp932", "性能", "Shift-JIS"),
        ("lp", "cp932", "カー", "Shift-JIS"),
        ("mps", "cp932", "あい", "Shift-JIS"),
    ],
)
def test_letters_that_look_like_syntax_name_the_encoding(kind, encoding, name, page):
    cause = rf"p\.\w+: line \d+: the encoding is not UTF-8; it may be .*{page}.*as UTF-8"
    with pytest.raises(InputError, match=cause):
        with_names(kind, encoding, name)


@pytest.mark.parametrize("kind", ["mps", "lp", "json"])
@pytest.mark.parametrize(
    ("encoding", "names"), [("cp1252", ["café[1]", "Maß"]), ("cp932", ["行", "峻"])]
)
def test_other_letters_in_a_code_page_change_no_number(kind, encoding, names):
    clean = with_names(kind, "utf-8", *names)
    with pytest.warns(UserWarning, match="not UTF-8; read as Windows-1252"):
        problem = with_names(kind, encoding, *names)
    assert len(set(problem.variable_names)) == len(clean.variable_names)
    assert problem.objectives.tolist() == clean.objectives.tolist()
    assert (problem.variable_names == clean.variable_names) == (encoding == "cp1252")


@pytest.mark.filterwarnings("ignore:.*not UTF-8")
@pytest.mark.parametrize("encoding", ["cp932", "iso2022_jp"])
@pytest.mark.parametrize(
    ("kind", "mark"), [("mps", "*"), ("lp", "\\"), ("aux", "#"), ("toml", "#")]
)
def test_a_remark_may_be_in_any_code_page_that_the_format_allows(kind, mark, encoding):
    content = f'{mark} "表あー"\n{FILES[kind]}'.encode(encoding)
    if (kind, encoding) == ("toml", "iso2022_jp"):
        with pytest.raises(InputError, match=r"line 1: the encoding .* ISO-2022"):
            read(kind, content)
    else:
        assert read(kind, content) == read(kind, FILES[kind].encode())


SCRAPS = [
    b"",
    b"\n",
    b" ",
    b"nan",
    b"-inf",
    b"1e999",
    b"9" * 400,
    b"\xff",
    b"\0",
    b"@",
    b"[",
    b"null",
]
SCRAPS += [b'"', b"-", b"^2", b":", b"<=", b"@FOLLOWER\n", b"IC 1\n", b"true", b"{}", b"RANGES\n"]
EDITS = st.tuples(st.integers(0, 3000), st.integers(0, 12), st.sampled_from(SCRAPS))


@pytest.mark.parametrize("kind", FILES)
@settings(max_examples=300)
@given(st.lists(EDITS, min_size=1, max_size=3))
def test_damage_gives_a_problem_or_one_clear_error(kind, edits):
    content = bytearray(FILES[kind].encode())
    for place, length, scrap in edits:
        place = place * 7919 % (len(content) + 1)
        content[place : place + length] = scrap
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            read(kind, content)
        except InputError as error:
            assert str(error).startswith("p.") and "\n" not in str(error)


@pytest.mark.parametrize("kind", ["json", "toml"])
def test_deep_nesting_is_refused(kind):
    with pytest.raises(InputError, match="limit of 100 levels"):
        read(kind, b"a = " + b"[" * 10**6)


def test_the_size_limit_holds_after_decompression_too():
    piece = gzip.compress(b" " * 2**24)
    with pytest.raises(InputError, match=r"once decompressed.*limit of 256 MiB"):
        read("mps", piece * 1000)
    with open("big.json", "wb") as stream:
        stream.truncate(text_module.MOST_BYTES + 1)
    with pytest.raises(InputError, match="limit of 256 MiB"):
        read_problem("big.json")


on_linux = pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory needs Linux")


@on_linux
def test_mutations_give_a_result_or_an_error_within_caps():
    printed = subprocess.check_output([sys.executable, SUPPORT / "fuzz.py", "0", "1500"])
    counts = json.loads(printed)
    assert counts["read"] > 100 and counts["refused"] > 100


@on_linux
def test_running_out_of_memory_gives_one_clear_error():
    with open("big.json", "w") as stream:
        stream.writelines(['{"A": [', *["[" + "0.5," * 250_000 + "1],"] * 200, "[1]]}"])
    code = "import fuzz, sys\nfuzz.cap_memory(600 * 2**20)\ntry: fuzz.read_problem(sys.argv[1])\n"
    code += "except fuzz.InputError as error: print(error)"
    arguments = [sys.executable, "-c", code, Path("big.json").absolute()]
    printed = subprocess.check_output(arguments, cwd=SUPPORT, text=True)
    Path("big.json").unlink()
    assert "big.json: there is not enough memory to read it" in printed
