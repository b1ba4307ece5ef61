//! `--tolerance` through `solve`, `verify`, `stats` and `--resume`, and the files of release 0.3.

use crate::support::{Folder, cells};

/// As they are written, `balance` and `state` are infeasible in their last digit, and `never` by far.
const INSTANCES: &str = include_str!("../fixtures/0.3/instances.csv");

const STATUSES: [&str; 4] = ["within-tolerance", "optimal", "infeasible", "within-tolerance"];

fn folder() -> Folder {
    Folder::with(&[("instances.csv", INSTANCES)])
}

#[test]
fn only_the_flag_lets_a_point_miss_a_row() {
    let folder = folder();
    for flags in ["", " --tolerance 0"] {
        let run = folder.run(&format!("solve instances.csv{flags}")).ends(0);
        assert_eq!(run.cells("status"), ["infeasible", "optimal", "infeasible", "infeasible"]);
        assert!(run.cells("message")[0].contains("tolerance"));
    }
    let run = folder.run("solve instances.csv --tolerance auto --digits 6").ends(0).says("2 within-tolerance");
    assert_eq!(run.cells("status"), STATUSES);
    assert!((run.cells("objective")[0].parse::<f64>().unwrap() - 0.8).abs() < 1e-6);
    assert!(run.cells("message")[0].contains("miss"));
    for value in ["1e-3", "-1e-9", "loose"] {
        folder.run(&format!("solve instances.csv --tolerance {value}")).ends(2).says("1e-4");
    }
}

#[test]
fn verify_tells_the_miss_and_holds_it_to_a_tolerance() {
    let folder = folder();
    folder.run("solve instances.csv --tolerance 1e-7 --verify --certificates proofs -o out").ends(0);
    let verify = |flags: &str| folder.run(&format!("verify instances.csv --certificates proofs --results out{flags}"));
    for flags in ["", " --tolerance 1e-7 --gap 1e-9", " --tolerance 1e-4"] {
        let verdict = verify(flags).ends(0).cells("claim message").remove(0);
        assert!(verdict.starts_with("within-tolerance|") && verdict.contains("under a tolerance of 1e-7"), "{verdict}");
    }
    for flags in [" --tolerance 0", " --tolerance auto", " --tolerance 9e-8"] {
        assert!(verify(flags).ends(1).cells("message")[0].contains("wider than was asked for"));
    }

    let results = folder.read("out");
    let line = results.lines().nth(1).unwrap();
    let other_point = format!("{},0.2,0.1", line.rsplitn(3, ',').last().unwrap());
    for forged in [line.replacen("within-tolerance", "optimal", 1), other_point] {
        folder.write("out", results.replace(line, &forged));
        assert_eq!(verify("").ends(1).cells("verdict")[..2], ["failed", "verified"]);
    }
}

#[test]
fn stats_counts_the_status_and_allows_for_the_miss() {
    let results = |line: &str| format!("instance,status,objective,bound\na,{line}\n");
    let folder = Folder::with(&[("one", &results("within-tolerance,21.29999999,21.29999998"))]);
    assert!(folder.run("stats one").ends(0).stdout.contains("within-tolerance"));
    for (line, code) in [("optimal,21.3,21.3", 0), ("limit,30,20", 0), ("optimal,29.2,29.2", 1), ("infeasible,,", 1)] {
        folder.write("other", results(line));
        folder.run("stats one other").ends(code);
    }
}

#[test]
fn stored_certificates_and_results_of_version_3_verify() {
    let folder = folder();
    folder.write("proofs", include_str!("../fixtures/0.3/certificates.txt"));
    for results in [include_str!("../fixtures/0.3/results.csv"), include_str!("../fixtures/0.3/results.jsonl")] {
        folder.write("out", results);
        let run = folder.run("verify instances.csv --certificates proofs --results out --tolerance auto").ends(0);
        assert_eq!(run.cells("claim"), STATUSES);
        folder.run("solve instances.csv --tolerance auto --start out -o again").ends(0);
        folder.run("stats out again").ends(0);
    }
}

#[test]
fn a_stored_run_with_a_tolerance_and_duals_is_resumed() {
    let (stored, duals) = (include_str!("../fixtures/0.3/stopped.csv"), include_str!("../fixtures/0.3/duals.csv"));
    let folder = folder();
    folder.write("out", stored);
    folder.write("out.resume", include_str!("../fixtures/0.3/stopped.csv.resume"));
    folder.write("duals", duals);
    let run = folder.run_from("instances.csv", "solve - -o out --tolerance auto --duals duals --iterations --resume");
    run.ends(0).says("resuming after 2").says("2 within-tolerance");
    assert!(folder.read("out").starts_with(stored) && folder.read("duals").starts_with(duals));
    assert_eq!(cells(&folder.read("out"), "status"), STATUSES);
}
