//! Continuous variables and logic, through each way in and out of the command.

use crate::support::{Folder, cells};

const INSTANCES: &str = include_str!("../fixtures/0.2/instances.csv");

/// An integer program with a fixed variable k and an objective variable t. Its optimum is -1.5.
const CARRIED: &str = include_str!("../fixtures/0.1/carried.lp");

/// The optimum of `disc` is 1 + 2√3, and every other is rational.
const CLAIMS: [&str; 7] = ["optimal", "within-gap", "infeasible", "unbounded", "optimal", "optimal", "optimal"];

fn folder() -> Folder {
    Folder::with(&[("instances.csv", INSTANCES), ("carried.lp", CARRIED)])
}

#[test]
fn values_print_rounded_or_exactly() {
    let first = |flags: &str| {
        let run = folder().run(&format!("solve instances.csv{flags}")).ends(0);
        assert_eq!(run.cells("status"), CLAIMS);
        assert_eq!(run.cells("objective n x y")[4..], ["0.18|2|0.7|", "3.5|1|0|1.5", "9|3||"]);
        run.cells("objective bound n x").remove(0)
    };
    assert_eq!(first(""), "2.33333333333333|2.33333333333333|2|0.333333333333333");
    assert_eq!(first(" --digits 3"), "2.33|2.33|2|0.333");
    assert_eq!(first(" --digits exact"), "7/3|7/3|2|1/3");
}

#[test]
fn every_claim_verifies_with_its_results() {
    let folder = folder();
    for flags in ["-o out", "-o out --verify", "-o out --digits exact", "-o out --digits 4 --format jsonl"] {
        folder.run(&format!("solve instances.csv --certificates proofs {flags}")).ends(0);
        let run = folder.run("verify instances.csv --certificates proofs --results out --gap 1e-9").ends(0);
        assert_eq!(run.cells("claim"), CLAIMS);
    }
    let strict = folder.run("verify instances.csv --certificates proofs --gap 0").ends(1).says("6 verified, 1 failed");
    assert!(strict.cells("message")[1].contains("further apart"));
}

#[test]
fn a_gap_brackets_the_optimum() {
    let folder = folder();
    for (gap, width) in [("0", 1e-9), ("1e-12", 1e-12), ("0.01", 0.01), ("0.5", 0.5)] {
        folder.run(&format!("solve instances.csv --gap {gap} --verify --certificates proofs -o out")).ends(0);
        folder.run(&format!("verify instances.csv --certificates proofs --results out --gap {width}")).ends(0);
        let results = folder.read("out");
        let [objective, bound] = ["objective", "bound"].map(|cell| cells(&results, cell)[1].parse::<f64>().unwrap());
        assert!((objective - 1e-14..=bound).contains(&(1.0 + 12_f64.sqrt())) && bound - objective <= width * objective);
        assert!(gap != "0" || cells(&results, "status") == CLAIMS);
    }
}

#[test]
fn the_best_points_differ_in_their_integers() {
    let run = folder().run("solve instances.csv --best 3 --shard 5/7").ends(0);
    assert_eq!(run.cells("rank objective n x"), ["1|0.18|2|0.7", "2|2.88|1|0.2", "3|6.48|3|1.2"]);
}

#[test]
fn the_answers_survive_lp_and_mps() {
    for format in ["lp", "mps"] {
        let folder = folder();
        let answers = |input: &str| {
            let mut answers =
                folder.run(&format!("solve {input} --digits 7")).ends(0).cells("instance status objective");
            answers.sort();
            answers
        };
        folder.run(&format!("convert instances.csv models/ --to {format}")).ends(0);
        assert_eq!(answers("models"), answers("instances.csv"));
    }
}

#[test]
fn an_objective_variable_has_no_column_and_is_in_the_proof_of_the_search() {
    let folder = folder();
    for (method, is_as_written) in [("auto", true), ("search", true), ("witzgall", false)] {
        folder.run(&format!("solve carried.lp --method {method} --verify --certificates proofs -o out")).ends(0);
        let results = folder.read("out");
        assert!(results.contains(",message,x,y\n") && cells(&results, "status objective") == ["optimal|-1.5"]);
        assert_eq!(folder.read("proofs").contains("\nversion 2\n"), is_as_written);
        folder.run("verify carried.lp --certificates proofs --results out").ends(0);
        folder.write("other.lp", CARRIED.replace("k = 2.5", "k = 2"));
        folder.run_from("other.lp", "verify - --certificates proofs").ends(1);
    }
}

#[test]
fn a_row_outside_the_class_does_no_harm_if_it_goes_with_its_objective_variable() {
    let folder = Folder::with(&[("a.lp", &CARRIED.replace("] >= 0", "] <= 0"))]);
    folder.run("solve a.lp --certificates proofs -o out").ends(0);
    assert_eq!(folder.run("verify a.lp --certificates proofs --results out").ends(0).cells("claim"), ["unbounded"]);
}

#[test]
fn a_certificate_of_release_0_1_speaks_of_the_integer_view() {
    let folder = folder();
    folder.write("proofs", include_str!("../fixtures/0.1/carried.txt"));
    folder.write("out", include_str!("../fixtures/0.1/carried.csv"));
    let run = folder.run("verify carried.lp --certificates proofs --results out").ends(0);
    assert_eq!(run.cells("claim value"), ["optimal|-1.5"]);
}

#[test]
fn stored_certificates_and_results_of_version_2_verify() {
    let folder = folder();
    folder.write("proofs", include_str!("../fixtures/0.2/certificates.txt"));
    for results in [include_str!("../fixtures/0.2/results.csv"), include_str!("../fixtures/0.2/results.jsonl")] {
        folder.write("out", results);
        let run = folder.run("verify instances.csv carried.lp --certificates proofs --results out").ends(0);
        assert_eq!(run.cells("claim"), [&CLAIMS[..], &["optimal"]].concat());
    }
}

#[test]
fn a_stored_run_that_has_counted_a_gap_is_resumed() {
    let (folder, stored) = (folder(), include_str!("../fixtures/0.2/stopped.csv"));
    folder.write("out", stored);
    folder.write("out.resume", include_str!("../fixtures/0.2/stopped.csv.resume"));
    let run = folder.run_from("instances.csv", "solve - -o out --gap 0.000001 --digits 8 --verify --resume");
    run.ends(0).says("resuming after 2").says("7 instances").says("within-gap");
    assert!(folder.read("out").starts_with(stored));
    assert_eq!(cells(&folder.read("out"), "instance").join(" "), "thirds disc between up fit logic whole");
}

#[test]
fn a_row_outside_the_class_names_its_variable_and_the_batch_goes_on() {
    let ring = "ring,>=,hole,,1,,,\nring,square,,,,,1,\nring,lower,,,,,-inf,\n";
    let folder = Folder::with(&[("a.csv", &INSTANCES.replace("whole,min", &format!("{ring}whole,min")))]);
    let run = folder.run("solve a.csv").ends(1).says("`hole`").says("give `x` both bounds");
    assert_eq!(run.cells("status")[5..], ["optimal", "error", "optimal"]);
}
