"""What a workbook hides is pointed out, and one odd cell neither crashes nor fills the memory."""

import io
import re
import zipfile

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

from outbid.experiments.reading.tables.workbooks import read_sheets
from outbid.market import OutbidError
from tests.support.tables import INPUTS, saved, workbook


def book_of(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def ods(*rows):
    """Each row is its attributes and its cells."""
    body = "".join(f"<table:table-row {a}>{cells}</table:table-row>" for a, cells in rows)
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Log">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return stream.getvalue()


def ods_cell(number):
    return f'<table:table-cell office:value-type="float" office:value="{number}"/>'


def test_hidden_rows_are_kept_with_a_warning_or_as_the_key_says(read_log):
    data = (INPUTS / "hidden-row.xlsx").read_bytes()
    amounts, said = read_log(data)
    assert amounts == [10, 20, 45, 9000] and "(line 4) are hidden in the sheet" in said
    assert read_log(data, skip_hidden=True)[0] == [10, 20, 45]
    assert read_log(data, skip_hidden=False) == ([10, 20, 45, 9000], "")
    assert read_log(data, where={"who": "a"}) == ([10], "")


def test_a_hidden_row_fills_down_and_a_total_may_sum_what_is_shown(read_log):
    rows = [["lot", "bid"], ["a", 900], [None, 10], [None, 20], ["b", 45], ["Total", 75]]
    book = book_of(Log=rows)
    book["Log"].row_dimensions[2].hidden = True
    data = saved(book.save)
    assert read_log(data, skip_hidden=True)[0] == [10, 20, 45]
    assert read_log(data, skip_hidden=True, fill_down="lot", where={"lot": "a"})[0] == [10, 20]


def test_hidden_rows_of_an_ods_file(read_log):
    hidden = 'table:visibility="filter" table:number-rows-repeated="2"'
    data = ods(("", ods_cell(3)), (hidden, ods_cell(900)), ("", ods_cell(5)))
    assert "(line 2, 3) are hidden" in read_log(data, 1)[1]
    assert read_log(data, 1, skip_hidden=True)[0] == [3, 5]


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet(read_log, state):
    book = book_of(Old=[["bid"], [900]], New=[["offer"], [4]])
    book["Old"].sheet_state, book.active = state, 1
    assert "a hidden sheet was read" in read_log(saved(book.save))[1]
    assert read_log(saved(book.save), sheet="Old") == ([900], "")
    book["New"]["A1"] = "bid"
    with pytest.raises(OutbidError, match=r"'Old' \(hidden\).*sheet = 'New'"):
        read_log(saved(book.save))


def test_long_ids_that_are_numbers_are_pointed_out(read_log):
    data = workbook([["id", "bid"], [10**18, 4], [10**18 + 1, 5]])
    assert "ids may have merged" in read_log(data, highest_per="id")[1]


def test_a_stray_cell_costs_no_room(read_log):
    data = (INPUTS / "stray-cell.xlsx").read_bytes()
    amounts, said = read_log(data)
    assert amounts == [3, 4, 5, 9.5] and "(line 1000000) lack a value" in said
    (sheet,) = read_sheets(data, None, 0)[0].values()
    assert len(sheet.rows) * len(sheet.rows[0]) < 100


def test_a_sparse_sheet_keeps_its_lines_positions_merged_cells_and_errors(read_log):
    book = book_of(Log=[])
    sheet = book["Log"]
    cells = {"A7": "x", "T7": 1, "T8": 2, "A5000": "y", "T5000": 7, "T5001": "#N/A", "T5002": 40}
    for place, cell in (cells | {"XFD900000": "stray"}).items():
        sheet[place] = cell
    sheet.merge_cells("A5000:A5002")
    sheet.row_dimensions[5002].hidden = True
    amounts, said = read_log(saved(book.save), 20, where={1: "y"})
    assert amounts == [7, 40]
    assert "(line 5001) hold an error" in said and "(line 5002) are hidden" in said


def test_a_stray_cell_in_an_ods_file_is_named(read_log):
    gap = '<table:table-cell table:number-columns-repeated="94"/>'
    data = ods(
        ("", ods_cell(3)), ('table:number-rows-repeated="999998"', gap), ("", gap + ods_cell(1))
    )
    with pytest.raises(OutbidError, match=r"sheet 'Log': .* up to CQ1000000"):
        read_log(data, 1)


@pytest.mark.parametrize("number", [1e20, -1e20, 3e6, -8e5, 1e10])
@pytest.mark.parametrize("look", ["yyyy-mm-dd", "[h]:mm:ss"])
def test_an_impossible_date_is_harmless(read_log, number, look):
    book = book_of(Notes=[[number]], Log=[["bid", "when"], [4, number]])
    book["Notes"]["A1"].number_format = book["Log"]["B2"].number_format = look
    assert read_log(saved(book.save)) == ([4], "")


def test_a_sheet_that_cannot_be_read_is_named(read_log):
    source, stream = (
        zipfile.ZipFile(io.BytesIO(saved(book_of(Odd=[[7]], Log=[["bid"], [4]]).save))),
        io.BytesIO(),
    )
    with zipfile.ZipFile(stream, "w") as copy:
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(b't="n"><v>7<', b't="s"><v>77<'))
    amounts, said = read_log(stream.getvalue())
    assert amounts == [4] and "sheet 'Odd': it cannot be read" in said
    with pytest.raises(OutbidError, match="sheet 'Odd': it cannot be read"):
        read_log(stream.getvalue(), "offer")


def edited(data, edit):
    """The archive after `edit` has changed a dict of its parts."""
    source, stream = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    parts = {name: source.read(name).decode() for name in source.namelist()}
    edit(parts)
    with zipfile.ZipFile(stream, "w") as copy:
        for name, text in parts.items():
            copy.writestr(name, text)
    return stream.getvalue()


def share_the_string(parts):
    sheet = parts["xl/worksheets/sheet1.xml"]
    cell = re.search('t="inlineStr"><is>(.*)</is>', sheet)
    parts["xl/worksheets/sheet1.xml"] = sheet.replace(cell[0], 't="s"><v>0</v>')
    parts["xl/sharedStrings.xml"] = f"<sst><si>{cell[1]}</si></sst>"


def shifted(amount, mark, way="super"):
    """Workbooks in which `mark` follows the second amount."""
    cell = CellRichText(amount, TextBlock(InlineFont(vertAlign=f"{way}script"), mark))
    inline = saved(book_of(Log=[[10], [cell]]).save)
    text = f'<text:p>{amount}<text:span text:style-name="T1">{mark}</text:span></text:p>'
    cell = f'<table:table-cell office:value-type="string">{text}</table:table-cell>'
    style = (
        '<style:style style:name="T1" style:family="text">'
        f'<style:text-properties style:text-position="{way} 58%"/></style:style><office:body>'
    )

    def styled(parts):
        parts["content.xml"] = parts["content.xml"].replace("<office:body>", style)

    return (
        inline,
        edited(inline, share_the_string),
        edited(ods(("", ods_cell(10)), ("", cell)), styled),
    )


@pytest.mark.parametrize("mark", ["1", "(2)", "[3]", "*"])
def test_a_raised_mark_does_not_join_the_amount(read_log, mark):
    for data in shifted("25", mark):
        amounts, said = read_log(data, 1)
        assert amounts == [10, 25] and "footnote mark" in said


@pytest.mark.parametrize("cell", [("10", "3"), ("25", "99"), ("25", "1", "sub")])
def test_other_shifted_digits_are_refused(read_log, cell):
    for data in shifted(*cell):
        with pytest.raises(OutbidError, match="not a number"):
            read_log(data, 1)


@pytest.mark.parametrize("cell", ["25¹", "$25¹", "25 ¹"])
def test_a_raised_one_after_a_short_amount(read_log, cell):
    amounts, said = read_log(f"who,bid\na,10\nb,{cell}\n")
    assert amounts == [10, 25] and "footnote mark" in said
