//! `--log`, `--start`, `--absolute-gap`, and Ctrl-C in a run of one instance.

use crate::support::{BOOK, Folder, cells, market_split};

/// Maximise 5a + 4b + x under 6a + 4b + x ≤ 24 and a + 2b ≤ 6, with x continuous up to 1/3.
const MIXED: &str =
    "instance,kind,rhs,a,b,x\nm,max,,5,4,1\n,<=,24,6,4,1\n,<=,6,1,2,\n,upper,,,,1/3\n,continuous,,,,1\n";

/// The objective on each line of a log that marks a better point.
fn better_points(log: &str) -> Vec<f64> {
    let objective = |line: &str| line.split_once(": *")?.1.split_whitespace().nth(3)?.parse().ok();
    log.lines().filter_map(objective).collect()
}

#[test]
fn the_log_sums_up_the_model_and_changes_no_result() {
    let folder = Folder::with(&[("a.csv", BOOK), ("m.csv", MIXED)]);
    let run = folder.run("solve a.csv m.csv --log").ends(0);
    assert_eq!(run.stdout, folder.run("solve a.csv m.csv").stdout);
    let run = run.says("hu-1: maximise a linear objective over 2 variables (2 integer)");
    let run = run.says("m: 2 rows, 5 nonzeros").says("rows 1 to 6").says("hu-1: optimal").says("m: optimal");
    assert!(better_points(&run.stderr).contains(&-8.0));
}

#[test]
fn a_start_is_the_first_point_once_it_is_completed_or_repaired() {
    let folder = Folder::with(&[("m.csv", MIXED)]);
    let starts = [
        ("instance,status,a,b,x\nother,limit,9,9,9\nm,limit,1,1,0.25\n", 9.25),
        ("{\"instance\":\"m\",\"solution\":{\"a\":0,\"b\":\"3\",\"x\":\"0\"}}\n", 12.0),
        ("b,x\n3,0\n", 12.0),
        ("a,b,x\n0.9999999,1,0.25\n", 9.25),
        ("a,b,x\n4,0,0.2\n", 20.0),
    ];
    for (start, value) in starts {
        folder.write("start", start);
        let run = folder.run("solve m.csv --start start --log").ends(0);
        assert_eq!((better_points(&run.stderr)[0], run.cells("status objective")), (value, vec!["optimal|20".into()]));
        assert!(!run.stderr.contains("warning"), "{}", run.stderr);
    }
}

#[test]
fn a_bad_start_costs_only_a_warning() {
    let folder = Folder::with(&[("m.csv", MIXED)]);
    let starts: [(&[u8], &str); 7] = [
        (b"a\n5\n", "no feasible point was found near it"),
        (b"q\n1\n", "no value for any variable"),
        (b"a,b\nmany,1e99999\n", "`a` is `many`"),
        (b"instance,a\nother,1\n", "no line to start from"),
        (b"a,a\n1,2\n", "comes twice"),
        (b"a,b\n1\n", "line 2"),
        (b"\xff\xfe\0", "it gives no start"),
    ];
    for (start, warning) in starts {
        folder.write("start", start);
        let run = folder.run("solve m.csv --start start").ends(0).says("warning: start").says(warning);
        assert_eq!(run.cells("status objective"), ["optimal|20"]);
    }
    folder.run("solve m.csv --start typo").ends(1).says("cannot read typo");
    folder.run("solve m.csv --start start -o start").ends(2).says("would overwrite");
}

#[test]
fn an_absolute_gap_ends_a_search_that_has_no_other_end() {
    for slacks_are_integers in [false, true] {
        let folder = Folder::with(&[("a.lp", &market_split(slacks_are_integers))]);
        folder.run("solve a.lp --absolute-gap 20000 --certificates proofs -o out").ends(0).says("within-gap");
        folder.run("verify a.lp --certificates proofs --results out --absolute-gap 20000").ends(0);
    }
}

#[cfg(unix)]
#[test]
fn ctrl_c_keeps_the_best_point_of_a_lone_instance_and_resume_solves_it_again() {
    use std::io::{BufRead, BufReader, Read, Write};

    use crate::support::signals::{SIGINT, end_by};

    for (input, slacks_are_integers) in [("a.lp", false), ("a.lp", true), ("-", false)] {
        let model = market_split(slacks_are_integers);
        let folder = Folder::with(&[("a.lp", &model)]);
        let command = format!("solve {input} -o out --certificates proofs --time-limit inf --log --resume");
        for _ in 0..2 {
            let mut child = folder.start(&command);
            _ = child.stdin.take().unwrap().write_all(model.as_bytes());
            let (mut errors, mut log) = (BufReader::new(child.stderr.take().unwrap()), String::new());
            // A line without a better point comes after a second, by when a pipe's instance is known to be whole.
            let has_ticked = |log: &str| log.lines().any(|line| !line.contains('*') && line.ends_with('%'));
            while better_points(&log).is_empty() || input == "-" && !has_ticked(&log) {
                assert!(errors.read_line(&mut log).unwrap() > 0, "{log}");
            }
            end_by(SIGINT, child);
            errors.read_to_string(&mut log).unwrap();
            assert!(log.contains("1 instance (1 limit)") && !log.contains("resuming after"), "{log}");

            let (results, points) = (folder.read("out"), better_points(&log));
            assert_eq!(cells(&results, "status message"), ["limit|interrupted"]);
            assert!(points.is_sorted_by(|a, b| a > b));
            assert_eq!(cells(&results, "objective")[0].parse(), Ok(points[points.len() - 1]));
            folder.run_from("a.lp", &format!("verify {input} --certificates proofs --results out")).ends(0);
        }
    }
}
