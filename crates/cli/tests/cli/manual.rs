//! The shell examples of the README and the manual. Each page runs from top to bottom, in a folder of its own.

#![cfg(unix)]

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::{BOOK, Folder, HEADER, Run, quick};

/// These build, install or measure, which takes minutes and which CI does in other steps. Only their paths are checked.
const SLOW_PROGRAMS: [&str; 6] = ["cargo ", "pip ", "scripts/", "latus-bench ", "cc ", "python "];

/// The binary under test takes the place of this.
const CARGO_RUN: &str = "cargo run --release -p latus --";

struct Block {
    language: String,
    /// A block after a paragraph that ends in "`NAME`:" is that file.
    file: Option<String>,
    text: String,
}

fn blocks(page: &str) -> Vec<Block> {
    let parts: Vec<&str> = page.split("\n```").collect();
    let block = |pair: &[&str]| {
        let (language, text) = pair.get(1)?.split_once('\n')?;
        let name = pair[0].trim_end().strip_suffix("`:").and_then(|before| before.rsplit('`').next());
        let file = name.filter(|name| name.contains('.') && !name.contains([' ', '/'])).map(String::from);
        Some(Block { language: language.into(), file, text: format!("{text}\n") })
    };
    parts.chunks(2).filter_map(block).collect()
}

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// With the bundled sets, and the files that examples call by a general name.
fn workplace() -> Folder {
    let instances = format!("{BOOK}lots,max,,,,,1,2\nlots,<=,budget,,,9,2,3\n");
    let model = "max\n x + y\nst\n room: 2 x + 3 y <= 7\ngeneral\n x\nend\n";
    let folder = Folder::with(&[
        ("instances.csv", &instances),
        ("model.lp", model),
        ("big.csv", &[HEADER, &quick(0..40)].concat()),
    ]);
    for entry in fs::read_dir(root().join("datasets")).unwrap().map(Result::unwrap) {
        folder.write(&format!("datasets/{}", entry.file_name().to_str().unwrap()), fs::read(entry.path()).unwrap());
    }
    folder
}

/// `None` for a command that is too slow to run.
fn run(folder: &Folder, command: &str) -> Option<Run> {
    let command = command.replace(CARGO_RUN, "latus");
    if SLOW_PROGRAMS.iter().any(|program| command.starts_with(program)) {
        let is_ours = |word: &&str| ["scripts/", "crates/", "examples/"].iter().any(|start| word.starts_with(start));
        command.split(' ').filter(is_ours).for_each(|path| assert!(root().join(path).exists(), "{path} in {command}"));
        return None;
    }
    let script = format!("set -e; SLURM_ARRAY_TASK_ID=1; latus() {{ \"$0\" \"$@\"; }}\n{command}");
    Some(folder.shell(&script).output().unwrap().into())
}

/// Returns how many commands it ran.
fn follow(page: &Path) -> usize {
    let (folder, mut count) = (workplace(), 0);
    for Block { language, file, text } in blocks(&fs::read_to_string(page).unwrap()) {
        let text = text.replace("\\\n", "");
        // Each command, with the output that the page shows for it.
        let steps: Vec<(&str, Option<String>)> = match &*language {
            "sh" => text
                .lines()
                .filter(|line| !line.is_empty() && !line.starts_with('#'))
                .map(|line| (line, None))
                .collect(),
            "console" => (text.trim_end().trim_start_matches("$ ").split("\n$ "))
                .map(|step| {
                    step.split_once('\n')
                        .map_or((step, Some(String::new())), |(command, shown)| (command, Some(format!("{shown}\n"))))
                })
                .collect(),
            _ => {
                file.inspect(|name| folder.write(name, &text));
                continue;
            }
        };
        for (command, shown) in steps {
            let Some(run) = run(&folder, command) else { continue };
            let holds = shown.map_or(run.code == Some(0), |shown| run.stdout == shown && run.code != Some(2));
            assert!(holds, "{}: {command}\n{run:#?}", page.display());
            count += 1;
        }
    }
    count
}

#[test]
fn the_readme_works() {
    assert!(follow(&root().join("README.md")) >= 2);
}

#[test]
fn the_manual_works() {
    let pages = fs::read_dir(root().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let count: usize =
        pages.filter(|page| page.extension().is_some_and(|end| end == "md")).map(|page| follow(&page)).sum();
    assert!(count >= 20, "{count}");
}
