import csv
import datetime
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import lpqueue as lq
from lpqueue.io.tables import delimited, reading
from lpqueue.io.tables.reading import read_table
from lpqueue.io.tables.writing import write_table

pytestmark = pytest.mark.filterwarnings("ignore::lpqueue.LpqueueWarning")

CLEAN = "name,score,label\n007,0.5,true\nNA,1250.25,false\nZoë Müller,-3,true\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    **{name: CLEAN.encode(name) for name in "utf-16 utf-16-le utf-16-be utf-32 cp1252".split()},
    "decimal commas": GERMAN,
    "thousands": GERMAN.replace("1250", "1.250"),
    "spaced thousands": GERMAN.replace("1250", "1\u202f250"),
    "quoted thousands": CLEAN.replace("1250.25", '"1,250.25"'),
    "percent": CLEAN.replace("0.5", "50%"),
    "exponent": CLEAN.replace("0.5", "5E-01"),
    "tabs": CLEAN.replace(",", "\t"),
    "sep line": f"sep=;\n{GERMAN}",
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "title": f"Scores\n\n{CLEAN}",
    "padded title": f"Scores,,\nRows,3,\n,,\n{CLEAN}",
    "title with commas": f"Scores, March, 2016\n{GERMAN}",
    "empty rows": CLEAN.replace("\n", "\n\n , ,\n"),
    "stray spaces": CLEAN.replace(",", " , ").replace("\n", "\xa0\n"),
    "spaces round quotes": CLEAN.replace("NA,", ' "NA" ,'),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "header case": CLEAN.replace("name,score,label", "NAME,Score,Label"),
    "separate accents": CLEAN.replace("ë", "e\u0308"),
    **{
        true: CLEAN.replace("true", true).replace("false", false)
        for true, false in (("TRUE", "False"), ("Yes", "no"), ("1", "0"), ("WAHR", "FALSCH"))
    },
}


def saved(tmp_path, content, name="t.csv"):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return tmp_path / name


def workbook(tmp_path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    return tmp_path / "t.xlsx"


def repacked(path, change):
    """The workbook with its first sheet's XML changed."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, change(part) if name.endswith("sheet1.xml") else part)
    return path


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_values(form, tmp_path):
    table = read_table(saved(tmp_path, FORMS[form]))
    assert table.texts("name").tolist() == ["007", "NA", "Zoë Müller"]
    assert table.numbers(" score").tolist() == [0.5, 1250.25, -3]
    assert table.flags("label").tolist() == [True, False, True]


PAGES = {
    "cp1252": ["Größe", "Réclamation", "Señor", "5€"],
    "cp1250": ["Łódź", "Dvořák", "Płatności"],
    "cp1254": ["Satış", "Müşteri", "Çağrı"],  # noqa: RUF001
    "cp1251": ["Москва", "Продажи", "Отдел кадров"],
    "cp1253": ["Αθήνα", "Πωλήσεις"],
    "cp932": ["営業", "サポート"],
    "gbk": ["客服", "销售", "技术支持"],
    "cp949": ["영업", "고객지원", "서울", "김민수", "기술팀"],
}


@pytest.mark.parametrize("page", PAGES)
def test_a_code_page_is_recognised_and_named(page, tmp_path):
    path = saved(tmp_path, "".join(f"{name},x\n" for name in ["name", *PAGES[page]]).encode(page))
    with pytest.warns(lq.LpqueueWarning, match=f"in {page}.*--encoding"):
        assert read_table(path).texts("name").tolist() == PAGES[page]


def test_a_code_page_in_doubt_is_asked_for(tmp_path):
    path = saved(tmp_path, "name,x\nתשלם,1\n".encode("cp1255"))
    with pytest.raises(lq.InputError, match="could read .* --encoding"):
        read_table(path)
    assert read_table(path, encoding="cp1255").texts("name").tolist() == ["תשלם"]


@pytest.mark.parametrize("suffix", ["toml", "json"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_model_files_in_each_form(encoding, line_end, suffix, tmp_path):
    name = "Rückgabe\xa0Nord"
    network = lq.Network({name: 1, "007": 2}, {"NA": 4}, {name: {"NA": 0.5}})
    lq.save(lq.SkillRouting(network), path := tmp_path / f"m.{suffix}")
    text = path.read_text("utf-8").replace("\n", f" {line_end * 2}").replace("rate", "Rate")
    path.write_bytes(text.replace(" 0.5", "\xa00.5").encode(encoding))
    assert lq.load(path).network == network


def test_an_endless_dotted_key_is_refused(tmp_path):
    with pytest.raises(lq.InputError, match="line 2: a key is nested over 100 deep"):
        lq.load(saved(tmp_path, "format = 1\n" + "a." * 1000 + "a = 1\n", "m.toml"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('x\n\nname,score\n"a\nb",1\n\nc,oops\n', "line 7, column 'score': 'oops' is not a number"),
        ("name,score\na,\n", "line 2, column 'score': an empty cell is not a number"),
        ("name,score\na,1e999\n", "'1e999' is not a number"),
        ("name,score\na,1_0\n", "'1_0' is not a number"),
        ("name;score\na;1,5\nb;2.5\n", "line 3, column 'score': '2.5' is not a number"),
        ('name,score\na,1\nb,"1,234"\n', "line 3.*'1,234' could .* --decimal"),
        ("name;score\na;1.234\n", "line 2.*'1.234' could .* --decimal"),
        ("name,score\na,1\nb,1,5\n", "line 3: it has 3 cells and the header 2"),
        ("name,score,x\na,1,2\nb,1", "line 3: it has 2 of the header's 3 cells"),
        ('name,score\na,1\n"b,2\nc,3\n', "line 3: the row cannot be split"),
        ("name,scor\na,1\n", "unknown column 'score'; did you mean 'scor'"),
        ("Score,SCORE\n1,2\n", "columns 1 and 2 are both called"),
        ("0.1,0.2\n0.3,0.4\n", "numbers where the header belongs"),
        ("name,score\n", "a header but no rows"),
        (" \n", "it is empty"),
        ("name,score\nZoë,1\n".encode() + b"Caf\xe9,2\n", "line 3: this is not utf-8"),
        (b"\xd0\xcf\x11\xe0", "old or locked workbook"),
        (b"PK\x03\x04 cut off", "cannot be read as an xlsx workbook"),
    ],
)
def test_a_fault_is_named_with_its_place(content, message, tmp_path):
    with pytest.raises(lq.InputError, match=f"t.csv.*{message}"):
        read_table(saved(tmp_path, content)).numbers("score")


@pytest.mark.parametrize(
    ("content", "settings", "value"),
    [
        ("a;score\nx;1.234\n", {"decimal": ","}, 1234),
        ("a;score\nx;1.234\n", {"decimal": "."}, 1.234),
        ("a;score\n0,5;1.234\n", {}, 1234),
        ("a;score\nx;1,234\n", {}, 1.234),
        ("a,score\nx,1.234\n", {}, 1.234),
        ("a:score\nx:2\n", {"delimiter": ":"}, 2),
    ],
)
def test_what_settles_a_doubt(content, settings, value, tmp_path):
    assert read_table(saved(tmp_path, content), **settings).numbers("score").tolist() == [value]


def test_an_unknown_flag_is_refused(tmp_path):
    with pytest.raises(lq.InputError, match="line 3, column 'b': '2' is neither true nor false"):
        read_table(saved(tmp_path, "a,b\nx,1\ny,2\n")).flags("b")


@pytest.mark.parametrize("seed", range(20))
def test_random_tables_in_random_dialects_come_back(seed, tmp_path):
    random = np.random.default_rng(seed)
    size, delimiter = int(random.integers(5, 1500)), str(random.choice(list(",;\t")))
    mark = str(random.choice([".", ","]))
    names = ["x" + "".join(random.choice(list('aé客,;|" \n'), 3)) + "x" for _ in range(size)]
    values = random.normal(0, 1000, size).round(2).tolist()
    encoding = str(random.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be"]))
    with open(tmp_path / "t.csv", "w", encoding=encoding, newline="") as file:
        rows = zip(names, (str(value).replace(".", mark) for value in values), strict=True)
        csv.writer(file, delimiter=delimiter).writerows([("name", "value"), *rows])
    table = read_table(tmp_path / "t.csv")
    assert (table.texts("name").tolist(), table.numbers("value").tolist()) == (names, values)


def test_a_workbook_keeps_its_own_types(tmp_path):
    rows = [["Scores"], [], ["name", "score", "label", "took"]]
    rows += [["007", 1.234, True, datetime.timedelta(hours=25)], [12, "2,5", "no"]]
    table = read_table(workbook(tmp_path, Cover=[["Read me"]], Data=rows))
    assert table.texts("name").tolist() == ["007", "12"]
    assert table.numbers("score").tolist() == [1.234, 2.5]
    assert table.flags("label").tolist() == [True, False]
    assert table.texts("took").tolist() == ["25:00:00.000000", ""]


def test_sheets_are_chosen_by_name(tmp_path):
    path = workbook(tmp_path, One=[["a", "b"], [1, 2]], Two=[["a", "b"], [3, 4]])
    with pytest.warns(lq.LpqueueWarning, match="One was read; choose with --sheet"):
        assert read_table(path).numbers("b").tolist() == [2]
    assert read_table(path, sheet="two").numbers("b").tolist() == [4]
    with pytest.raises(lq.InputError, match="unknown sheet 'Three'"):
        read_table(path, sheet="Three")


def test_a_formula_gives_its_saved_result_or_an_error(tmp_path):
    path = workbook(tmp_path, Data=[["a", "b"], [1, 5], [2, "=A3*2"], [3, 7]])
    with pytest.raises(lq.InputError, match="cell B3: the formula has no saved result"):
        read_table(path)
    repacked(path, lambda xml: xml.replace(b"<v />", b"<v>4</v>").replace(b"<v></v>", b"<v>4</v>"))
    assert read_table(path).numbers("b").tolist() == [5, 4, 7]


def test_a_sheet_that_understates_its_range_is_read_whole(tmp_path):
    path = workbook(tmp_path, Data=[["a", "b"], [1, 2], [3, 4]])
    repacked(path, lambda xml: xml.replace(b"A1:B3", b"A1:A2"))
    assert read_table(path).numbers("b").tolist() == [2, 4]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda xml: xml + b" " * 20_000_000, "unpacks to 20,0.* over the limit"),
        (lambda xml: b'<!DOCTYPE x [<!ENTITY a "b">]>' + xml, "declares XML entities"),
    ],
)
def test_a_workbook_that_expands_is_refused(change, message, tmp_path):
    with pytest.raises(lq.InputError, match=message):
        read_table(repacked(workbook(tmp_path, Data=[["a", "b"], [1, 2]]), change))


def test_limits_on_size(tmp_path, monkeypatch):
    with pytest.raises(lq.InputError, match="limit of 16,384 columns"):
        read_table(saved(tmp_path, "a," * 20_000 + "\n1\n"))
    with pytest.raises(lq.InputError, match="line 1: it is over the limit of 8,388,608 bytes"):
        read_table(saved(tmp_path, "a" * 10_000_000))
    monkeypatch.setattr(delimited, "MOST_LINES", 3)
    with pytest.raises(lq.InputError, match="limit of 3 lines"):
        read_table(saved(tmp_path, CLEAN))
    monkeypatch.setattr(reading, "MOST_BYTES", 10)
    with pytest.raises(lq.InputError, match="limit of 10 bytes"):
        read_table(saved(tmp_path, CLEAN))


RISKY = ["=1+1", "+A1", "-B", "@SUM(A1)", "'=quoted", "'tis", "007", "#N/A", "客服, a;b"]


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx"])
def test_exported_names_stay_text_and_come_back(suffix, tmp_path):
    values = [-1.5, np.nan, 1.234, *range(6)]
    write_table(pd.DataFrame({"=name": RISKY, "x": values}), path := tmp_path / f"t.{suffix}")
    table = read_table(path)
    assert table.texts("=name").tolist() == RISKY
    np.testing.assert_array_equal(table.numbers("x", optional=True), values)
    if suffix == "xlsx":
        assert {cell.data_type for cell in openpyxl.load_workbook(path).active["A"]} == {"s"}
    else:
        raw = pd.read_csv(path, sep="," if suffix == "csv" else "\t", header=None, na_filter=False)
        assert not raw[0].str.match("[=+@-]").any() and raw[1][1] == "-1.5"


def test_export_writes_the_solution(cli, tmp_path):
    for name in ("s.csv", "s.xlsx"):
        assert cli("export", "two_skills", "-o", tmp_path / name).status == 0
    stacked = dict(list(pd.read_csv(tmp_path / "s.csv").groupby("table")))
    for parts in (stacked, pd.read_excel(tmp_path / "s.xlsx", sheet_name=None)):
        assert parts["Lines"]["payoff"] @ parts["Lines"]["flow"] == pytest.approx(5.405)
        assert parts["Servers"].set_index("server")["price"].to_dict() == {"s1": 0.29, "s2": 0}


def test_a_labelled_result_keeps_its_names(two_skills, tmp_path):
    write_table(two_skills.solve().flows, tmp_path / "f.csv")
    assert "c2,s1,4.5" in (tmp_path / "f.csv").read_text().splitlines()


def test_a_failed_export_keeps_the_old_file(tmp_path):
    path = saved(tmp_path, "old", "t.xlsx")
    with pytest.raises(lq.InputError, match="control character"):
        write_table(pd.DataFrame({"name": ["a\x01"]}), path)
    with pytest.raises(lq.InputError, match="has no table"):
        write_table(3, path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_solving_a_file_imports_nothing_heavy(two_skills, tmp_path, pytestconfig):
    lq.save(two_skills, tmp_path / "m.toml")
    code = "import sys, lpqueue.cli.main as m; m.main(sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", code, "solve", tmp_path / "m.toml"]
    words = subprocess.check_output(command, text=True, cwd=pytestconfig.rootpath).split()
    assert "5.405." in words and not {"pandas", "openpyxl", "scipy", "numba"} & set(words)
