import bz2
import gzip

import numpy as np
import pandas as pd
import pytest

from bayespop import InputError
from bayespop.data import limits
from bayespop.io.tables.columns import find_column, numeric_column
from bayespop.io.tables.table import read_table
from bayespop.io.tables.where import select_rows

BIG = 648518346349539437
CLEAN = f"id,name,size\n{BIG},µ one,0.25\n{BIG + 1},two,1250.5\n{BIG + 2},two,-3\n"
EXPECTED = {
    "id": [BIG, BIG + 1, BIG + 2],
    "name": ["µ one", "two", "two"],
    "size": [0.25, 1250.5, -3.0],
}
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "clean": CLEAN.encode(),
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "cr": CLEAN.replace("\n", "\r").encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "bars": CLEAN.replace(",", "|").encode(),
    "blanks": CLEAN.replace(",", "   ").replace("µ one", '"µ one"').encode(),
    "decimal comma": SEMICOLONS.encode(),
    "quoted decimal comma": CLEAN.replace("0.25", '"0,25"').replace("1250.5", '"1250,5"').encode(),
    "thousands": CLEAN.replace("1250.5", '"1,250.5"').encode(),
    "thousands by point": SEMICOLONS.replace("1250", "1.250").encode(),
    "minus sign": CLEAN.replace("-", "−").encode(),
    "declared separator": f"sep=;\n{SEMICOLONS}".encode(),
    "padding": CLEAN.replace(",", " \xa0, ").encode(),
    "empty rows": ("\n\n" + CLEAN.replace("\n", "\n,,\n\n")).encode(),
    "trailing separator": CLEAN.replace("\n", ",\n").encode(),
    "title": f"Exported, day 3\n\n{CLEAN}".encode(),
    "padded title": f"Exported,,\nSubject,12,\n{CLEAN}".encode(),
    "comments": f"# by a script\n# {CLEAN}# the end\n".encode(),
    "title as wide": f"Subject,rat,day\n{CLEAN}".encode(),
    "inner no-break space": CLEAN.replace("µ one", "µ\xa0one").encode(),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "bzip2": bz2.compress(CLEAN.encode()),
    "quick bzip2": bz2.compress(CLEAN.encode(), 1),
}


@pytest.fixture
def read(tmp_path):
    def read(content, name="table.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(tmp_path / name, **options)

    return read


@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_clean_table(read, way):
    assert read(SAVED[way]).to_dict("list") == EXPECTED


def test_parquet(tmp_path):
    pd.DataFrame(EXPECTED).astype({"name": "category"}).to_parquet(tmp_path / "t.parquet")
    assert read_table(tmp_path / "t.parquet").to_dict("list") == EXPECTED


def test_workbook_with_a_margin_and_two_sheets(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "t.xlsx") as book:
        table = pd.DataFrame(EXPECTED).astype({"id": str})
        table.to_excel(book, sheet_name="data", index=False, startrow=2, startcol=2)
        table[:1].to_excel(book, sheet_name="other")
    assert read_table(path, sheet="data").to_dict("list") == EXPECTED
    with pytest.raises(InputError, match=r"data, other.*variable="):
        read_table(path)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("size\n0,5\n1,25\n", {"size": [0.5, 1.25]}),
        ("spine size\n0.5\n1.25\n", {"spine size": [0.5, 1.25]}),
        ("a b\nx 0,5\ny 1,5\n", {"a": ["x", "y"], "b": [0.5, 1.5]}),
        ("# a b\n1 0.5\n2 1.5\n", {"a": [1, 2], "b": [0.5, 1.5]}),
        ("1,0.5\n2,1.5\n", {"Unnamed: 0": [1, 2], "Unnamed: 1": [0.5, 1.5]}),
        ("x,0.5\ny,1.5\n", {"Unnamed: 0": ["x", "y"], "Unnamed: 1": [0.5, 1.5]}),
        ("0,1,2\n1,0,0\n0,0,1\n", {"0": [1, 0], "1": [0, 0], "2": [0, 1]}),
        ("31,7,12\n1,0,0\n0,0,1\n", {"31": [1, 0], "7": [0, 0], "12": [0, 1]}),
        (",0,1\n0,1,0\n1,0,0\n", {"Unnamed: 0": [0, 1], "0": [1, 0], "1": [0, 0]}),
        ("time,4,9\n0.5,1,0\n1.5,0,0\n", {"time": [0.5, 1.5], "4": [1, 0], "9": [0, 0]}),
        ('"a" "b"\n"1" 5 6\n"2" 7 8\n', {"Unnamed: 0": [1, 2], "a": [5, 7], "b": [6, 8]}),
        ("a,b\nx,y\nz,w\n", {"a": ["x", "z"], "b": ["y", "w"]}),
        ("a,b\nTRUE,0x1F\nfalse,0x2\n", {"a": [True, False], "b": ["0x1F", "0x2"]}),
        ("a;b\n1,250;0,5\n2,500;1\n", {"a": [1.25, 2.5], "b": [0.5, 1]}),
        ("a;b\n1.250;0,5\n2;1\n", {"a": [1250, 2], "b": [0.5, 1]}),
        (f"a,b\n{BIG}{BIG},1\n5,2\n", {"a": [f"{BIG}{BIG}", "5"], "b": [1, 2]}),
    ],
)
def test_layouts(read, text, expected):
    assert read(text).to_dict("list") == expected


def test_one_name_in_two_encodings_stays_one(read):
    content = "a,b\né,1\ne\u0301,2\n".encode() + "é,3\n".encode("cp1252")
    assert read(content)["a"].tolist() == ["é"] * 3


def test_long_ids_stay_exact_beside_a_gap(read):
    assert read(f"id,x\n{BIG},1\n,2\n{BIG + 1},3\n")["id"].dropna().tolist() == [BIG, BIG + 1]


def test_floats_are_read_to_the_last_bit(read):
    values = np.random.default_rng(0).lognormal(0, 5, 1000).tolist()
    assert read("x\n" + "\n".join(map(repr, values)))["x"].tolist() == values


def test_labels_that_look_like_numbers_stay_apart(read):
    assert read("Unit,x\n1.1,1\n1.10,2\n", labels=["unit"])["Unit"].tolist() == ["1.1", "1.10"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("a,b\nx,1\ny,2\nTotal,3\n", "row called Total"),
        ("\n ,,\n", "empty"),
        ("unit,time\n", "no rows"),
        ("unit,time\n1,0,5\n2,1,5\n", "3 cells in line 2"),
        ('a,b\n1,"x\n2,y\n3,z\n', "never closed"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "truncated"),
        ("a,b\nx\0,1\ny,2\n", "control character .* in line 2"),
        (bytes(range(256)), "not in a format"),
        (b"\x80\x04\x95 a pickle", "pickle"),
        ("<!DOCTYPE html><p>Not found", "web page"),
        ("version https://git-lfs.github.com/spec/v1\n", "pointer"),
    ],
)
def test_bad_files(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_decompressed_size_is_limited(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_TABLE_BYTES", 10_000)
    with pytest.raises(InputError, match="limit"):
        read(gzip.compress(b"1,2\n" * 10_000))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\nx,#DIV/0!\ny,1\nz,2\nw,3\n", "DIV/0!' .row 1"),
        ("a,b\n1,2\n2,oops\n3,4\n4,5\n5,6\n", "'oops' .row 2"),
        ("a,b\n1,2\n2,3\na,b\n3,4\n4,5\n5,6\n", "Row 3 .* repeats the header"),
        ("a,b\n1,2\n2,\uff13\n3,4\n", "is not a number"),
        ('a,b\n1,"1,250"\n2,"2,500"\n', "thousands"),
    ],
)
def test_a_doubtful_number_is_shown(read, text, message):
    with pytest.raises(InputError, match=message):
        numeric_column(read(text), "b")


def test_find_column(read):
    table = read("Spine Vol,x,y,y\n1,2,3,4\n")
    assert find_column(table, ["size", "spine_vol"], what="sizes", choose="weight=") == "Spine Vol"
    for names, message in [("z", "Spine Vol, x"), (["x", "spinevol"], "each"), ("y", "each")]:
        with pytest.raises(InputError, match=f"{message}.*weight="):
            find_column(table, names, what="sizes", choose="weight=")


@pytest.mark.parametrize(
    ("where", "rows"),
    [
        (None, [0, 1, 2]),
        ("Name = TWO", [1, 2]),
        (f"id={BIG + 1}", [1]),
        (["name=two", "size=-3"], [2]),
        (["size=0.25", "size=-3.0"], [0, 2]),
        ("size=0.25,-3", [0, 2]),
        ({"size": [0.25, -3]}, [0, 2]),
        (["size>0", "name!=two"], [0]),
    ],
)
def test_select_rows(where, rows):
    assert select_rows(pd.DataFrame(EXPECTED), where).index.tolist() == rows


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("name", "COLUMN=VALUE"),
        ("kind=x", "id, name, size"),
        ("name=two,three", "three. matches nothing.*two"),
        ("size>big", "needs a number"),
        (["name=two", "size=0.25"], "Nothing is left"),
    ],
)
def test_bad_conditions(where, message):
    with pytest.raises(InputError, match=message):
        select_rows(pd.DataFrame(EXPECTED), where)


def test_real_tables(recordings):
    edges = read_table(recordings / "herm_full_edgelist.csv")
    assert len(select_rows(edges, "type=chemical")) == 4681
    assert edges.loc[0].tolist() == ["I1L", "I2L", 10, "chemical"]
    spines = read_table(recordings / "soma_subgraph_synapses_spines_v185.csv")
    assert (len(spines), spines["pre_root_id"][0]) == (1961, BIG)


@pytest.mark.parametrize("units", [",ms,uV", "#,[msec],(mV)", "id,ms,"])
def test_a_row_of_units_under_the_header(read, units):
    table = read(f"cell,t,size\n{units}\n1,4.5,80\n2,6.5,70\n")
    assert table.to_dict("list") == {"cell": [1, 2], "t (ms)": [4.5, 6.5], "size": [80, 70]}


def test_a_sheet_of_remarks_is_passed_over(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "t.xlsx") as book:
        pd.DataFrame({"By": ["the rig", "on Monday"]}).to_excel(book, sheet_name="x", index=False)
        pd.DataFrame({"size": [1, 2]}).to_excel(book, sheet_name="y", index=False)
    table = read_table(path)
    assert (table["size"].tolist(), table.attrs["notes"][0][:20]) == (
        [1, 2],
        "The sheet y was read",
    )


def test_each_of_a_rows_tags_counts():
    table = pd.DataFrame({"tags": ["sleep", "sleep+rem", "run"]})
    assert select_rows(table, "tags=sleep").index.tolist() == [0, 1]
    assert select_rows(table, "tags!=sleep").index.tolist() == [2]


@pytest.mark.parametrize("last", ["7", " 7 ", "", "NA"])
def test_the_last_cell_of_a_long_column_of_bare_numbers(read, last):
    column = read("a,b\n" + "1,2\n" * 20_000 + f"1,{last}\n")["b"]
    assert column.fillna(7).tolist() == [2] * 20_000 + [7]
