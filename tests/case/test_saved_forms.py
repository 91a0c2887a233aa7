"""Files as people save them give the clean result, or a message that names the cause."""

import csv
import io
import os
import re
import zipfile

import openpyxl
import pandas as pd
import pytest

from esmarket.case import limits, load_case, read_case
from tests.case.helpers import SIX_BUS, assert_same, edited, noticed, refusal, saved, texts


def semicolons(text):
    return text.replace(",", ";")


def decimal_commas(text):
    return semicolons(text).replace(".", ",")


def header(change):
    return lambda text: change(text.partition("\n")[0]) + "\n" + text.partition("\n")[2]


def rewritten(change=list, **dialect):
    def form(text):
        out = io.StringIO()
        csv.writer(out, **dialect).writerows(map(change, csv.reader(io.StringIO(text))))
        return out.getvalue()

    return form


def dates(pattern):
    return lambda text: re.sub(r"(\d{4})-(\d\d)-(\d\d)", pattern, text)


FORMS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "Excel's Unicode text": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "old Mac line ends": lambda text: text.replace("\n", "\r"),
    "decimal commas": decimal_commas,
    "quoted decimal commas": rewritten(lambda row: [cell.replace(".", ",") for cell in row]),
    "declared separator": lambda text: "sep=;\n" + semicolons(text),
    "quotes and spaces": lambda text: rewritten(quoting=csv.QUOTE_ALL)(text).replace(",", " , "),
    "headers as words": header(lambda line: line.replace("_", " ").title()),
    "title rows": lambda text: "Grid study, 2030\nDate,2029-01-05\n\n" + text,
    "empty rows and columns": lambda text: text.replace("\n", ",,\n , \n"),
    "columns reversed": rewritten(lambda row: row[::-1]),
    "index column": lambda text: pd.read_csv(io.StringIO(text), dtype=str).to_csv(),
    "day first": dates(r"\3/\2/\1"),
    "month first": dates(r"\2/\3/\1"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_table_in_another_form_reads_the_same(tmp_path, clean, form):
    files = {name: FORMS[form](text) for name, text in texts().items()}
    case = read_case(saved(tmp_path, files))
    # Profiles keep the spelling and order of their own header.
    case.profiles = case.profiles.rename(columns=str.lower)[clean.profiles.columns]
    for table in (case.loads, case.resources):
        table["profile"] = table["profile"].str.lower()
    assert_same(case, clean)


def test_files_may_differ_in_name_and_form(tmp_path, clean):
    files = texts()
    files["Lines.CSV"] = decimal_commas(files.pop("lines.csv"))
    files["loads.txt"] = files.pop("loads.csv").replace("demand", "DEMAND").replace(",", "\t")
    files["generators.csv"] = (
        files["generators.csv"]
        .replace("marginal_cost", "Marginal cost ($/MWh)")
        .replace("18.9", "$18.90")
    )
    pd.read_csv(io.StringIO(files.pop("profiles.csv"))).to_excel(
        tmp_path / "profiles.xlsx", index=False
    )
    assert_same(load_case(saved(tmp_path, files)), clean)


@pytest.mark.parametrize(("name", "page"), [("Besançon", "cp1252"), ("Новая Ладога", "cp1251")])
def test_a_code_page_that_shows_itself_is_read_with_a_notice(tmp_path, name, page):
    files = {file: text.replace("B1", name).encode(page) for file, text in texts().items()}
    case = read_case(saved(tmp_path, files))
    assert case.generators.loc["base", "bus"] == name and noticed(case, page, "case.encoding")


def test_an_unclear_code_page_asks_for_the_setting(tmp_path):
    saved(
        tmp_path,
        {file: text.replace("B1", "北京西").encode("gbk") for file, text in texts().items()},
    )
    assert re.search("buses.csv, line 2: .*case.encoding.*gbk '北京西'", refusal(tmp_path))
    assert read_case(tmp_path, encoding="gbk").buses.index[0] == "北京西"


def test_ids_stay_text(tmp_path):
    ids = {"B1": "007", "B2": "NA", "B3": "7", "B4": "1e3", "B5": "null", "B6": "7.0"}
    files = {name: re.sub(r"B\d", lambda x: ids[x[0]], text) for name, text in texts().items()}
    assert list(read_case(saved(tmp_path, files)).buses.index) == list(ids.values())


def test_a_number_with_two_readings_asks_for_the_setting(tmp_path):
    saved(tmp_path, texts() | {"loads.csv": "load;bus;mw\nD1;B2;1,234\n"})
    assert re.search("loads.csv, row 2 .*'1,234' is ambiguous.*case.decimal", refusal(tmp_path))
    assert read_case(tmp_path, decimal="point").loads["mw"].item() == 1234
    assert read_case(tmp_path, decimal="comma").loads["mw"].item() == 1.234


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (("1,234", "0,5"), [1.234, 0.5]),
        (("1,234", "2,000.5"), [1234, 2000.5]),
        (("1.234,5", "1\xa0000"), [1234.5, 1000]),
    ],
)
def test_other_numbers_settle_the_decimal_mark(tmp_path, cells, expected):
    saved(tmp_path, texts() | {"loads.csv": "load;bus;mw\n1.1;B2;{}\n1.2;B3;{}\n".format(*cells)})
    assert read_case(tmp_path).loads["mw"].tolist() == expected


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.041", "0,041", "row 2: more cells than the header"),
        ("0.041", '"0,041"', "row 2 (L1): x_pu '0,041' does not fit the decimal point"),
        ("131.0", '"1,310"', "'1,310' is ambiguous"),
        ("131.0", "1_31", "'1_31' is not a number"),
        ("131.0", "#N/A", "'#N/A' is not a number"),
        ("L2", '"L2', "row 3: this cannot be read"),
        ("x_pu", "xpuu", "the column x_pu is missing. Is it 'xpuu'?"),
        ("tap", "Limit MW", "more than one column 'limit_mw'"),
        ("line,from", "L0,B1,B2,0.1,9,1,0\nline,from", "row 1: this looks like data"),
    ],
)
def test_what_could_be_misread_is_refused(tmp_path, old, new, message):
    assert message in refusal(edited(tmp_path, "lines.csv", (old, new)))


def test_what_may_have_been_lost_gets_a_notice(tmp_path):
    edited(tmp_path, "lines.csv", ("limit_mw", "limt_mw"), ("0.044,,1.0,0.0", "0.044"))
    (tmp_path / "resources.csv").rename(tmp_path / "resource.csv")
    case = read_case(tmp_path)
    assert noticed(case, "'limt_mw'", "Did you mean 'limit_mw'") and "limt_mw" in case.lines
    assert noticed(case, "resource.csv is not read") and noticed(case, "row 3 is shorter")


def test_a_missing_table_is_not_taken_as_empty(tmp_path):
    assert (
        refusal(saved(tmp_path, texts() | {"lines.csv": None}))
        == "lines.csv: this table is missing."
    )


def workbook(path, change=lambda book: None):
    with pd.ExcelWriter(path) as writer:
        pd.DataFrame({"about": ["notes"]}).to_excel(writer, sheet_name="Read me")
        for file in SIX_BUS.iterdir():
            table = pd.read_csv(file)
            for name in {"time", "date"} & set(table):
                table[name] = pd.to_datetime(table[name])
            table.to_excel(
                writer, sheet_name=file.stem.title(), index=False, startrow=2, startcol=1
            )
        change(writer.book)
    return path


def test_a_workbook_with_a_sheet_for_each_table_reads_the_same(tmp_path, clean):
    assert_same(load_case(workbook(tmp_path / "grid.xlsx")), clean)


def test_a_number_shown_with_leading_zeros_is_that_id(tmp_path):
    def add_bus(book):
        book["Buses"].cell(10, 2, 7).number_format = "000"

    assert load_case(workbook(tmp_path / "grid.xlsx", add_bus)).buses.index[-1] == "007"


def test_a_formula_with_no_saved_value_is_not_an_empty_cell(tmp_path):
    path = workbook(tmp_path / "grid.xlsx", lambda book: book["Lines"].cell(4, 6, "=100+31"))
    assert "sheet Lines, cell F4: its formula has no saved value" in refusal(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("format: 4", "format 4"),
        ("name: !!python/object/apply:os.getcwd []", "cannot be read"),
        ("a: &a [*a]", "the limit is"),
        ("- a list", "keys and values"),
    ],
)
def test_case_yaml_is_only_data_of_a_known_format(tmp_path, content, message):
    assert message in refusal(saved(tmp_path, texts() | {"case.yaml": content}))


@pytest.mark.parametrize(
    ("limit", "value", "message"),
    [
        ("MAX_BUSES", 5, "buses.csv has 6 rows; the limit is 5"),
        ("MAX_HOURS", 24, "profiles.csv has 48 hours; the limit is 24"),
        ("MAX_FILE_BYTES", 1000, "bytes; the limit is 1,000"),
        ("MAX_CELLS", 100, "cells; the limit is 100"),
    ],
)
def test_limits_refuse_by_name(monkeypatch, limit, value, message):
    monkeypatch.setattr(limits, limit, value)
    assert message in refusal(SIX_BUS)


def test_a_workbook_is_measured_unpacked(tmp_path, monkeypatch):
    openpyxl.Workbook().save(tmp_path / "grid.xlsx")
    with zipfile.ZipFile(tmp_path / "grid.xlsx", "a", zipfile.ZIP_DEFLATED) as book:
        book.writestr("filler", "0" * 200_000)
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 100_000)
    assert "bytes when unpacked" in refusal(tmp_path / "grid.xlsx")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="no pipes here")
def test_a_pipe_is_refused_rather_than_waited_for(tmp_path):
    os.mkfifo(saved(tmp_path, texts() | {"lines.csv": None}) / "lines.csv")
    assert "is not a file" in refusal(tmp_path)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (["casio"], {}, "Did you mean 'caiso'?"),
        (["matpower"], {}, "needs case.path"),
        (["folder", "nowhere"], {}, "nowhere does not exist"),
        (["matpower", SIX_BUS], {}, "Did you mean case=folder?"),
        (["caiso", SIX_BUS], {}, "no setting case.path"),
        ([SIX_BUS], {"decimals": "comma"}, "Did you mean case.decimal?"),
        ([SIX_BUS], {"date_order": "dmyy"}, "Did you mean dmy?"),
        ([SIX_BUS], {"encoding": "zip"}, "not a known encoding"),
        ([SIX_BUS], {"timezone": "Europe/Berln"}, "Europe/Berlin"),
        (["wecc240_2011"], {"limits": "branch"}, "Did you mean branches?"),
    ],
)
def test_a_wrong_name_or_option_is_refused_with_the_nearest(arguments, options, message):
    assert message in refusal(*arguments, **options)
