//! `verify --results`.

use crate::support::{BOOK, Folder, HEADER, Run, quick};

/// `tie` has two optima, and no variable z.
const INSTANCES: &str = "\
instance,kind,constant,rhs,x,y,z
tie,max,,,1/4,1/4,
tie,<=,,1,1,1,
odd,=,,1,2,,
up,max,,,,,1
";

const RESULTS: &str = "\
instance,status,objective,bound,method,pivots,nodes,message,x,y,z
tie,optimal,0.25,0.25,search,0,0,,1,0,
odd,infeasible,,,search,0,0,,,,
up,unbounded,,,search,0,0,,,,
";

fn solved(instances: &str, flags: &str) -> Folder {
    let folder = Folder::with(&[("a.csv", instances)]);
    folder.run(format!("solve a.csv -o out --certificates proofs {flags}").trim_end());
    folder
}

fn verify(folder: &Folder, results: &str) -> Run {
    folder.write("given", results);
    folder.run("verify a.csv --certificates proofs --results given")
}

#[test]
fn what_solve_wrote_verifies_in_every_form() {
    let names = "instance,kind,status,=x,\"a,b\"\n=SUM(1),max,1,2,3\n,upper,1,1,1\n\"tab\there\",min,,1,\n";
    let folder = Folder::with(&[("set/a.csv", INSTANCES), ("set/b.csv", INSTANCES), ("set/names.csv", names)]);
    for inputs in ["set/names.csv", "set", "set/a.csv set/a.csv"] {
        for (name, flags) in
            [("out", ""), ("out.jsonl", " --timings"), ("out.gz", " --best 1"), ("out.jsonl.gz", " --best 1")]
        {
            folder.run(&format!("solve {inputs} -o {name} --certificates proofs{flags}")).ends(0);
            let plain = folder.run(&format!("verify {inputs} --certificates proofs")).ends(0).stdout;
            assert_eq!(
                folder.run(&format!("verify {inputs} --certificates proofs --results {name}")).ends(0).stdout,
                plain
            );
        }
    }
    folder.run("solve set -o out --certificates proofs").ends(0);
    folder.run_from("out", "verify ./set --certificates proofs --results -").ends(0);
    folder.run("verify set --certificates proofs --results out -o out").ends(2).says("would overwrite");
    folder.write("out", folder.read("out").replace("set/b.csv,odd", "set/a.csv,odd"));
    folder.run("verify set --certificates proofs --results out").ends(1).says("6 verified, 2 failed");
}

#[test]
fn another_optimum_another_order_and_other_spellings_verify() {
    let folder = solved(INSTANCES, "");
    let mut lines: Vec<&str> = RESULTS.lines().collect();
    lines[1..].reverse();
    let respelt = "\u{feff}".to_owned() + &RESULTS.replace("0.25,0.25", "1/4,\"2.5e-1\"").replace('\n', "\r\n");
    let [semicolons, tabs] = [";", "\t"].map(|delimiter| format!("{RESULTS},,,,,,,,,,\n \n").replace(',', delimiter));
    for results in [RESULTS, &RESULTS.replace(",1,0,", ",0,1,"), &lines.join("\n"), &respelt, &semicolons, &tabs] {
        verify(&folder, results).ends(0).says("3 verified");
    }
}

#[test]
fn each_kind_of_tampering_fails_its_own_instance() {
    let folder = solved(INSTANCES, "");
    let tie = "tie,optimal,0.25,0.25,search,0,0,,1,0,\n";
    let cases = [
        (0, "tie,optimal", "tie,limit", "line 2: the status is `limit`"),
        (0, "tie,optimal", "tie,within-gap", "the status"),
        (1, "infeasible", "unbounded", "line 3: the status"),
        (2, "unbounded", "error", "the status"),
        (0, "0.25,0.25", "0.5,0.25", "the objective is 0.5"),
        (0, "0.25,0.25", "0.3,0.25", "the objective is 0.3"),
        (0, "0.25,0.25", ",0.25", "the objective is missing"),
        (0, "0.25,0.25", "0.25,0.3", "the bound is 0.3"),
        (0, "0.25,0.25", "0.25,", "the bound is missing"),
        (0, "0.25,0.25", "0.25,high", "`bound` is `high`"),
        (0, ",1,0,", ",2,-1,", "infeasible"),
        (0, ",1,0,", ",0.5,0.5,", "infeasible"),
        (0, ",1,0,", ",0,0,", "the point has the value 0"),
        (0, "0.25,0.25,search,0,0,,1", "0,0,search,0,0,,0", "the certificate's has 0.25"),
        (0, ",1,0,", ",1,,", "`y` has no value"),
        (0, ",1,0,", ",1,0,7", "`z` has a value"),
        (1, "infeasible,,", "infeasible,0,", "no objective and no point"),
        (1, "infeasible,,,search,0,0,,", "infeasible,,,search,0,0,,1", "no objective and no point"),
        (2, "unbounded,,", "unbounded,,9", "proves none"),
        (0, tie, "", "has no line"),
        (0, "tie,", "tee,", "has no line"),
        (0, ",1,0,", ",1,0", "has no line"),
        (0, "up,", &format!("{tie}up,"), "line 4: a second line"),
    ];
    for (instance, old, new, cause) in cases {
        let run = verify(&folder, &RESULTS.replacen(old, new, 1)).ends(1).says("2 verified, 1 failed");
        assert!(run.cells("message")[instance].contains(cause), "{new}: {}", run.stdout);
    }
}

#[test]
fn a_line_of_no_instance_and_a_file_of_no_results_fail() {
    let folder = solved(INSTANCES, "");
    verify(&folder, &format!("{RESULTS}forged,infeasible,,,,,,,,,\n"))
        .ends(1)
        .says("line 5: instance \"forged\" is not in");
    verify(&folder, &format!("{RESULTS}tie,optimal\n")).ends(1).says("line 5: the line has 2 cells");
    verify(&folder, INSTANCES).ends(1).says("not a results file");
    verify(&folder, &RESULTS.replace("method", "objective")).ends(1).says("`objective` comes twice");
    verify(&folder, "").ends(1).says("3 failed");
    folder.run("verify a.csv --certificates proofs --results typo").ends(1).says("cannot read typo");

    folder.run("solve a.csv -o out.gz").ends(0);
    let packed = std::fs::read(folder.path("out.gz")).unwrap();
    folder.write("cut.gz", &packed[..packed.len() - 4]);
    folder.run("verify a.csv --certificates proofs --results cut.gz").ends(1).says("cut.gz");
}

#[test]
fn json_lines_are_held_to_the_same() {
    let folder = solved(BOOK, "--format jsonl");
    let results = folder.read("out");
    let cases = [
        ("\"objective\":\"-8\"", "\"objective\":-7"),
        ("\"x1\":\"2\"", "\"x1\":\"3\""),
        ("\"x2\"", "\"x3\""),
        ("}}", "}"),
    ];
    for (old, new) in cases {
        verify(&folder, &results.replace(old, new)).ends(1).says("1 failed");
    }
    verify(&folder, &results.replace("\"-8\"", "-8")).ends(0);
}

#[test]
fn a_limit_has_its_proved_bound_and_any_feasible_point() {
    let folder = solved(BOOK, "--method witzgall --pivot-limit 2");
    verify(&folder, &folder.read("out")).ends(0);
    let line = |cells: &str| verify(&folder, &format!("instance,status,objective,bound,x1,x2\nhu-1,{cells}\n"));
    line("limit,-11,-5,3,2").ends(0);
    for cells in ["limit,,-6,,", "limit,-10,-5,3,2", "limit,-5,-5,1,2", "limit,,-5,3,2", "optimal,-8,-8,2,2"] {
        line(cells).ends(1).says("1 failed");
    }
}

#[test]
fn no_certificate_proves_a_second_best_point() {
    let folder = solved(BOOK, "--best 1");
    verify(&folder, &folder.read("out").replace("hu-1,1,", "hu-1,2,")).ends(1);
    let run = verify(&folder, &folder.run("solve a.csv --best 2").stdout).ends(1);
    assert!(run.cells("message")[0].contains("a certificate proves one"));
}

#[test]
fn a_shard_is_checked_against_its_own_results_or_those_of_all() {
    let folder = solved(&[HEADER, &quick(0..700)].concat(), "");
    let parts =
        [1, 2].map(|i| folder.run(&format!("solve a.csv --shard {i}/2 --certificates proofs-{i}")).ends(0).stdout);
    let check = |results: &str| {
        folder.write("given", results);
        folder.run("verify a.csv --shard 2/2 --certificates proofs-2 --results given")
    };
    check(&parts[1]).ends(0).says("350 verified");
    check(&folder.read("out")).ends(0).says("350 verified");
    check(&parts[0]).ends(1).says("350 failed");
    check(&format!("{}forged,infeasible{}\n", parts[1], ",".repeat(12))).ends(1).says("\"forged\" is not in");
    verify(&folder, &parts[1]).ends(1).says("350 verified, 350 failed");
    verify(&folder, &[&parts[0], parts[1].split_once('\n').unwrap().1].concat()).ends(0);
}

#[test]
fn a_figure_cannot_choose_its_own_last_place_and_the_verdict_counts_its_digits() {
    let folder = solved("kind,rhs,x\nmin,,1\n>=,2000,3\ncontinuous,,1\n", "--digits 6");
    let stored = folder.read("out");
    assert_eq!(verify(&folder, &stored).ends(0).cells("message"), ["the results agree to 6 digits"]);
    for (figure, message) in [("7e2", "the results agree to 1 digit"), ("666.666666666667", ""), ("2000/3", "")] {
        assert_eq!(verify(&folder, &stored.replace("666.667", figure)).ends(0).cells("message"), [message]);
    }
    for figure in ["0e9", "1e9", "1e3", "0.0", "-1e9", "666.668"] {
        for line in [format!("{figure},666.667,666.667"), format!("666.667,{figure},666.667"), [figure; 3].join(",")] {
            verify(&folder, &format!("instance,status,objective,bound,x\na,optimal,{line}\n")).ends(1).says("1 failed");
        }
    }
}

#[test]
fn a_verdict_says_how_wide_the_gap_is() {
    let folder = solved("kind,rhs,x\nmax,,1\n<=,2,\nsquare,,1\ncontinuous,,1\n", "");
    let proofs = folder.read("proofs");
    let claim = proofs.lines().find(|line| line.starts_with("claim within-gap")).unwrap();
    let point = proofs.lines().find(|line| line.starts_with("point")).unwrap();
    let bound = claim.rsplit(' ').next().unwrap();
    folder.write("proofs", proofs.replace(claim, &format!("claim within-gap 1 {bound}")).replace(point, "point 1"));
    let verify = |flags: &str| folder.run(&format!("verify a.csv --certificates proofs{flags}"));
    for flags in ["", " --gap 0.42", " --absolute-gap 0.42", " --gap 0.1 --absolute-gap 0.5"] {
        assert_eq!(verify(flags).ends(0).cells("message"), ["the relative gap is 0.42"]);
    }
    for flags in [" --gap 0.41", " --absolute-gap 0.41"] {
        assert!(verify(flags).ends(1).cells("message")[0].ends_with("the relative gap is 0.42"));
    }
}
