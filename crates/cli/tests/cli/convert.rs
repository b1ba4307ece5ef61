//! `latus convert`.

use crate::support::*;

#[test]
fn the_optimum_survives_a_tour_of_the_formats() {
    let folder = Folder::with(&[("a.csv", BOOK)]);
    for (from, to) in [("a.csv", "b.lp"), ("b.lp", "c.mps.gz"), ("c.mps.gz", "d.csv")] {
        folder.run(&format!("convert {from} {to}")).ends(0);
        assert_eq!(folder.run(&format!("solve {to}")).ends(0).cells("objective x1 x2"), ["-8|2|2"]);
    }
    assert!(folder.run_from("b.lp", "convert - - --to mps").ends(0).stdout.ends_with("ENDATA\n"));
    folder.run("convert a.csv b.txt").ends(2).says("--to");
}

#[test]
fn several_instances_need_a_name_or_a_folder() {
    let text = "instance,kind,x,y\n../up,min,1,\nA,min,,2\nbad,min,?,\na,max,-3,-4\n";
    let folder = Folder::with(&[("set.csv", text)]);
    folder.run("convert set.csv one.lp").ends(2).says("--instance");
    folder.run("convert set.csv one.lp --instance b").ends(1).says("no instance named b");
    folder.run("convert set.csv one.lp --instance bad").ends(1).says("line 4");
    assert!(!folder.path("one.lp").exists());
    folder.run("convert set.csv one.lp --instance A").ends(0);
    assert!(folder.read("one.lp").contains("obj: + 2 y\n"));

    folder.run("convert set.csv models/ --to lp").ends(1).says("line 4");
    folder.write("models/A.mps", folder.run("convert one.lp - --to mps").stdout);
    folder.run("convert models all.csv").ends(0);
    assert_eq!(cells(&folder.read("all.csv"), "instance x y"), ["A||2", "A-2||2", "_._up|1|", "a-2|-3|-4"]);
}

#[test]
fn an_input_is_never_overwritten() {
    let folder = Folder::with(&[("hu-1.csv", BOOK)]);
    folder.run("convert hu-1.csv ./hu-1.csv").ends(2).says("would overwrite");
    folder.run("convert hu-1.csv . --to csv").ends(2).says("would overwrite");
    folder.run("convert hu-1.csv no/folder.lp").ends(1).says("cannot write no/folder.lp");
    assert_eq!(folder.read("hu-1.csv"), BOOK);
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    Folder::with(&[("a.csv", BOOK)]).run("convert a.csv /dev/full --to lp").ends(1).says("No space left");
}
