//! The limits on time and memory, in each phase of a run.

use std::fmt::Write;

use crate::support::{BOOK, Folder};

/// An LP file of so many variables, with as many rows of two terms.
fn chain(variables: usize) -> String {
    let mut text = "min\n obj: x0\nst\n".to_owned();
    (1..variables).for_each(|j| writeln!(text, " 3 x{} - 2 x{j} >= {}", j - 1, j % 7).unwrap());
    text + "end\n"
}

#[test]
fn the_limits_cover_reading() {
    // Only a reader that comes to the end finds the fault.
    let model = chain(150_000).replace("end\n", " x0 >= oops\nend\n");
    let folder = Folder::with(&[("long.lp", &model), ("book.csv", BOOK)]);
    for format in ["csv", "jsonl"] {
        for (flag, cause) in [("--time-limit 0.002", "time limit"), ("--memory-limit 1", "memory limit")] {
            let run = folder.run(&format!("solve long.lp --format {format} {flag}")).ends(3).says("1 limit");
            assert!(run.stdout.contains(cause) && run.stdout.contains("reading"), "{}", run.stdout);
        }
    }
    assert_eq!(folder.run("solve long.lp book.csv --memory-limit 1").ends(3).cells("status"), ["limit", "optimal"]);
}

#[cfg(target_os = "linux")]
mod linux {
    use super::*;
    use crate::support::Run;

    fn capped(folder: &Folder, mebibytes: usize, words: &str) -> Run {
        folder.shell(&format!("ulimit -v {}; exec \"$0\" {words}", mebibytes << 10)).output().unwrap().into()
    }

    /// They run out of memory in reading, in solving and in printing.
    #[test]
    fn under_a_cap_on_address_space_an_instance_ends_as_limit_and_the_batch_goes_on() {
        let columns: String = (0..6000).map(|j| format!(",x{j}")).collect();
        let folder = Folder::with(&[
            ("long.lp", &chain(150_000)),
            ("square.csv", &format!("kind{columns}\nmin{}\nsquare{}\n", ",".repeat(6000), ",1".repeat(6000))),
            ("many.csv", "kind,x\nmin,0\n"),
            ("next.csv", "kind,x\nmin,1\nupper,1\n"),
        ]);
        for words in ["long.lp", "square.csv --verify --memory-limit 9999", "many.csv --best 200000"] {
            let run = capped(&folder, 100, &format!("solve {words} next.csv --threads 4")).ends(3);
            let lines = run.cells("status message");
            assert!(lines[0].starts_with("limit|") && lines[0].contains("memory"), "{words}: {}", lines[0]);
            assert_eq!(lines[lines.len() - 1], "optimal|");
        }
    }

    #[test]
    fn verify_holds_one_long_record_at_a_time() {
        let names = ["a", "b", "c", "d"];
        let instances = names.iter().fold("instance,kind,x\n".to_owned(), |text, name| text + name + ",min,1\n");
        let folder = Folder::with(&[("a.csv", &instances)]);
        let proof = format!("{}\n", "?".repeat((1 << 20) - 1)).repeat(30);
        let record = |(name, ordinal)| format!("instance {ordinal} \"{name}\"\n{proof}end\n");
        folder.write(
            "proofs",
            names.into_iter().zip(1..).map(record).fold("latus-certificates 2\n".to_owned(), |a, b| a + &b),
        );

        // The input stays open, so that the process can be looked at after its four verdicts.
        let mut child = folder.start("verify - --certificates proofs --memory-limit 32 --threads 2 -o out");
        std::io::Write::write_all(child.stdin.as_mut().unwrap(), (instances + "e,min,1\n").as_bytes()).unwrap();
        folder.wait_for_lines("out", 5);
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
        let peak =
            status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.trim().strip_suffix(" kB")?.parse().ok());
        Run::from(child.wait_with_output().unwrap()).ends(1).says("5 failed");
        // Two records and the program itself would be more.
        assert!(peak.is_some_and(|kibibytes: usize| kibibytes < 64 << 10), "{peak:?} KiB");
    }
}
