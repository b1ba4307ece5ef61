//! `latus explain`.

use crate::support::{BOOK, Folder};

const INSTANCES: &str = "\
instance,kind,name,rhs,x,y,z
mix,max,,,1,1,1
mix,<=,slack,99,1,1,1
mix,>=,order,9,1,1,
mix,upper,,,4,4.5,7
mix,continuous,,,1,1,1
fine,<=,room,1,1,,
parity,<=,room,50,1,1,1
parity,=,odd,7,2,4,
cone,<=,ball,0,,,
cone,square,,,1,,
cone,product,z,,,,-1
cone,>=,far,3,1,,
cone,upper,,,,9,2
cone,continuous,,,1,1,1
logic,>=,use,1,1,1,
logic,if,z,1,,,
logic,<=,cap,1.5,1,1,
logic,lower,,,2,2,1
logic,upper,,,5,5,1
logic,semi,,,1,1,
logic,continuous,,,1,1,
set,>=,,1,1,,
set,>=,,1,,1,
set,sos1,either,,1,2,
";

const CONFLICTS: &str = "\
instance,kind,name
mix,row,order
mix,upper,x
mix,upper,y
parity,row,odd
cone,row,ball
cone,row,far
cone,upper,z
logic,if,use
logic,row,cap
logic,semi,x
logic,semi,y
logic,lower,z
set,row,1
set,row,2
set,sos1,either
";

#[test]
fn each_kind_of_conflict_is_named_and_written_as_a_model() {
    let folder = Folder::with(&[("a.csv", INSTANCES)]);
    assert_eq!(folder.run("explain a.csv -o all.csv").ends(0).says("5 explained, 1 feasible").stdout, CONFLICTS);
    assert_eq!(folder.run("solve all.csv --verify").ends(0).cells("status"), ["infeasible"; 5]);
    assert_eq!(folder.run("explain all.csv").ends(0).stdout, CONFLICTS);
    for name in ["mix.lp", "mix.mps.gz"] {
        let chosen = folder.run(&format!("explain a.csv --instance mix -o {name}")).ends(0).stdout;
        assert!(CONFLICTS.starts_with(&chosen) && folder.run(&format!("explain {name}")).ends(0).stdout == chosen);
    }
}

#[test]
fn a_range_has_one_line_and_an_objective_variable_keeps_its_row() {
    let range = "min\n x\nst\n narrow: 0.2 <= x <= 0.8\ngeneral\n x\nend\n";
    let carried = "min\n t\nst\n define: t - 2 n >= 0\nbounds\n t <= 3\n n >= 2\ngeneral\n n\nend\n";
    let folder = Folder::with(&[("a.lp", range), ("b.lp", carried)]);
    let lines = folder.run("explain a.lp b.lp").ends(0).cells("file kind name");
    assert_eq!(lines, ["a.lp|row|narrow", "b.lp|row|define", "b.lp|lower|n", "b.lp|upper|t"]);
}

#[test]
fn a_tolerance_passes_over_a_conflict_in_the_last_digit() {
    let noise = "kind,name,rhs,x,y\n>=,noise,0.15000000000000002,1,\nupper,,,0.15,1\ncontinuous,,,1,1\n";
    let folder = Folder::with(&[("a.csv", noise), ("b.csv", &format!("{noise}>=,real,2,,1\n"))]);
    assert_eq!(folder.run("explain a.csv").ends(0).cells("name"), ["noise", "x"]);
    assert!(folder.run("explain a.csv --tolerance auto").ends(0).says("1 feasible").cells("name").is_empty());
    assert_eq!(folder.run("explain b.csv --tolerance 1e-9").ends(0).cells("name"), ["real", "y"]);
}

#[test]
fn what_cannot_be_done_is_said() {
    let folder = Folder::with(&[("a.csv", INSTANCES), ("book.csv", BOOK), ("bad.csv", "kind,x\nmin,?\n")]);
    folder.run("explain a.csv --instance typo").ends(1).says("no instance named typo");
    folder.run("explain a.csv -o a.csv").ends(2).says("would overwrite");
    folder.run("explain a.csv -o many.lp").ends(2).says("several conflicts");
    folder.run("explain book.csv -o none.lp").ends(0).says("none.lp is not written");
    assert_eq!(folder.run("explain bad.csv a.csv").ends(1).says("bad.csv, line 2").cells("name").len(), 15);
    assert_eq!(folder.names(), ["a.csv", "bad.csv", "book.csv"]);
}

#[test]
fn a_hard_test_is_put_off_and_a_limit_is_reported() {
    // Whether the market split without its slacks has a point cannot be found in any time.
    let hard = crate::support::market_split(true).replace("binary\n", "binary\n z\n");
    let fixed: String = (0..7).map(|i| format!(" s{i} <= 0\n")).collect();
    let model = hard.replace("st\n", "st\n half: 2 z = 1\n").replace("binary\n", &format!("bounds\n{fixed}binary\n"));
    let folder = Folder::with(&[("a.lp", &model)]);
    assert_eq!(folder.run("explain a.lp --time-limit inf").ends(0).cells("name"), ["half"]);
    let run = folder.run("explain a.lp --time-limit 0").ends(3).says("stopped at a limit");
    assert!(run.cells("name").is_empty() || run.cells("name").contains(&"half".to_owned()));
}
