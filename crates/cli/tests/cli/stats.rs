//! `latus stats`.

use crate::support::{BOOK, Folder, HEADER, quick};

const COLUMNS: &str = "instance,status,objective,bound,pivots,nodes,seconds,x\n";

/// Instance i of 100 takes i milliseconds and `factor` · i nodes. The last one stops.
fn hundred(factor: u32) -> String {
    let line = |i: u32| format!("p{i},{},5,5,0,{},0.{i:03},1\n", if i < 100 { "optimal" } else { "limit" }, factor * i);
    (1..=100).map(line).fold(COLUMNS.to_owned(), |text, line| text + &line)
}

/// The lines, with single spaces between their words.
fn lines(text: &str) -> Vec<String> {
    text.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect()
}

#[track_caller]
fn has_lines(text: &str, expected: &[&str]) {
    assert!(expected.iter().all(|line| lines(text).contains(&line.to_string())), "{text}");
}

#[test]
fn a_summary_has_counts_quantiles_and_the_slowest() {
    let summary = Folder::with(&[("a", &hundred(1))]).run("stats a").ends(0).stdout;
    let seconds = "seconds 0.001000 0.050000 0.090000 0.099000 0.100000 5.050000";
    has_lines(
        &summary,
        &["a: 100 instances", "optimal 99 99.0%", "limit 1 1.0%", seconds, "nodes 1 50 90 99 100 5050"],
    );
    let slowest: Vec<String> = lines(&summary).into_iter().skip_while(|line| !line.starts_with("slowest")).collect();
    assert_eq!(
        (slowest.len(), &*slowest[1], &*slowest[5]),
        (6, "p100 limit 0.100000 0 100", "p96 optimal 0.096000 0 96")
    );
}

#[test]
fn it_reads_all_that_solve_writes() {
    let folder = Folder::with(&[("a.csv", &[HEADER, &quick(0..30), "bad,min,,,,,?,,,,,\n"].concat()), ("b.csv", BOOK)]);
    folder.run("solve a.csv -o plain").ends(1);
    for (name, flags) in [("out.jsonl.gz", "--timings"), ("best", "--best 3"), ("out", "--method search")] {
        folder.run(&format!("solve a.csv -o {name} {flags}")).ends(1);
        let run = folder.run(&format!("stats plain {name}")).ends(0);
        has_lines(
            &run.stdout,
            &[
                &format!("{name}: 31 instances"),
                &format!("{name} against plain: 31 instances in both, no answer differs"),
            ],
        );
    }
    folder.run_from("plain", "stats - -o work.svg").ends(0).says("--timings");
    assert!(folder.read("work.svg").contains("pivots + nodes"));
    folder.run("solve b.csv --shard 2/2 -o none").ends(0);
    has_lines(&folder.run("stats none none -o none.svg").ends(0).stdout, &["none: 0 instances"]);
    assert!(!folder.read("none.svg").contains("NaN"));
}

#[test]
fn a_comparison_gives_the_ratio_of_work() {
    let folder = Folder::with(&[("a", &hundred(1)), ("b", &hundred(3).replace("p100,limit", "p100,optimal"))]);
    let run = folder.run("stats a b").ends(0);
    has_lines(&run.stdout, &["both 99", "only b 1", "nodes 4950 14850 3.000 3.000", "pivots 0 0 - -"]);
}

#[test]
fn answers_differ_if_they_cannot_both_be_true() {
    let cases = [
        ("optimal,5,5,1", "optimal,5,5,2", false),
        ("optimal,5,5,1", "optimal,6,6,1", true),
        ("optimal,2.5,2.5,0.5", "optimal,2.51,2.51,0.5", true),
        ("optimal,1/3,1/3,1", "optimal,0.333333333333333,0.333333333333333,1", false),
        ("optimal,1/3,1/3,1", "optimal,0.333333333333335,0.333333333333335,1", true),
        ("optimal,1/3,1/3,1/2", "optimal,0.333333,0.333333,0.5", false),
        ("optimal,1/3,1/3,1", "optimal,0.333333,0.333333,1", true),
        ("optimal,5,5,1", "infeasible,,,", true),
        ("optimal,5,5,1", "unbounded,,,", true),
        ("optimal,5,5,1", "error,,,", true),
        ("infeasible,,,", "unbounded,,,", true),
        ("optimal,5,5,1", "limit,7,4,1", false),
        ("optimal,5,5,1", "limit,7,6,1", true),
        ("optimal,5,5,1", "within-gap,4,5,1", false),
        ("within-gap,3,4,1", "within-gap,5,6,1", true),
        ("infeasible,,,", "limit,,4,", false),
        ("infeasible,,,", "limit,7,,1", true),
        ("unbounded,,,", "limit,7,,1", false),
        ("unbounded,,,", "limit,,4,", true),
    ];
    for (a, b, differ) in cases {
        let file = |cells| format!("instance,status,objective,bound,x\nsame,infeasible,,,\nthis,{cells}\n");
        let folder = Folder::with(&[("a", &file(a)), ("b", &file(b))]);
        for command in ["stats a b", "stats b a"] {
            let run = folder.run(command);
            let is_listed = lines(&run.stdout).iter().any(|line| line.starts_with("this "));
            assert_eq!((run.code, is_listed), (Some(differ.into()), differ), "{a} and {b}");
        }
    }
    let folder = Folder::with(&[("a", &hundred(1)), ("b", &hundred(1).replace("p7,", "q7,"))]);
    has_lines(&folder.run("stats a b").ends(1).stdout, &["p7 optimal 5 missing", "q7 missing optimal 5"]);
}

#[test]
fn the_chart_climbs_to_the_count_of_solved_instances() {
    let half = hundred(1).replace("0,optimal", "0,limit");
    let folder = Folder::with(&[("a&b", &hundred(1)), ("c", &half)]);
    folder.run("stats a&b c -o chart.svg").ends(0);
    let chart = folder.read("chart.svg");
    assert!(["a&amp;b: 99 of 100 solved", "c: 90 of 100 solved", "10 ms"].iter().all(|text| chart.contains(text)));
    let share = |class: &str| {
        let data = chart.split(&format!("class=\"{class}\" d=\"")).nth(1).unwrap().split('"').next().unwrap();
        let heights: Vec<f64> =
            data.split([' ', 'V']).skip(1).map(|y| y.split('H').next().unwrap().parse().unwrap()).collect();
        assert!(heights.is_sorted_by(|a, b| a >= b));
        heights[0] - heights[heights.len() - 1]
    };
    assert!((share("batch1") / share("batch0") - 90.0 / 99.0).abs() < 1e-3);
}

#[test]
fn a_file_that_is_no_results_is_refused_at_its_line() {
    let folder = Folder::with(&[("a.csv", BOOK), ("good", &hundred(1))]);
    folder.run("stats a.csv").ends(1).says("a.csv, line 1: not a results file");
    folder.run("stats good -o good").ends(2).says("would overwrite");
    for (line, cause) in [
        ("p,best,,,,,,", "`best`"),
        ("p,limit,?,,,,,", "`objective`"),
        ("p,limit,,,,,nan,", "`nan`"),
        ("p,limit", "2 cells"),
    ] {
        folder.write("bad", format!("{COLUMNS}{line}\n"));
        folder.run("stats good bad").ends(1).says("bad, line 2").says(cause);
    }
}
