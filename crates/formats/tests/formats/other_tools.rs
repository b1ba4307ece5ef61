//! Names that look like syntax, the conventions of other programs, and the warnings where two readings fit.

use crate::support::*;

const GUROBI: &str = "\\ Model m\n\\ LP format - for model browsing. Use MPS format to capture full model detail.\n";

#[test]
fn a_variable_in_a_flush_list_may_be_spelt_like_a_section() {
    for name in ["bin", "gen", "int", "semi", "Binaries", "end", "End", "st", "max", "bounds", "sos", "pwl"] {
        let text = format!(
            "Maximize\nOBJ: 7 a + 4 {name} + z\nSubject To\n{name} + a <= 9\nBounds\n{name} <= 3\nGenerals\na\n{name}\nz\nEnd\n"
        );
        let fits = ["bin", "gen", "int", "semi", "Binaries"].contains(&name);
        let doubt: &[&str] = &["line 9", "line 2", "read here as the variable"];
        let found = warned("a.lp", text, if fits { std::slice::from_ref(&doubt) } else { &[] });
        let expected =
            format!("max 7 a + 4 {name} + 1 z; 1 a + 1 {name} <= 9; a in 0..inf; {name} in 0..3; z in 0..inf");
        assert_eq!(found, expected);
    }
    let twice = "max\nbin + z\nbounds\nbin free\ngen\nbin\nbin\nz\nend";
    let found = warned("a.lp", twice, &[&["line 6", "as the variable"], &["line 7", "as a section's heading"]]);
    assert_eq!(found, "max 1 bin + 1 z; bin in -inf..inf; z in 0..1");
}

#[test]
fn a_label_may_hold_any_operator() {
    for label in ["x<=5", "x>=-5", "a=b", "5<x", "c[a:b]", "x[age<30]", "st", "-c"] {
        let text = format!("max\n x\nst\n x <= 9\n {label}: x + y <= 24\ngen\n x y\nend");
        let expected = format!("max 1 x; 1 x <= 9; {label}: 1 x + 1 y <= 24; x in 0..inf; y in 0..inf");
        assert_eq!(warned("a.lp", text, &[]), expected);
    }
}

#[test]
fn a_name_is_whole_where_the_file_shows_it_to_be_one() {
    for name in ["make-north", "a<b", "k=2", "x[age>=30]", "lot-7", "a+b"] {
        let file = |start: &str, end: &str| {
            format!("{start}max\n 3 {name} + [ {name} ^2 ] / 2\nst\n {name} + 2 z <= 9\n{end}\ngen\n z\nend")
        };
        let model = |kind: &str, range: &str| {
            format!("max 3 {name} + 0.5 {name}*{name}; 1 {name} + 2 z <= 9; {kind}{name} in {range}; z in 0..inf")
        };
        assert_eq!(warned("a.lp", file(GUROBI, ""), &[]), model("real ", "0..inf"));
        assert_eq!(warned("a.lp", file("", &format!("binary\n {name}")), &[]), model("", "0..1"));
        assert_eq!(warned("a.lp", file("", &format!("bounds\n {name} <= 4")), &[]), model("real ", "0..4"));
        assert_eq!(warned("a.lp", file("", &format!("bounds\n 1 <= {name} <= 4")), &[]), model("real ", "1..4"));
    }
    let reordered = "max\n 2 gen\ngeneral\n x y gen\nst\n gen + x+y<=4\n x+y>=1\nend";
    assert!(warned("a.lp", reordered, &[]).contains("1 gen + 1 x + 1 y <= 4; 1 x + 1 y >= 1"));
    let compact = "max\n x-y\nst\n x+y<=4\nbounds\n 1 <= x<=5\n inf>=y >= 2\ngen\n x y\nend";
    assert_eq!(warned("a.lp", compact, &[]), "max 1 x + -1 y; 1 x + 1 y <= 4; x in 1..5; y in 2..inf");
}

#[test]
fn a_hyphen_that_could_be_a_minus_gets_a_warning() {
    let file = |start: &str, listed: &str| format!("{start}max\n x-y\ngen\n {listed}\nend");
    let difference: &[&[&str]] = &[&["`x-y` is read as a difference"]];
    let whole: &[&[&str]] = &[&["`x-y` is read as one name"]];
    assert!(warned("a.lp", file(GUROBI, "x y"), difference).starts_with("max 1 x + -1 y;"));
    assert!(warned("a.lp", file("", "x"), difference).starts_with("max 1 x + -1 y;"));
    assert!(warned("a.lp", file(GUROBI, "x"), whole).starts_with("max 1 x-y;"));
    assert!(warned("a.lp", file("", "x y x-y"), whole).starts_with("max 1 x-y;"));
}

#[test]
fn a_bound_and_then_free_gets_a_warning() {
    let file = |bounds: &str| format!("max\n x\nbounds\n {bounds}\ngen\n x\nend");
    assert_eq!(
        warned("a.lp", file("x <= 5\n x free"), &[&["line 5", "line 4", "read as free"]]),
        "max 1 x; x in -inf..inf"
    );
    assert_eq!(warned("a.lp", file("x free\n x <= 5"), &[]), "max 1 x; x in -inf..5");
    assert_eq!(warned("a.lp", file("x >= -inf\n x free"), &[]), "max 1 x; x in -inf..inf");
}

#[test]
fn a_declaration_in_another_letter_case_gets_a_warning() {
    let doubt: &[&str] = &["line 2", "`Load` differs only in letter case from `load` of line 4"];
    assert!(warned("a.lp", "max\n Load\ngen\n load\nend", &[doubt]).contains("real Load"));
    let text = "ROWS\n N o\nCOLUMNS\n x o 1\nBOUNDS\n UP B X 2\n UP B spare 4\nENDATA\nWeekly plan.\nRows are in tons.";
    assert_eq!(
        warned("a.mps", text, &[&["line 6", "`X` differs only in letter case from `x`"], &["line 7", "`spare`"]]),
        "min 1 x; real x in 0..inf; real X in 0..2; real spare in 0..4"
    );
}

#[test]
fn a_line_of_mps_is_data_wherever_it_can_be() {
    for name in
        ["sets", "sos", "RHS", "ranges", "bounds", "rows", "name", "ENDATA", "qmatrix", "objsense", "indicators"]
    {
        for indent in ["", "  "] {
            let text = format!(
                "NAME\nROWS\n N o\n L {name}\nCOLUMNS\n{indent}{name} o -1 {name} 1\n RHS\n{indent}{name} 5\nRANGES\n\
                 {indent}{name} 2\nBOUNDS\n UI B {name} 9\n QUADOBJ\n{indent}{name} {name} 2\nENDATA"
            );
            let expected = format!(
                "min -1 {name} + 1 {name}*{name}; {name}: 1 {name} >= 3; {name}: 1 {name} <= 5; {name} in 0..9"
            );
            assert_eq!(warned("a.mps", text, &[]), expected);
        }
    }
    assert_refused("a.mps", "ROWS\n N o\nCOLUMNS\n x o 1\nRHS\n sets 5\nENDATA", &["`sets` is not a row"]);
}

#[test]
fn a_huge_side_is_infinite_only_with_an_exponent_and_where_it_frees_its_row() {
    let digits = format!("1{}", "0".repeat(30));
    let lp = |row: &str| format!("max\n x\nst\n c: {row}\ngen\n x\nend");
    let mps =
        |kind: &str, sides: &str| format!("ROWS\n N o\n {kind} c\nCOLUMNS\n x c 1\n{sides}\nBOUNDS\n LI B x 0\nENDATA");
    let rows = |model: String| model.split("; ").filter(|part| part.starts_with("c: ")).collect::<Vec<_>>().join("; ");
    let freed = [
        ("a.lp", lp("x <= 1e+30"), "c: 0 <= 0"),
        ("a.lp", lp("-1E100 <= x <= 4"), "c: 0 <= 0; c: 1 x <= 4"),
        ("a.mps", mps("G", "RHS\n c -1D30"), "c: 0 <= 0"),
        ("a.mps", mps("G", "RHS\n c 2\nRANGES\n c 1e30"), "c: 1 x >= 2; c: 0 <= 0"),
        ("a.mps", mps("E", "RHS\n c 2\nRANGES\n c -1e30"), "c: 0 <= 0; c: 1 x <= 2"),
    ];
    for (file, text, expected) in freed {
        assert_eq!(rows(warned(file, text, &[&["is read as infinite"]])), expected);
    }
    let kept = [
        ("a.lp", lp(&format!("x <= {digits}")), format!("c: 1 x <= {digits}")),
        ("a.lp", lp("x >= 1e30"), format!("c: 1 x >= {digits}")),
        ("a.lp", lp("x = 1e30"), format!("c: 1 x = {digits}")),
        ("a.lp", lp("x <= 1e29"), format!("c: 1 x <= {}", &digits[..30])),
        ("a.mps", mps("L", "RHS\n c 1e30\nRANGES\n c 0"), format!("c: 1 x = {digits}")),
        // This is how latus writes a number of over 1,000 characters.
        ("a.mps", mps("L", "RHS\n c 1e1000"), format!("c: 1 x <= 1{}", "0".repeat(1000))),
    ];
    for (file, text, expected) in kept {
        let doubt: &[&str] = &["is read as the number"];
        assert_eq!(rows(warned(file, &text, &[doubt][..usize::from(text.contains("1e29"))])), expected);
    }
}

#[test]
fn an_index_column_is_no_variable_only_if_it_counts_the_lines() {
    let without = "min 1 x; x in 0..4";
    let with = |cost: i32, upper: i32| format!("min {cost} index + 1 x; index in 0..{upper}; x in 0..4");
    let ignored: &[&str] = &["line 1, column 1 (index)", "read as row numbers", "`var:index`"];
    assert_eq!(warned("a.csv", "index,kind,x\n0,min,1\n\nindex,kind,x\n0,upper,4\n", &[ignored]), without);
    assert_eq!(warned("a.csv", "index,kind,x\n2,min,1\n7,upper,4\n", &[&["read as a variable"]]), with(2, 7));
    assert_eq!(warned("a.csv", "index,kind,x\n7,min,1\n2,upper,4\n", &[]), with(7, 2));
    for text in ["var:index,kind,x\n0,min,1\n1,upper,4\n", "kind,index,x\nmin,0,1\nupper,1,4\n"] {
        assert_eq!(warned("a.csv", text, &[]), "min 1 x; index in 0..1; x in 0..4");
    }
}

#[test]
fn a_line_with_a_cell_too_many_is_shifted_only_if_its_kind_is() {
    assert_eq!(model("a.csv", "instance,kind,x\n\"1\",max,min,2\n"), "min 2 x; x in 0..inf");
    assert_eq!(model("a.csv", "kind,name,rhs,x\n<=,max,3,1,\n"), "min 0; max: 1 x <= 3; x in 0..inf");
}

#[test]
fn neighbours_that_differ_in_letter_case_get_a_warning_if_one_has_no_objective() {
    let file = |first: &str, second: &str| format!("instance,kind,x\nplan,{first},1\nPlan,{second},1\n");
    let doubt: &[&str] = &["line 3", "`Plan` and `plan` of line 2", "two instances"];
    assert_eq!(warned("a.csv", file("max", "upper"), &[doubt]), "max 1 x; x in 0..inf | min 0; x in 0..1");
    warned("a.csv", file("upper", "max") + "other,upper,1\n", &[doubt]);
    warned("a.csv", file("max", "min") + "other,upper,1\n", &[]);
    for other in ["CAFÉ", "cafe\u{301}", "café.", "ｃａｆé"] {
        warned("a.csv", format!("instance,kind,x\ncafé,max,1\n{other},upper,1\n"), &[&[other, "and `café`"]]);
    }
}

#[test]
fn gurobis_fixed_binary_is_fixed() {
    let text = |value| format!("ROWS\n N o\nCOLUMNS\n b o 3\nBOUNDS\n FX BND1 b {value}\n BV BND1 b\nENDATA");
    assert_eq!(model("a.mps", text("0")), "min 3 b; b in 0..0");
    assert_eq!(model("a.mps", text("1")), "min 3 b; b in 1..1");
    assert_refused("a.mps", text("2"), &["line 7", "another lower bound"]);
    assert_refused("a.mps", text("0").replace("FX", "UP"), &["line 7", "another upper bound"]);
}

#[test]
fn a_variable_that_only_a_bound_names_gets_a_warning() {
    let only: &[&str] = &["line 5", "`flw`", "only among the bounds"];
    let lp = |rest: &str| format!("min\n flow\nbounds\n flow >= 1\n flw <= 4\n flw >= 2\n{rest}end");
    assert!(warned("a.lp", lp(""), &[only]).contains("flw in 2..4"));
    for rest in ["general\n flw\n", "st\n flw + flow >= 1\n", "sos\n s: S1:: flw:1\n"] {
        warned("a.lp", lp(rest), &[]);
    }
    warned("a.lp", lp("").replace("flw", "Flow"), &[&["line 5", "`Flow`", "letter case", "`flow` of line 2"]]);

    let mps = |rest: &str| format!("ROWS\n N o\nCOLUMNS\n flow o 1\nBOUNDS\n UP B flw 4\n LO B flw 2\n{rest}ENDATA");
    assert!(warned("a.mps", mps(""), &[&["line 6", "`flw`", "only among the bounds"]]).contains("flw in 2..4"));
    for rest in ["QUADOBJ\n flw flw 2\n", "SOS\n S1 s\n flw 1\n", "COLUMNS\n flw o 1\n"] {
        warned("a.mps", mps(rest), &[]);
    }
}

#[test]
fn a_constant_on_the_left_is_moved_with_a_warning() {
    let text = "min\n x + 5\nst\n a: x + 2.5 <= 4\n b: 1 + x - 1 >= 0\ngeneral\n x\nend";
    let read = warned("a.lp", text, &[&["line 4", "`2.5`", "moved to the right"]]);
    assert_eq!(read, "min 1 x + 5; a: 1 x + 2.5 <= 4; b: 1 x >= 0; x in 0..inf");
}

#[test]
fn a_side_that_other_solvers_take_as_infinite_is_the_number_with_a_warning() {
    for (side, is_doubtful) in [("9.9e19", false), ("1e20", true), ("-100000000000000000000", true), ("9.9e29", true)] {
        let exact = latus_formats::parse_number(side).unwrap().abs().to_string();
        let mps = |section| format!("ROWS\n N o\n G r\nCOLUMNS\n x r 1\n{section}\n s r {side}\nENDATA");
        let lp = format!("min\n\n\n\n\nst\n r: x <= {side}\nend");
        for (file, text) in [("a.lp", lp), ("a.mps", mps("RHS")), ("a.mps", mps("RANGES"))] {
            let doubt: &[&str] = &["line 7", "is read as the number"];
            assert!(warned(file, text, &[doubt][..usize::from(is_doubtful)]).contains(&exact), "{side}");
        }
    }
}
