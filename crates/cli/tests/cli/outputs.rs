//! No output is lost without need, and success means that all was written.

use crate::support::{BOOK, Folder, HEADER, Run, quick};

#[test]
fn a_run_that_can_read_no_input_leaves_the_outputs_alone() {
    let folder = Folder::with(&[("a.csv", BOOK), ("notes.csv", "no,instances\n")]);
    folder.run("solve a.csv -o out --certificates proofs").ends(0);
    let files = || (folder.names(), ["out", "out.resume", "proofs"].map(|name| folder.read(name)));
    let before = files();
    for (inputs, named) in
        [("typo.csv", "typo.csv"), ("typo.csv --shard 2/2", "typo.csv"), ("typo.lp notes.csv", "notes.csv")]
    {
        for flags in
            ["-o out", "-o out --resume", "-o new --certificates proofs", "--certificates proofs -o out --format jsonl"]
        {
            folder.run(&format!("solve {inputs} {flags}")).ends(1).says(named).says("is not written");
        }
        folder.run(&format!("verify {inputs} --certificates proofs -o out")).ends(1).says(named);
    }
    folder.run("solve - -o out").ends(1).says("out is not written");
    folder.run("solve typo.csv -o new --certificates newer").ends(1).says("cannot open");
    assert_eq!(folder.run("solve typo.csv --certificates proofs").ends(1).cells("status"), ["error"]);
    for command in ["convert typo.csv out --to csv", "plot typo.csv -o out", "stats typo.csv -o out"] {
        folder.run(command).ends(1).says("typo.csv");
    }
    for results in ["out", "new"] {
        folder.run(&format!("solve a.csv -o {results} --certificates nowhere/proofs")).ends(1).says("nowhere");
    }
    assert_eq!(files(), before);

    folder.run("solve notes.csv -o new").ends(1);
    assert!(folder.read("new").contains("notes,error"));
    folder.run("solve typo.csv a.csv -o out").ends(1).says("1 optimal, 1 error");
}

#[test]
fn a_name_that_ends_in_gz_is_compressed() {
    let folder = Folder::with(&[("a.csv", &[HEADER, &quick(0..3000)].concat()), ("b.csv", BOOK)]);
    for format in ["csv", "jsonl"] {
        let plain = folder.run(&format!("solve a.csv --format {format} --certificates proofs")).ends(0).stdout;
        let name = format!("out.{format}.gz");
        folder.run(&format!("solve a.csv -o {name} --certificates proofs.gz")).ends(0);
        assert!(folder.unpacked(&name) == plain && folder.unpacked("proofs.gz") == folder.read("proofs"));

        let bytes = std::fs::read(folder.path(&name)).unwrap();
        assert!(bytes.len() < plain.len() / 2);
        folder.write(&name, &bytes[..bytes.len() - 9]);
        folder.run(&format!("solve a.csv -o {name} --certificates proofs.gz --resume")).ends(0).says("resuming after");
        assert!(folder.unpacked(&name) == plain);
    }
    folder.run("verify a.csv --certificates proofs.gz -o verdicts.gz").ends(0);
    assert_eq!(folder.unpacked("verdicts.gz").lines().count(), 3001);
    folder.run("solve b.csv --shard 2/2 -o none.jsonl.gz").ends(0);
    assert_eq!(folder.unpacked("none.jsonl.gz"), "");
}

#[test]
fn only_verify_fails_on_a_closed_standard_output() {
    // More than a pipe holds, in case a child of another test has inherited its reading end for a moment.
    let folder = Folder::with(&[("a.csv", &[HEADER, &quick(0..3000)].concat()), ("b.csv", BOOK)]);
    folder.run("solve a.csv -o out --certificates proofs").ends(0);
    let unread = |command: &str| {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        Run::from(folder.command(command).stdout(writer).output().unwrap())
    };
    unread("verify a.csv --certificates proofs").ends(1).says("cannot write standard output");
    for command in ["solve a.csv", "convert a.csv - --to csv", "convert b.csv - --to lp", "plot b.csv", "stats out"] {
        assert!(!unread(command).ends(0).stderr.contains("error"), "{command}");
    }
}

#[cfg(unix)]
#[test]
fn a_named_pipe_that_closes_is_a_failure() {
    let folder = Folder::with(&[("a.csv", &[HEADER, &quick(0..9000)].concat())]);
    for flags in ["-o out --certificates pipe", "--certificates pipe", "-o pipe"] {
        let script = format!("rm -f pipe; mkfifo pipe; head -c 1 pipe >/dev/null & exec \"$0\" solve a.csv {flags}");
        Run::from(folder.shell(&script).output().unwrap()).ends(1).says("cannot write pipe");
    }
}

#[cfg(unix)]
#[test]
fn a_file_that_is_replaced_keeps_its_mode() {
    use std::os::unix::fs::PermissionsExt;

    let folder = Folder::with(&[("a.csv", BOOK), ("out", "old")]);
    for (command, mode) in
        [("convert a.csv out --to lp", 0o600), ("plot a.csv -o out", 0o664), ("solve a.csv -o out", 0o640)]
    {
        std::fs::set_permissions(folder.path("out"), PermissionsExt::from_mode(mode)).unwrap();
        folder.run(command).ends(0);
        assert_eq!(folder.path("out").metadata().unwrap().permissions().mode() & 0o777, mode);
        assert!(folder.read("out").contains("x1"));
    }
}

#[cfg(target_os = "linux")]
#[test]
fn outputs_are_synced_before_their_checkpoint_and_read_through_the_locked_handle() {
    use std::collections::HashSet;

    let folder = Folder::with(&[("a.csv", &[HEADER, &quick(0..3000)].concat())]);
    if !folder.shell("strace -o /dev/null true").output().unwrap().status.success() {
        return eprintln!("skipped: strace is missing, or may not trace here");
    }
    // Each call on an output as its name, its handle and its file.
    let calls = || -> Vec<[String; 3]> {
        let solve = "\"$0\" solve a.csv -o out --certificates proofs --resume";
        let script = format!("strace -f -y -s 0 -e trace=read,write,fdatasync,flock -o calls {solve}");
        Run::from(folder.shell(&script).output().unwrap()).ends(0);
        let parse = |line: &str| {
            let (call, rest) = line.split_once(' ')?.1.trim().split_once('(')?;
            let (handle, path) = rest.split_once('>')?.0.split_once('<')?;
            let file = path.rsplit('/').next().filter(|file| ["out", "proofs", "out.resume"].contains(file))?;
            Some([call, handle, file].map(String::from))
        };
        folder.read("calls").lines().filter_map(parse).collect()
    };
    let (mut unsynced, mut writes_of_state) = (HashSet::new(), 0);
    for [call, _, file] in calls() {
        match &*call {
            "fdatasync" => _ = unsynced.remove(&file),
            "write" => {
                let is_state = file == "out.resume";
                assert!(if is_state { unsynced.is_empty() } else { !unsynced.contains("out.resume") }, "{file}");
                writes_of_state += usize::from(is_state);
                unsynced.insert(file);
            }
            _ => {}
        }
    }
    assert!(writes_of_state >= 2 && unsynced.is_empty());

    let resumed = calls();
    let handles = |wanted: &str| -> HashSet<_> {
        resumed.iter().filter(|[call, _, file]| call == wanted && file != "out.resume").map(|call| &call[1..]).collect()
    };
    assert!(handles("flock").len() == 2 && handles("read") == handles("flock"));
}
