//! `--best K`.

use crate::support::{BOOK, Folder};

#[test]
fn each_point_has_a_line_and_a_rank() {
    let input =
        "instance,kind,constant,rhs,x\nnear,min,,,\nnear,square,-2.4,,1\nfew,max,,,1\nfew,upper,,,1\nnone,=,,1,2\n";
    let folder = Folder::with(&[("a.csv", input)]);
    let run = folder.run("solve a.csv --best 3").ends(0).says("3 instances");
    let near = ["near|1|optimal|0.16|2", "near|2|optimal|0.36|3", "near|3|optimal|1.96|1"];
    let others = ["few|1|optimal|1|1", "few|2|optimal|0|0", "none||infeasible||"];
    assert_eq!(run.cells("instance rank status objective x"), [near, others].concat());

    let json = folder.run("solve a.csv --best 3 --format jsonl").stdout;
    let second: serde_json::Value = serde_json::from_str(json.lines().nth(1).unwrap()).unwrap();
    assert!(second["rank"] == 2 && second["solution"]["x"] == "3");
}

#[test]
fn unsupported_combinations_are_refused_by_name() {
    let folder = Folder::with(&[("a.csv", BOOK)]);
    for other in ["--certificates proofs", "--method witzgall", "--trace", "--verify"] {
        folder
            .run(&format!("solve a.csv --best 2 {other}"))
            .ends(2)
            .says("--best")
            .says(other.split(' ').next().unwrap());
    }
    folder.run("solve a.csv --best 0").ends(2).says("--best");
    assert!(!folder.path("proofs").exists());
}
