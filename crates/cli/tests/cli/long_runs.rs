//! Signals, `--resume`, `--shard`, and outputs that fail.

use std::fs;

use crate::support::{BOOK, Folder, HEADER, cells, quick};

/// Enough instances for several checkpoints, one of them refused.
fn many() -> String {
    [HEADER, &quick(0..2500), "bad,min,,,,,oops,,,,,\n", &quick(2500..5000)].concat()
}

#[test]
fn resume_mends_results_that_end_anywhere() {
    let folder = Folder::with(&[("a.csv", &many())]);
    for format in ["csv", "jsonl"] {
        let command = format!("solve a.csv -o out --format {format} --resume");
        _ = fs::remove_file(folder.path("out"));
        folder.run(&command).ends(1);
        let (whole, state) = (folder.read("out"), folder.read("out.resume"));
        let cuts = [
            (0, 0),
            (9, state.len()),
            (whole.len() / 2, state.len()),
            (whole.len() - 1, state.len()),
            (whole.len(), state.len() - 5),
        ];
        for (results_kept, state_kept) in cuts {
            folder.write("out", &whole[..results_kept]);
            folder.write("out.resume", &state[..state_kept]);
            folder.run(&command).ends(1).says("5001 instances");
            assert!(folder.read("out") == whole, "{format}, {results_kept} bytes");
        }
    }
}

#[test]
fn resume_falls_back_past_the_zeros_that_a_crash_leaves() {
    let folder = Folder::with(&[("a.csv", &many())]);
    for names in [["out.csv", "proofs"], ["out.csv.gz", "proofs.gz"]] {
        let command = format!("solve a.csv -o {} --certificates {} --resume", names[0], names[1]);
        folder.run(&command).ends(1);
        let (whole, state) = (names.map(|name| folder.unpacked(name)), format!("{}.resume", names[0]));
        // The file, the tenths of it that survive, and the zeros by which it has grown.
        let crashes = [(names[0], 9, 0), (names[0], 0, 0), (names[0], 10, 4096), (names[1], 5, 0), (&state, 9, 100)];
        for (name, tenths, growth) in crashes {
            let mut bytes = fs::read(folder.path(name)).unwrap();
            let length = bytes.len();
            bytes.truncate(length * tenths / 10);
            bytes.resize(length + growth, 0);
            folder.write(name, bytes);
            folder.run(&command).ends(1).says("5001 instances");
            assert!(names.map(|name| folder.unpacked(name)) == whole, "{name}, {tenths} tenths");
        }
    }
}

#[test]
fn an_edit_before_the_zeros_of_a_crash_is_still_refused() {
    let folder = Folder::with(&[("a.csv", &many())]);
    folder.run("solve a.csv -o out").ends(1);
    let whole = folder.read("out");
    let crashed = whole[..whole.len() - 99].to_owned() + &"\0".repeat(99);
    folder.write("out", crashed.replacen("p0,", "q0,", 1));
    folder.run("solve a.csv -o out --resume").ends(1).says("was changed");
    folder.write("out", crashed);
    folder.run("solve a.csv -o out --resume").ends(1).says("resuming after");
    assert!(folder.read("out") == whole);
}

#[test]
fn resume_solves_no_finished_instance_again() {
    let folder = Folder::with(&[("a.csv", &many())]);
    folder.run("solve a.csv -o out --timings").ends(1);
    let timed = folder.read("out");
    folder.run("solve a.csv -o out --timings --resume --threads 3").ends(1).says("resuming after 5001 instances");
    assert!(folder.read("out") == timed);
}

#[test]
fn resume_refuses_other_input_options_or_results_and_changes_nothing() {
    let input = [HEADER, &quick(0..20)].concat();
    let folder = Folder::with(&[("a.csv", &input), ("b.csv", &input.replace("p7,min", "p7,max"))]);
    folder.run("solve a.csv -o out").ends(0);
    folder.run_from("a.csv", "solve - -o piped").ends(0);
    let files = || ["out", "out.resume", "piped", "piped.resume"].map(|name| folder.read(name));
    let before = files();
    folder.run("solve b.csv -o out --resume").ends(1).says("other input");
    folder.run_from("b.csv", "solve - -o piped --resume").ends(1).says("other input");
    let flags = "--method witzgall,--format jsonl,--shard 1/2,--time-limit 5,--timings,--decimal comma";
    let newer = ["--tolerance auto", "--absolute-gap 1", "--duals duals", "--iterations"];
    for flags in
        flags.split(',').chain(["--gap 0.1", "--digits exact", "--verify", "--certificates proofs"]).chain(newer)
    {
        folder.run(&format!("solve a.csv -o out --resume {flags}")).ends(1).says(flags.split(' ').next().unwrap());
    }
    assert_eq!(files(), before);
    assert!(!folder.path("proofs").exists());
    folder.run("solve a.csv -o out --resume --digits 15 --tolerance 0 --log").ends(0).says("resuming after 20");

    folder.write("out", before[0].replace("p7,", "q7,"));
    folder.run("solve a.csv -o out --resume").ends(1).says("was changed");
    folder.write("notes", "not results\n");
    folder.run("solve a.csv -o notes --resume").ends(1).says("notes.resume");
    assert_eq!(folder.read("notes"), "not results\n");
}

#[test]
fn a_run_that_release_0_1_left_can_be_resumed() {
    let stored = include_str!("../fixtures/0.1/stopped.csv");
    let state = include_str!("../fixtures/0.1/stopped.csv.resume");
    let instances = include_str!("../fixtures/0.1/instances.csv");
    // That release wrote plain CSV whatever the name ended in.
    for name in ["stopped.csv", "stopped.csv.gz", "stopped.jsonl.gz"] {
        let folder = Folder::with(&[("instances.csv", instances), (name, stored), (&format!("{name}.resume"), state)]);
        folder
            .run_from("instances.csv", &format!("solve - -o {name} --resume"))
            .ends(0)
            .says("resuming after 2 instances");
        let results = folder.read(name);
        assert!(results.starts_with(stored));
        assert_eq!(cells(&results, "status objective"), ["optimal|-8", "infeasible|", "unbounded|", "optimal|1"]);
    }
}

#[test]
fn certificates_that_release_0_1_left_go_on_and_verify() {
    let folder = Folder::with(&[
        ("instances.csv", include_str!("../fixtures/0.1/instances.csv")),
        ("out", include_str!("../fixtures/0.1/certified.csv")),
        ("out.resume", include_str!("../fixtures/0.1/certified.csv.resume")),
        ("proofs", include_str!("../fixtures/0.1/certified.txt")),
    ]);
    folder.run_from("instances.csv", "solve - -o out --certificates proofs --resume").ends(0).says("resuming after 2");
    folder.run("verify instances.csv --certificates proofs --results out").ends(0).says("4 verified");
}

#[test]
fn a_run_of_release_0_1_keeps_its_columns_although_more_files_are_read_now() {
    let stored = include_str!("../fixtures/0.1/narrow.csv");
    let folder = Folder::with(&[
        ("instances.csv", include_str!("../fixtures/0.1/instances.csv")),
        ("mixed.lp", include_str!("../fixtures/0.1/mixed.lp")),
        ("out", stored),
        ("out.resume", include_str!("../fixtures/0.1/narrow.csv.resume")),
    ]);
    for done in [3, 6] {
        let run = folder.run_from("instances.csv", "solve mixed.lp - mixed.lp -o out --resume");
        run.ends(1).says(&format!("resuming after {done} instances"));
        let results = folder.read("out");
        assert!(results.starts_with(stored) && results.contains("no column for `y`"));
        assert_eq!(cells(&results, "status objective")[3..], ["unbounded|", "optimal|1", "error|"]);
    }
}

#[test]
fn shards_together_give_the_results_of_one_run() {
    let folder =
        Folder::with(&[("a.csv", &[HEADER, &quick(0..700)].concat()), ("b.csv", BOOK), ("c.csv", "kind,y\nmin,?\n")]);
    let lines = |flags: &str| -> Vec<String> {
        folder
            .run(&format!("solve b.csv a.csv missing.csv c.csv b.csv{flags}"))
            .stdout
            .lines()
            .map(String::from)
            .collect()
    };
    let whole = lines("");
    assert_eq!(whole.len(), 705);
    for (index, count) in [(1, 3), (2, 3), (3, 3), (2, 351), (704, 900), (705, 900)] {
        let expected = whole[..1].iter().chain(whole.iter().skip(index).step_by(count));
        assert!(lines(&format!(" --shard {index}/{count}")).iter().eq(expected), "{index}/{count}");
    }
}

#[test]
fn an_output_never_overwrites_an_input() {
    let folder = Folder::with(&[("set/a.csv", BOOK), ("out.resume", BOOK)]);
    fs::hard_link(folder.path("set/a.csv"), folder.path("hard.csv")).unwrap();
    let cases =
        ["set/a.csv -o set/a.csv", "set/a.csv -o set/../set/a.csv", "set -o set/a.csv", "set/a.csv -o hard.csv"];
    for words in cases.into_iter().chain(["- -o set/a.csv", "out.resume -o out", "set/a.csv -o hard.csv --resume"]) {
        folder.run_from("set/a.csv", &format!("solve {words}")).ends(2).says("would overwrite the input");
    }
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("set/a.csv", folder.path("soft.csv")).unwrap();
        folder.run("solve set/a.csv -o soft.csv").ends(2).says("would overwrite the input");
    }
    assert_eq!([folder.read("set/a.csv"), folder.read("out.resume")], [BOOK; 2]);
}

#[test]
fn results_inside_an_input_folder_are_not_read_on_resuming() {
    let folder = Folder::with(&[("set/a.csv", BOOK)]);
    for _ in 0..2 {
        folder.run("solve set -o set/results.csv --resume").ends(0).says("1 instance");
    }
}

#[test]
fn an_unwritable_path_is_a_clear_error() {
    let folder = Folder::with(&[("a.csv", BOOK), ("set/b.csv", BOOK)]);
    folder.run("solve a.csv -o nowhere/out").ends(1).says("cannot write nowhere/out");
    folder.run("solve a.csv -o set").ends(1).says("cannot write set");
    #[cfg(target_os = "linux")]
    folder.run("solve a.csv -o /dev/full").ends(1).says("No space left");
}

#[cfg(unix)]
mod unix {
    use std::io::Write;
    use std::os::unix::process::ExitStatusExt;

    use super::*;
    use crate::support::signals::{SIGHUP, SIGINT, SIGKILL, SIGTERM, end_by, send};
    use crate::support::{Run, slow_for_the_tableau};

    #[test]
    fn a_run_goes_on_after_each_kind_of_signal() {
        let input = many();
        let folder = Folder::with(&[("a.csv", &input)]);
        let whole = folder.run_from("a.csv", "solve -").stdout;
        for signal in [SIGINT, SIGTERM, SIGKILL] {
            // The rest of the input never comes, so the signal finds the run unfinished.
            let mut child = folder.start("solve - -o out");
            child.stdin.as_mut().unwrap().write_all(&input.as_bytes()[..input.len() * 3 / 4]).unwrap();
            folder.wait_for_lines("out", 1000);
            folder.run("solve a.csv -o out").ends(1).says("another run is writing");
            let run = end_by(signal, child);
            let part = folder.read("out");
            assert!(whole.starts_with(&part) && part.len() < whole.len());
            if signal == SIGKILL {
                folder.write("out", &whole[..part.len() + 7]);
            } else {
                assert!(part.ends_with('\n'));
                run.says("repeat the command with --resume");
            }
            let resumed = folder.run_from("a.csv", "solve - -o out --resume").ends(1);
            assert!(folder.read("out") == whole, "signal {signal}");
            if signal != SIGKILL {
                resumed.says(&format!("resuming after {} instances", part.lines().count() - 1));
            }
            fs::remove_file(folder.path("out")).unwrap();
        }
    }

    #[test]
    fn an_ignored_signal_stays_ignored() {
        let folder = Folder::with(&[]);
        let mut child = folder.shell("trap '' INT HUP; exec \"$0\" solve - -o out").spawn().unwrap();
        child.stdin.as_mut().unwrap().write_all([HEADER, &quick(0..2000)].concat().as_bytes()).unwrap();
        folder.wait_for_lines("out", 1000);
        send(SIGINT, &child);
        send(SIGHUP, &child);
        Run::from(child.wait_with_output().unwrap()).ends(0).says("2000 instances");
    }

    #[test]
    fn an_interrupted_conversion_leaves_the_old_file_and_no_other() {
        let folder = Folder::with(&[("out.csv", "old")]);
        for signal in [SIGINT, SIGTERM, SIGHUP] {
            let mut child = folder.start("convert - out.csv");
            child.stdin.as_mut().unwrap().write_all([HEADER, &quick(0..2000)].concat().as_bytes()).unwrap();
            folder.wait_for_lines(&format!(".latus-{}.partial", child.id()), 1);
            end_by(signal, child);
            assert_eq!((folder.names(), folder.read("out.csv")), (vec!["out.csv".into()], "old".into()));
        }
    }

    #[test]
    fn an_instance_that_ctrl_c_cuts_short_in_a_pipe_gets_no_result() {
        let folder = Folder::with(&[]);
        let mut child = folder.start("solve - -o out");
        let input = [HEADER, &quick(0..2000), "cut,min,,,,,1,,,,,\n"].concat();
        child.stdin.as_mut().unwrap().write_all(input.as_bytes()).unwrap();
        folder.wait_for_lines("out", 2001);
        send(SIGINT, &child);
        assert_eq!(child.wait_with_output().unwrap().status.signal(), Some(SIGINT));
        assert!(!folder.read("out").contains("cut"));
    }

    #[test]
    fn results_are_on_disk_while_a_slow_instance_runs_and_ctrl_c_does_not_wait_for_it() {
        let folder =
            Folder::with(&[("a.csv", &[HEADER, &quick(0..3), &slow_for_the_tableau(), &quick(3..6)].concat())]);
        let child = folder.start("solve a.csv -o out --method witzgall --time-limit inf");
        folder.wait_for_lines("out", 4);
        end_by(SIGINT, child).says("3 instances").says("interrupted");
        assert_eq!(cells(&folder.read("out"), "instance"), ["p0", "p1", "p2"]);
    }

    #[test]
    fn a_disk_that_fills_up_leaves_whole_lines_to_resume_from() {
        let folder = Folder::with(&[("a.csv", &many())]);
        let mut limited = folder.shell("ulimit -f 150; exec \"$0\" solve a.csv -o out");
        Run::from(limited.output().unwrap()).ends(1).says("cannot write out").says("--resume");
        assert!(folder.read("out").ends_with('\n'));
        folder.run("solve a.csv -o out --resume").ends(1).says("resuming after");
        assert!(folder.read("out") == folder.run("solve a.csv").stdout);
    }
}
