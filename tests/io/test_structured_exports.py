"""What particular trackers and spreadsheet programs put into JSON, XML, HTML and workbooks."""

import io
import json
import re
import zipfile

import openpyxl
import pytest

from srgm import DataWarning
from srgm.io import read_failures
from srgm.io._sheet_xml import check_ods_extent
from tests.io.test_read import read

DATES = ["2024-01-01", "2024-01-03", "2024-01-10", "2024-01-30"]


def table(header, cells):
    return header + "\n" + "".join(f"{d},{c}\n" for d, c in zip(DATES, cells, strict=True))


def test_json_may_hold_a_list_for_each_column():
    assert read('{"gap": [5, 3, 9], "note": ["a", "b"]}').y.tolist() == [5, 3, 9]


def test_a_json_column_may_have_the_name_under_which_an_api_lists_its_issues():
    assert read('{"week": [1, 2, 3], "bugs": [5, 3, 9]}').counts.tolist() == [5, 3, 9]


def test_youtrack_keeps_the_type_among_its_custom_fields():
    issues = [
        {"created": date, "customFields": [{"name": "Type", "value": {"name": kind}}]}
        for date, kind in zip(DATES, ["Bug", "Task", "Bug", "Bug"], strict=True)
    ]
    assert read(json.dumps(issues)).y.tolist() == [9, 20]


def test_phabricators_cursor_says_whether_more_pages_follow():
    page = {"data": [{"created": date} for date in DATES], "cursor": {"after": None}}
    assert read(json.dumps(page)).cautions == ()
    with pytest.warns(DataWarning, match="more issues follow its 4"):
        read(json.dumps(page | {"cursor": {"after": "17"}}))


def test_the_xml_of_excel_2003_skips_empty_cells():
    def cell(text, index=""):
        return f"<Cell{index}><Data>{text}</Data></Cell>"

    rows = [
        cell("Load") + cell("Note") + cell("Gap"),
        cell(17) + cell("slow") + cell(5),
        cell(12) + cell(3, ' ss:Index="3"'),
        cell(9, ' ss:Index="3"'),
    ]
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    text = (
        f'<?xml version="1.0"?><Workbook xmlns="{space}" xmlns:ss="{space}"><Worksheet><Table>'
        f"<Row>{'</Row><Row>'.join(rows)}</Row></Table></Worksheet></Workbook>"
    )
    assert read(text).y.tolist() == [5, 3, 9]


def test_html_breaks_separate_words_and_list_items_separate_labels():
    labels = ["<li>ui<li>bug", "<li>feature", "<li>bug<li>db", "<li>bug"]
    rows = "".join(f"<tr><td>{d}<td><ul>{c}</ul>" for d, c in zip(DATES, labels, strict=True))
    data = read(f"<table><tr><th>Date<br>created<th>Labels{rows}</table>")
    assert data.y.tolist() == [9, 20]
    assert "column 'Date created'" in data.description


def test_a_label_in_brackets_is_no_list():
    text = table("Created,Labels", ["[core] ui", "db", "[core] ui", "[core] ui"])
    assert read(text, where={"Labels": "[core] ui"}, all_rows=True).y.tolist() == [9, 20]


def test_labels_choose_the_bugs_if_no_type_does():
    text = table("Created,Type,Labels", ["Task,bug", "Story,feature", "Task,bug", "Story,bug"])
    with pytest.warns(DataWarning, match="No type means a bug, so the labels chose the bugs"):
        assert read(text).y.tolist() == [9, 20]


def test_all_rows_is_not_suggested_if_it_would_bring_back_duplicates():
    cells = ["A-1,Fixed", "A-2,Duplicate", "A-3,Fixed", "A-4,Fixed"]
    with pytest.warns(DataWarning, match="so 3 count as bugs") as caught:
        read(table("Created,Key,Resolution", cells))
    assert "all_rows" not in str(caught[0].message)


def edited_workbook(rows, edit):
    """Return a workbook of these rows, whose sheet's XML has been through `edit`."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(content := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(name, edit(old.read(name)) if "worksheets" in name else old.read(name))
    return io.BytesIO(content.getvalue())


def test_the_cells_of_a_sheet_need_not_name_their_place():
    source = edited_workbook([["Gap"], [5], [3], [9]], lambda x: re.sub(rb' r="A\d"', b"", x))
    assert read_failures(source).y.tolist() == [5, 3, 9]


def test_a_formula_that_gave_an_empty_text_is_an_empty_cell():
    rows = [["Gap"], [5], [3], [9], ['=IF(B5,B5,"")']]
    source = edited_workbook(rows, lambda xml: xml.replace(b'r="A5"', b'r="A5" t="str"'))
    assert read_failures(source).y.tolist() == [5, 3, 9]


def test_only_filled_cells_count_towards_the_size_of_an_ods():
    row = (
        b'<table:table><table:table-row table:number-rows-repeated="1048576">'
        b'<table:table-cell table:number-columns-repeated="1024"%s/></table:table-row>'
    )
    check_ods_extent(row % b"")
    with pytest.raises(ValueError, match="span 1,073,741,824 places"):
        check_ods_extent(row % b' office:value-type="float"')
