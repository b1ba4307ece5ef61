//! Names from the input stay text, in a spreadsheet and on a terminal.

use serde_json::Value;

use crate::support::Folder;

#[test]
fn no_cell_starts_a_formula() {
    let input = "instance,kind,=cmd(),@y\n=1+1,min,1,\n+a(1),min,,1\n-b(2),min,1,\n@SUM(A1),min,1,=2+2\n";
    let folder = Folder::with(&[("=a.csv", input), ("b.csv", "kind,x\nmin,1\n")]);
    let run = folder.run("solve =a.csv b.csv").ends(1);
    let mut reader = csv::ReaderBuilder::new().has_headers(false).from_reader(run.stdout.as_bytes());
    let cells: Vec<String> = reader.deserialize::<Vec<String>>().flat_map(Result::unwrap).collect();
    assert!(cells.iter().all(|cell| !cell.starts_with(['=', '+', '-', '@'])), "{}", run.stdout);
    assert!(["=1+1", "=cmd()", "@SUM(A1)", "=a.csv"].iter().all(|name| cells.iter().any(|cell| cell.ends_with(name))));
}

#[test]
fn control_characters_reach_no_stream() {
    let name = "a\u{1b}[2J\u{7}\u{9b}\nb";
    let input = format!("instance,kind,name,rhs,x\u{1b}y\n\"{name}\",min,,,1\n,>=,r\u{1b},1,1\nbad,min,,,1\u{1b}\n");
    let folder = Folder::with(&[("a.csv", &input)]);
    for flags in ["--format csv", "--format jsonl", "--trace"] {
        let run = folder.run(&format!("solve a.csv {flags}")).ends(1);
        assert!(
            [&run.stdout, &run.stderr].iter().all(|text| text.chars().all(|c| c == '\n' || !c.is_control())),
            "{run:?}"
        );
        assert_eq!(run.stdout.lines().count(), if flags.ends_with("jsonl") { 2 } else { 3 });
    }
    let json = folder.run("solve a.csv --format jsonl").stdout;
    assert_eq!(serde_json::from_str::<Value>(json.lines().next().unwrap()).unwrap()["instance"], name);
}

#[test]
fn a_variable_does_not_collide_with_a_result_column() {
    let folder = Folder::with(&[("a.csv", "kind,status,Rank,var:kind,\"a,b\"\nmax,1,1,1,1\nupper,1,2,3,4\n")]);
    let run = folder.run("solve a.csv --best 1").ends(0);
    assert_eq!(run.cells("status rank var:status var:Rank var:kind a,b"), ["optimal|1|1|2|3|4"]);
}
