//! The MPS reader.

use crate::support::*;

/// Ten lines, which leave x and y integer and the sections after COLUMNS to `rest`.
fn file(rest: &str) -> String {
    format!(
        "NAME test\nROWS\n N cost\n L c\nCOLUMNS\n M 'MARKER' 'INTORG'\n x cost 1\n y c 2\n x c 1.5D0\n M 'MARKER' 'INTEND'\n\
         {rest}\nENDATA\n"
    )
}

#[test]
fn each_quadratic_section_has_its_own_convention() {
    let cases = [
        ("QUADOBJ\n x x 3\n y x 5", "min 1 x + 1.5 x*x + 5 x*y; c: 1.5 x + 2 y <= 0"),
        ("QSECTION cost\n x x 3\n x y 5", "min 1 x + 1.5 x*x + 5 x*y; c: 1.5 x + 2 y <= 0"),
        ("QMATRIX\n x x 3\n x y 5\n y x 5", "min 1 x + 1.5 x*x + 5 x*y; c: 1.5 x + 2 y <= 0"),
        ("QCMATRIX c\n x x 1\n x x 2\n x y 5\n y x 5.0", "min 1 x; c: 1.5 x + 2 y + 3 x*x + 10 x*y <= 0"),
        ("RHS\n B cost 7 c -1 $ remark\nSOS", "min 1 x + -7; c: 1.5 x + 2 y <= -1"),
    ];
    for (rest, start) in cases {
        assert_eq!(model("a.mps", file(rest)), format!("{start}; x in 0..1; y in 0..1"));
    }
}

#[test]
fn ranges_depend_on_the_type_of_the_row() {
    let cases = [("G", 3, 4, 7), ("G", -3, 4, 7), ("L", 3, 1, 4), ("L", -3, 1, 4), ("E", 3, 4, 7), ("E", -3, 1, 4)];
    for (kind, range, lower, upper) in cases {
        let text = file(&format!("RHS\n c 4\nRANGES\n R c {range}")).replace(" L c", &format!(" {kind} c"));
        let expected = format!("min 1 x; c: 1.5 x + 2 y >= {lower}; c: 1.5 x + 2 y <= {upper}; x in 0..1; y in 0..1");
        assert_eq!(model("a.mps", text), expected);
    }
}

#[test]
fn bounds_replace_the_default_of_the_markers() {
    let cases = [
        ("LO B x 2", "2..inf"),
        ("LI x -2", "-2..inf"),
        ("MI B x", "-inf..inf"),
        ("PL x", "0..inf"),
        ("UP B x 5\n UI B x 5.0", "0..5"),
        ("UP B x -2\n MI B x", "-inf..-2"),
        ("FX B x -3", "-3..-3"),
        ("FR B x", "-inf..inf"),
        ("BV B x 1.0", "0..1"),
        ("LI B x -10E20\n UI B x Inf", "-inf..inf"),
    ];
    for (lines, range) in cases {
        let found = model("a.mps", file(&format!("BOUNDS\n {lines}")));
        assert!(found.ends_with(&format!("x in {range}; y in 0..1")), "{lines}: {found}");
    }
    let unmarked =
        "ROWS\n N o\n N other\nCOLUMNS\n a o 1 other 9\n b o 1\n c o 1\nBOUNDS\n BV B a\n LI B b 1\n UI B c 2\nENDATA";
    assert_eq!(model("-", unmarked), "min 1 a + 1 b + 1 c; a in 0..1; b in 1..inf; c in 0..2");
}

#[test]
fn a_bound_declares_a_column_that_is_only_quadratic() {
    let found = model("a.mps", file("BOUNDS\n UI B z 4\nQUADOBJ\n z z 2"));
    assert_eq!(found, "min 1 x + 1 z*z; c: 1.5 x + 2 y <= 0; x in 0..1; y in 0..1; z in 0..4");
}

#[test]
fn the_sense_has_three_places() {
    for start in ["NAME\nOBJSENSE MAX", "NAME\nOBJSENSE\n    MAXIMIZE", "*SENSE:Maximize\nNAME a"] {
        assert!(model("a.mps", file("").replace("NAME test", start)).starts_with("max 1 x;"), "{start}");
    }
}

#[test]
fn fixed_columns_allow_blanks_in_names() {
    let text = "\
NAME          MY MODEL
ROWS
 N  COST
 G  ROW ONE
COLUMNS
    X 1       COST               1.5   ROW ONE              2
RHS
              ROW ONE              3
BOUNDS
 UI MY BND    X 1                  4
QCMATRIX   ROW ONE
    X 1       X 1                 -1
ENDATA
";
    assert_eq!(model("a.mps", text), "min 1.5 X 1; ROW ONE: 2 X 1 + -1 X 1*X 1 >= 3; X 1 in 0..4");
    assert_refused("a.mps", text.replace("   4", "four"), &["line 10", "`four`"]);
}

#[test]
fn refuses_what_solvers_read_differently() {
    let cases: [(&str, &[&str]); 17] = [
        ("BOUNDS\n UP B x -2", &["line 12, column 7", "negative upper bound", "add an MI or LO line"]),
        ("BOUNDS\n UP B x 2\n UP B x 3", &["line 13", "line 12", "keep one"]),
        ("BOUNDS\n UP B x 2\n UP C y 3", &["line 13", "second set"]),
        ("BOUNDS\n LO B x 2\n SC B x 0", &["line 13", "write 1e30"]),
        ("QUADOBJ\n x y 1\n y x 1", &["line 13", "line 12", "one triangle"]),
        ("QMATRIX\n x y 1\n y x 2", &["line 12", "asymmetric"]),
        ("QCMATRIX c\n x y 1", &["line 12", "write both triangles"]),
        ("QUADOBJ\n x z 1", &["line 12, column 4", "`z` is not a column"]),
        ("QSECTION c\n x x 1", &["use QCMATRIX"]),
        ("RHS\n B c 1\n B c 2", &["line 13", "line 12"]),
        ("RHS\n B d 1", &["`d` is not a row"]),
        ("RHS\n B c 1,5", &["`1,5`"]),
        (" x c 1", &["line 11", "second entry"]),
        ("CSECTION k 0 QUAD\n x", &["line 11", "cones"]),
        ("ENDATA\nQMATRIX\n x x 1", &["line 12", "after `ENDATA`"]),
        (" M 'MARKER' 'SOSORG'", &["SOS"]),
        ("BONUDS\n UP B x 2", &["line 11", "did you mean `BOUNDS`"]),
    ];
    for (rest, parts) in cases {
        assert_refused("a.mps", file(rest), parts);
    }
    assert_refused("a.mps", file("").replace("ENDATA", ""), &["`ENDATA`", "cut short"]);
}
