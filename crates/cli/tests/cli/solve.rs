//! `latus solve`: inputs, columns, limits and exit codes.

use std::io::{BufRead, BufReader};

use serde_json::{Value, json};

use crate::support::{BOOK, Folder, HEADER, Run, quick, slow_for_the_tableau};

const MIXED: &str = "\
instance,kind,name,weight,constant,rhs,x,y
third,min,,,,,1/3,
third,lower,,,,,1,
odd,=,,,,1,2,
up,max,,,,,1,
up,lower,,,,,0,
typo,min,,,,,1,2o
far,min,,,,,,1
far,>=,,,,100000000000000000001,,1
";

#[test]
fn the_first_example_prints_as_documented() {
    let run =
        Folder::with(&[("a.csv", BOOK)]).run("solve a.csv --method witzgall").ends(0).says("1 instance (1 optimal)");
    assert_eq!(
        run.stdout,
        "instance,status,objective,bound,method,pivots,nodes,message,x1,x2\nhu-1,optimal,-8,-8,witzgall,4,0,,2,2\n"
    );
}

#[test]
fn every_status_has_its_line_and_an_error_costs_no_other() {
    let run = Folder::with(&[("a.csv", MIXED)]).run("solve a.csv").ends(1).says("first error: a.csv");
    let far = "100000000000000000001";
    let expected = [
        "third|optimal|1/3|1|",
        "odd|infeasible|||",
        "up|unbounded|||",
        "typo|error|||",
        &format!("far|optimal|{far}||{far}"),
    ];
    assert_eq!(run.cells("instance status objective x y"), expected);
    assert!(["line 7", "2o"].iter().all(|part| run.cells("message")[3].contains(part)), "{}", run.stdout);
}

#[test]
fn json_lines_keep_exact_values_as_strings() {
    let run = Folder::with(&[("a.csv", MIXED)]).run("solve a.csv --format jsonl --timings").ends(1);
    let lines: Vec<Value> = run.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!([&lines[0]["objective"], &lines[0]["bound"]], ["1/3", "1/3"]);
    assert_eq!([&lines[1]["objective"], &lines[1]["solution"]], [&Value::Null; 2]);
    assert_eq!(lines[4]["solution"], json!({"y": "100000000000000000001"}));
    assert!(lines[3]["message"].is_string() && lines[0]["pivots"].is_u64() && lines[0]["seconds"].is_f64());
}

#[test]
fn the_name_of_the_output_suggests_its_format() {
    let folder = Folder::with(&[("a.csv", BOOK)]);
    for (flags, start) in [("", "{"), (" --format csv", "instance,")] {
        folder.run(&format!("solve a.csv -o out.jsonl{flags}")).ends(0);
        assert!(folder.read("out.jsonl").starts_with(start));
    }
}

#[test]
fn several_inputs_share_their_columns_in_order_of_appearance() {
    let other = "kind,z,x1\nmax,1,1\nupper,4,5\n";
    let folder = Folder::with(&[("set/b.csv", other), ("set/a.csv", BOOK), ("set/notes.txt", "no instances")]);
    let run = folder.run("solve set").ends(0);
    assert!(run.stdout.starts_with("file,instance,status,objective,bound,method,pivots,nodes,message,x1,x2,z\n"));
    assert_eq!(run.cells("file instance x1 x2 z"), ["set/a.csv|hu-1|2|2|", "set/b.csv|b|5||4"]);

    let run = folder.run_from("set/a.csv", "solve missing.csv - set/b.csv").ends(1).says("missing.csv");
    assert_eq!(run.cells("file status objective"), ["missing.csv|error|", "-|optimal|-8", "set/b.csv|optimal|9"]);
}

#[test]
fn the_output_is_the_same_for_any_number_of_threads() {
    let folder = Folder::with(&[("a.csv", &[HEADER, &quick(0..3000)].concat())]);
    let one = folder.run("solve a.csv --threads 1").ends(0);
    assert_eq!(one.cells("instance"), (0..3000).map(|i| format!("p{i}")).collect::<Vec<_>>());
    for threads in [2, 7] {
        assert!(folder.run(&format!("solve a.csv --threads {threads}")).stdout == one.stdout);
    }
}

#[test]
fn each_limit_stops_one_instance_and_is_named() {
    let folder = Folder::with(&[("a.csv", &[HEADER, &slow_for_the_tableau(), "next,min,,,,,1,,,,,\n"].concat())]);
    let run = folder.run("solve a.csv --method witzgall --pivot-limit 50").ends(3);
    assert_eq!(run.cells("status pivots message"), ["limit|50|stopped at the pivot limit", "optimal|0|"]);
    let run = folder.run("solve a.csv --method witzgall --time-limit 0.5 --threads 1").ends(3);
    assert_eq!(run.cells("status message"), ["limit|stopped at the time limit", "optimal|"]);
}

#[test]
fn an_instance_that_outgrows_its_memory_ends_as_limit() {
    let names: String = (0..400).map(|j| format!(",x{j}")).collect();
    let line = |start: &str, cell: &str| format!("{start}{}\n", cell.repeat(400));
    let lines = [line("wide,min,", ",1"), line("wide,square,-7", ",2"), line("wide,upper,", ",1")].concat();
    let folder = Folder::with(&[(
        "a.csv",
        &format!("instance,kind,constant{names}\n{lines}next,min,,1{}", line("", ",").replacen(',', "", 1)),
    )]);
    for method in ["auto", "witzgall"] {
        let run = folder.run(&format!("solve a.csv --memory-limit 1 --method {method}")).ends(3);
        assert_eq!(run.cells("status"), ["limit", "optimal"]);
        assert!(run.cells("message")[0].contains("memory limit"));
    }
}

#[test]
fn a_row_that_is_not_convex_is_named_with_a_direction_and_a_shift() {
    let rounded = "kind,name,rhs,a,b\nmax,,,1,1\n<=,risk,9,,\nproduct,a,,1,0.3333334\nproduct,b,,0.3333334,0.1111111\n";
    let folder = Folder::with(&[("a.csv", rounded)]);
    for method in ["auto", "witzgall", "search"] {
        let run = folder.run(&format!("solve a.csv --method {method}")).ends(1);
        let message = &run.cells("message")[0];
        assert!(
            ["a.csv", "line 3", "risk", "not convex", "a = -1", "b = 3", "0.0000001"]
                .iter()
                .all(|part| message.contains(part)),
            "{message}"
        );
    }
}

#[test]
fn a_trace_goes_to_standard_error_and_leaves_the_results_alone() {
    let folder = Folder::with(&[("a.csv", BOOK)]);
    let run = folder.run("solve a.csv --trace").ends(0).says("instance hu-1").says("λ").says("s2");
    assert_eq!(run.stdout, folder.run("solve a.csv --method witzgall").stdout);
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let folder = Folder::with(&[("a.csv", &[HEADER, &quick(0..20_000)].concat())]);
    let mut child = folder.start("solve a.csv");
    assert!(BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap().starts_with("instance,"));
    assert_eq!(Run::from(child.wait_with_output().unwrap()).ends(0).stderr, "");
}

#[test]
fn wrong_usage_ends_with_code_2_and_names_the_flag() {
    let folder = Folder::with(&[("a.csv", BOOK)]);
    let cases = [
        ("--threads 0", "--threads"),
        ("--time-limit -1", "--time-limit"),
        ("--time-limit nan", "--time-limit"),
        ("--gap -0.1", "--gap"),
        ("--gap 1%", "--gap"),
        ("--digits 0", "--digits"),
        ("--digits all", "exact"),
        ("--memory-limit 0", "--memory-limit"),
        ("--shard 0/2", "I/N"),
        ("--shard 3/2", "I/N"),
        ("--resume", "--output"),
        ("--resume -o -", "--output"),
        ("--trace --method search", "--trace"),
        ("--metod search", "--method"),
        ("- -", "only once"),
    ];
    for (flags, word) in cases {
        assert_eq!(folder.run(&format!("solve a.csv {flags}")).ends(2).says(word).stdout, "");
    }
    assert!(folder.run("solve --help").ends(0).stdout.contains("Examples:"));
}

#[test]
fn the_tableau_and_the_plot_refuse_by_name_what_they_cannot_do() {
    let cases = [
        ("continuous,,,,1", "variable `y` is continuous"),
        ("semi,,,,1", "variable `y` is semi-integer"),
        ("<=,cap,0,,1\nif,x,1,,", "constraint `cap` is an indicator row"),
        ("sos1,,,1,2", "set 1 is a special ordered set"),
    ];
    for (lines, cause) in cases {
        let folder = Folder::with(&[("a.csv", &format!("kind,name,rhs,x,y\nmax,,,1,1\nupper,,,1,5\n{lines}\n"))]);
        for flag in ["--method witzgall", "--trace"] {
            folder.run(&format!("solve a.csv {flag}")).ends(1).says(&format!("a.csv: {cause}")).says("witzgall");
        }
        folder.run("plot a.csv -o a.svg").ends(1).says(cause).says("plot");
        assert_eq!(folder.names(), ["a.csv"]);
    }
}

#[test]
fn a_warning_of_a_reader_goes_to_standard_error_once() {
    let model = "Minimize\n obj: x\nSubject To\n c: x >= -2\nBounds\n x <= 5\n x free\nGenerals\n x\nEnd\n";
    let run = Folder::with(&[("a.lp", model), ("b.csv", BOOK)]).run("solve a.lp b.csv").ends(0);
    assert_eq!((run.stderr.matches("warning: a.lp").count(), &*run.cells("objective")[0]), (1, "-2"));
}
