"""Thickness tables, as spreadsheets, scripts and people save them: read rightly, or refused."""

import numpy as np
import pytest
from models import cantilever, strips

import goldfish as gf

HEADER = "patch,name,i,j,x_m,y_m,z_m,thickness_m\n"
TABLE = HEADER + (
    "0,skin,,,0.25,0.5,0.0,0.0125\n"
    "1,web,0,0,0.5,0.0,0.0,0.01\n"
    "1,web,0,1,0.5,0.5,0.0,0.02\n"
    "1,web,0,2,0.5,1.0,0.0,0.03\n"
    "1,web,1,0,1.0,0.0,0.0,0.04\n"
    "1,web,1,1,1.0,0.5,0.0,0.05\n"
    "1,web,1,2,1.0,1.0,0.0,0.06\n"
)
THICKNESS = [0.0125, [[0.01, 0.02, 0.03], [0.04, 0.05, 0.06]]]
LINES = TABLE.splitlines(keepends=True)
GERMAN = TABLE.replace(",", ";").replace(".", ",")
SHORT = "patch,i,j,thickness_m\n"


@pytest.fixture
def read(tmp_path):
    def thickness_in(text, coding="utf-8"):
        file = tmp_path / "table.csv"
        file.write_bytes(text.encode(coding))
        return [np.asarray(values).tolist() for values in gf.read_thickness(file)]

    return thickness_in


def each_row(edit):
    return "".join(",".join(edit(line.split(","))) + "\n" for line in TABLE.splitlines())


FORMS = {
    "as written": TABLE,
    "sep line": "sep=,\n" + TABLE,
    "sep line after a byte-order mark": "\ufeffsep=;\r\n" + GERMAN,
    "sep line, quoted": '"sep=;"\n' + GERMAN,
    "sep line with a rare separator": "sep=:\n" + TABLE.replace(",", ":"),
    "sep line that is out of date": "sep=,;;;;;;;\n" + GERMAN,
    "semicolons and decimal commas": GERMAN,
    "tabs": TABLE.replace(",", "\t"),
    "exponent with a decimal comma": GERMAN.replace("0,0125", "1,25E-02"),
    "quoted decimal comma": TABLE.replace("0.0125", '"1,25E-02"'),
    "indices as floats": TABLE.replace("\n0,", "\n0.0,").replace("1,web,1,2", "1.0,web,1.0,2.00"),
    "indices with a decimal comma": GERMAN.replace("1;web;1;2", "1,0;web;1,0;2,0"),
    "NA for empty": TABLE.replace("skin,,", "skin,NA,NaN"),
    "title": 'Wing 3; 12" chord, "draft\n\npatch thicknesses,2026\n' + TABLE,
    "header in words": TABLE.replace("thickness_m", " Thickness (m)").replace("patch", "PATCH"),
    "header again": "".join([*LINES[:3], HEADER, *LINES[3:]]),
    "row of units": TABLE.replace(HEADER, HEADER + "-,-,-,-,[m],[m],[m],[m]\n"),
    "Markdown fence": f"```csv\n{TABLE}```\n",
    "all quoted": each_row(lambda cells: [f'"{cell}"' for cell in cells]),
    "spaces": each_row(lambda cells: [f" {cell}\xa0" for cell in cells]),
    "name with separators": TABLE.replace("skin", '"skin, ""top"";\n2"'),
    "name with a line separator": TABLE.replace("skin", "skin\u2028top"),
    "columns reversed": each_row(reversed),
    "rows reversed": "".join([HEADER, *LINES[:0:-1]]),
    "column copied": each_row(lambda cells: [*cells, cells[-1]]),
    "unneeded name repeated": TABLE.replace("y_m", "x_m"),
    "index column": each_row(lambda cells: ["" if "patch" in cells else "7", *cells]),
    "remark after a row": TABLE.replace("0.0125", "0.0125,checked"),
    "separator after each row": HEADER + "".join(LINES[1:]).replace("\n", ",\n"),
    "empty rows": "\n" + TABLE.replace("\n", "\n,,,,,,,\n\n"),
    "carriage returns": TABLE.replace("\n", "\r"),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_thickness(read, form):
    assert read(FORMS[form]) == THICKNESS


@pytest.mark.parametrize("mark", ["", "\ufeff"], ids=["no mark", "mark"])
@pytest.mark.parametrize("coding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_each_unicode_coding(read, coding, mark):
    assert read(mark + "翼 1\n" + TABLE.replace("skin", "Flügel"), coding) == THICKNESS
    assert read(mark + TABLE, coding) == THICKNESS


@pytest.mark.parametrize(("coding", "name"), [("cp1252", "Flügel…"), ("shift_jis", "外板ポ")])
def test_legacy_code_pages(read, coding, name):
    assert read(TABLE.replace("skin", name), coding) == THICKNESS


def test_numbers_that_only_look_wrong(read):
    assert read("patch;i;j;thickness_m\n0;;;1,250\n1;;;0,5\n") == [1.25, 0.5]
    assert read("thickness_m,patch,i,j\n3,0,,\n") == [3]
    # A coefficient of a spline may be negative where the spline is positive.
    assert read(TABLE.replace("0.02", "-0.001"))[1][0] == [0.01, -0.001, 0.03]


FAULTS = {
    "lines 2 and 9 both .* patch 0, as '0.0125' and '0.5'. Delete": TABLE + "0,skin,,,0,0,0,0.5",
    r"lines 4 and 9 both .* patch 1 at \(i, j\) = \(0, 1\)": TABLE + LINES[3],
    "lines 5 and 13 both": "sep=,\n\n\n" + TABLE.replace("skin", '"a\nb"') + "0.0,,,,0,0,0,1.0",
    r"line 9 gives all of patch 1 .*'0.5', and line 3 .*Keep either": TABLE + "1,,,,0,0,0,0.5",
    "line 2 has .*0,0125', which is 9 cells for 8.*point": TABLE.replace("0.0125", "0,0125"),
    "line 2 has '0,skin,,,0,25,.* 9 cells": TABLE.replace("0.25", "0,25"),
    "line 2 has '0,skin,top,.* 9 cells.*quote": TABLE.replace("skin", "skin,top"),
    "line 2 has .* 6 cells for 5": "patch,i,j,thickness_m,note\n0,,,1,25E-02,new",
    "line 2 has .* 7 cells for 6": "patch,i,j,z_m,thickness_m,note\n0,,,0,5,0.01,",
    "line 2 has '1,25E-02' .*one number or two.*1.25E-02": SHORT[:-1] + ",note\n0,,,1,25E-02",
    "line 2 has '-1' for patch.*from 0 up": TABLE.replace("\n0,", "\n-1,"),
    "line 2 has '0.5' for patch": TABLE.replace("\n0,", "\n0.5,"),
    "line 2 has '' for patch": TABLE.replace("\n0,", "\n,"),
    "line 8 has '-1' for i": TABLE.replace("web,1,2", "web,-1,2"),
    "line 8 has '1.5' for j": TABLE.replace("web,1,2", "web,1,1.5"),
    "line 2 has '' for i.*leave both": TABLE.replace("skin,,", "skin,,0"),
    "line 2 has '' for j": TABLE.replace("skin,,", "skin,0,"),
    "the row for 0 is missing, though line 2 has patch 1": "".join([HEADER, *LINES[2:]]),
    "the row for 1 is missing, though line 3": SHORT + "0,,,0.01\n1e15,,,0.01",
    r"\(1, 2\) of patch 1 is missing; line 7": "".join(LINES[:-1]),
    r"\(0, 2\) of patch 1 is missing": TABLE.replace(LINES[4], ""),
    r"\(1, 0\) of patch 1 is missing; line 5": "".join(LINES[:-3]),
    r"\(0, 1\) of patch 0 is missing.*single row": SHORT + "0,0,0,0.01",
    r"\(0, 0\) of patch 0 is missing": SHORT + "0,1e15,1e15,0.01",
    "line 2 has '0' for thickness_m.*above zero": TABLE.replace("0.0125", "0"),
    "line 2 has '-0.01' for thickness_m": TABLE.replace("0.0125", "-0.01"),
    "line 2 has '1,250' .*thousands, as line 3 has '0.01'": TABLE.replace("0.0125", '"1,250"'),
    "line 2 has '1.250' .*thousands, as line 3 has '0,01'": GERMAN.replace("0,0125", "1.250"),
    "line 2 has both '0.01' and '0.02' .*Rename": SHORT[:-1] + ",Thickness_m\n0,,,0.01,0.02",
    "line 2 has .*'thickness_mm'.* no column 'thickness_m'": "Wing\n" + TABLE.replace("_m", "_mm"),
    "line 2 has '-' for patch": SHORT + "-,-,-,mm\n0,,,12.5",
    "line 1 has the row .*above the header in line 2": "1,,,0.02\n" + SHORT + "0,,,0.01",
    "line 2 has a quotation mark before 'new'": SHORT[:-1] + ',note\n0,,,0.01,"new\n1,,,0.02,',
    "line 2 has a quotation mark before 'a,": HEADER + '0,"a,,,0,0,0,0.01\n1,"b,,,0,0,0,0.02',
    "line 2 is no CSV": SHORT + '0,,,"' + "x" * 200_000,
    "a workbook.*Save the sheet as CSV": "PK\x03\x04",
}


@pytest.mark.parametrize("message", FAULTS)
def test_each_fault_is_refused_with_its_line_and_value(read, message):
    with pytest.raises(gf.ModelError, match="table.csv cannot be read.*" + message):
        read(FAULTS[message])


@pytest.mark.parametrize(
    "cell",
    ["", "NaN", "inf", "1e999", "#DIV/0!", "1.250,5", "1,250.5", "1 250", "1_0", "2 mm", "1%"],
)
def test_a_thickness_that_is_no_plain_number_is_refused(read, cell):
    with pytest.raises(gf.ModelError, match=f"line 8 has '{cell}' for thickness_m. Give"):
        read(GERMAN.replace("0,06", cell))


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(gf.ModelError, match=r"none\.csv.*No such file"):
        gf.read_thickness(tmp_path / "none.csv")


def test_the_shell_refuses_what_the_table_cannot_show_to_be_missing(tmp_path, read):
    geometry = strips(3)
    nu, nv = geometry.patches[2].points.shape[:2]
    varying = np.linspace(0.01, 0.02, nu * nv).reshape(nu, nv)
    shell = cantilever(geometry, [0.01, 0.02, varying])
    shell.write(tmp_path / "a.igs")
    lines = (tmp_path / "a.csv").read_text("utf-8").splitlines(keepends=True)
    assert read("".join(lines)) == [0.01, 0.02, varying.tolist()]
    for kept, message in (
        (lines[:-nv], "one for each control point"),
        ([line for line in lines if line.split(",")[3] != str(nv - 1)], "each control point"),
        (lines[:3], "has 2 entries"),
    ):
        thickness = read("".join(kept))
        with pytest.raises(gf.ModelError, match=message):
            shell.replace(thickness=thickness)
