//! `solve --certificates` and `verify`. The proofs themselves are tested in `latus-verify`.

use crate::support::{BOOK, Folder, HEADER, cells, quick, slow_for_the_tableau};

const INSTANCES: &str = include_str!("../fixtures/0.1/instances.csv");
const VERDICTS: [&str; 4] =
    ["hu-1|verified|optimal|-8", "odd|verified|infeasible|", "up|verified|unbounded|", "fit|verified|optimal|1"];

#[test]
fn every_status_of_every_method_verifies() {
    let folder = Folder::with(&[("a.csv", INSTANCES)]);
    for method in ["auto", "witzgall", "search"] {
        let plain = folder.run(&format!("solve a.csv --method {method}")).ends(0);
        let proved = folder.run(&format!("solve a.csv --method {method} --certificates proofs")).ends(0);
        assert_eq!(proved.cells("status objective"), plain.cells("status objective"));
        let run = folder.run("verify a.csv --certificates proofs").ends(0).says("4 verified");
        assert_eq!(run.cells("instance verdict claim value"), VERDICTS);
    }
}

#[test]
fn stored_certificates_of_version_4_verify() {
    let folder = Folder::with(&[
        ("a.csv", include_str!("../fixtures/0.3/ties.csv")),
        ("proofs", include_str!("../fixtures/0.3/ties.txt")),
        ("out", include_str!("../fixtures/0.3/ties-results.csv")),
    ]);
    let run = folder.run("verify a.csv --certificates proofs --results out").ends(0);
    assert_eq!(run.cells("verdict claim value"), ["verified|optimal|-1.75", "verified|optimal|2"]);
}

#[test]
fn the_certificates_of_release_0_1_verify() {
    let folder = Folder::with(&[("a.csv", INSTANCES), ("proofs", include_str!("../fixtures/0.1/certificates.txt"))]);
    assert_eq!(
        folder.run("verify a.csv --certificates proofs").ends(0).cells("instance verdict claim value"),
        VERDICTS
    );
}

#[test]
fn the_bound_of_a_limit_verifies() {
    let folder = Folder::with(&[("a.csv", BOOK), ("slow.csv", &[HEADER, &slow_for_the_tableau()].concat())]);
    for (input, limit) in [("a.csv", "--pivot-limit 2"), ("slow.csv", "--time-limit 2")] {
        let solved = folder.run(&format!("solve {input} --method witzgall {limit} --certificates proofs")).ends(3);
        let verified = folder.run(&format!("verify {input} --certificates proofs")).ends(0);
        assert_eq!(verified.cells("claim value"), [format!("bound|{}", solved.cells("bound")[0])]);
    }
}

#[test]
fn a_changed_instance_fails_at_a_named_line_and_costs_no_other() {
    let folder = Folder::with(&[("a.csv", INSTANCES), ("loose.csv", &INSTANCES.replace(",-16,", ",-1,"))]);
    folder.run("solve a.csv --certificates proofs").ends(0);
    let run = folder.run("verify loose.csv --certificates proofs").ends(1);
    assert_eq!(run.cells("verdict"), ["failed", "verified", "verified", "verified"]);
    assert!(run.cells("message")[0].starts_with("proofs, line "));
}

#[test]
fn a_refused_instance_has_its_own_verdict_and_a_missing_certificate_fails() {
    let input = "instance,kind,x\ntypo,min,?\nconcave,max,\nconcave,square,1\nfine,min,1\n";
    let folder = Folder::with(&[("a.csv", input)]);
    folder.run("solve a.csv --certificates proofs").ends(1);
    let run = folder.run("verify a.csv --certificates proofs").ends(1);
    assert_eq!(run.cells("verdict"), ["refused", "failed", "verified"]);
    assert!(run.cells("message")[1].contains("no certificate"));
}

#[test]
fn a_damaged_or_foreign_file_gives_a_message() {
    let folder = Folder::with(&[("a.csv", INSTANCES), ("b.csv", BOOK)]);
    folder.run("solve a.csv --certificates proofs").ends(0);
    let proofs = folder.read("proofs");
    folder.run("verify a.csv --certificates missing").ends(1).says("cannot read missing");
    folder.run("verify a.csv --certificates b.csv").ends(1).says("not a certificate file");
    folder.run("verify b.csv --certificates proofs").ends(1).says("instance 2 is not in the input");

    let verdicts = |damaged: &str| {
        folder.write("damaged", damaged);
        folder.run("verify a.csv --certificates damaged").ends(1).cells("verdict").join(" ")
    };
    assert_eq!(verdicts(&proofs[..proofs.len() - 3]), "verified verified verified failed");
    assert_eq!(verdicts(&proofs.replace("instance 2 ", "instance 92 ")), "verified failed verified verified");
    assert_eq!(verdicts(&proofs.replace("\"odd\"", "\"even\"")), "verified failed verified verified");
}

#[test]
fn certificates_resume_and_shard() {
    let folder = Folder::with(&[("a.csv", &[HEADER, &quick(0..3000)].concat())]);
    let command = "solve a.csv --shard 2/3 -o out --certificates proofs --resume";
    folder.run(command).ends(0);
    let whole = ["out", "proofs"].map(|name| folder.read(name));
    for (name, text) in ["out", "proofs"].into_iter().zip(&whole) {
        folder.write(name, &text[..text.len() * 2 / 3]);
        folder.run(command).ends(0);
        assert!(["out", "proofs"].map(|name| folder.read(name)) == whole, "{name} was cut");
    }
    let verified = folder.run("verify a.csv --shard 2/3 --certificates proofs").ends(0);
    assert_eq!(verified.cells("instance claim value"), cells(&whole[0], "instance status objective"));
    folder.run("verify a.csv --certificates proofs").ends(1).says("1000 verified, 2000 failed");

    folder.run("solve a.csv --certificates all").ends(0);
    assert!(folder.run("verify a.csv --shard 2/3 --certificates all").ends(0).stdout == verified.stdout);
}

#[test]
fn certificates_overwrite_neither_an_input_nor_the_results() {
    let folder = Folder::with(&[("a.csv", BOOK)]);
    folder.run("solve a.csv --certificates ./a.csv").ends(2).says("would overwrite the input");
    folder.run("solve a.csv -o out --certificates ./out").ends(2).says("different files");
    folder.run("solve a.csv --certificates proofs").ends(0);
    folder.run("verify a.csv --certificates proofs -o proofs").ends(2).says("would overwrite the input");
    folder.run("verify a.csv --certificates proofs").ends(0);
}

#[test]
fn solve_verify_gives_the_same_answers_with_or_without_a_file() {
    let folder = Folder::with(&[("a.csv", INSTANCES)]);
    for method in ["auto", "witzgall", "search"] {
        let answers = |flags: &str| {
            folder.run(&format!("solve a.csv --method {method}{flags}")).ends(0).cells("status objective bound")
        };
        assert_eq!(answers(" --verify"), answers(""));
        assert_eq!(answers(" --verify --certificates proofs"), answers(""));
        assert!(folder.read("proofs").starts_with("latus-certificates 2\n"));
        folder.run("verify a.csv --certificates proofs").ends(0).says("4 verified");
    }
    let stopped = folder.run("solve a.csv --method witzgall --pivot-limit 2 --verify").ends(3);
    assert_eq!(stopped.cells("status bound")[0], "limit|-5");
}
