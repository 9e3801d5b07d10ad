"""An Excel workbook is read as the text that it shows."""

import datetime

import numpy as np
import pytest
from openpyxl import Workbook

import pwmopt
from tests.support.angle_tables import NAMES, M, both, degrees_of, read, textbook


def save(**sheets):
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(list(row))
    book.save("a.xlsx")
    return book


def test_the_worksheet_with_the_angles_is_found():
    rows = [["Made on", datetime.date(2024, 3, 12)], [], ["M (%)", *(f"{x}\n(deg)" for x in NAMES)]]
    book = save(notes=[["Vdc", 600], ["f", 50]], table=[*rows, *both(textbook(), M).tolist()])
    for (cell,) in book["table"]["A4:A10"]:
        cell.number_format = "0%"
    book["table"]["B4"] = str(textbook()[0, 0]).replace(".", ",")  # a number typed as text
    book.save("a.xlsx")
    score = read(None, "a.xlsx")
    assert degrees_of(score) == pytest.approx(textbook()) and not score.warnings
    assert [row.stated_m for row in score.rows] == pytest.approx(M * np.sqrt(3) / 2)
    assert score.rows[0].place == "row 4" and "not used: notes" in score.assumed


def test_two_worksheets_of_angles_ask_for_one():
    save(low=textbook()[:3].tolist(), high=textbook()[3:].tolist())
    with pytest.raises(pwmopt.InputError, match="--variable 'high' or --variable 'low'"):
        read(None, "a.xlsx")
    assert degrees_of(read(None, "a.xlsx", variable="low")) == pytest.approx(textbook()[:3])


@pytest.mark.parametrize("cell", ["=B2+10", "#REF!", datetime.date(2024, 5, 12)])
def test_a_cell_with_no_number_does_not_pass_as_a_blank(cell):
    save(table=[NAMES[:3], [12.5, 23.2, cell], [11.5, 24.2, 40.7]])
    with pytest.raises(pwmopt.InputError, match=r"row 2, column 3: .* is not a number"):
        read(None, "a.xlsx")
