//! `--duals` and `--iterations`.

use crate::support::{Folder, cells};

/// The optimum is x = 5/3, y = 2/3, z = 0. `mix` is a range, held at its upper end.
const MIX: &str = "\
max
 obj: 3 x + 2 y - z
st
 wood: 2 x + y + z <= 4
 mix: 1 <= x + 2 y <= 3
 x + y <= 9
end
";

/// Minimise (i + 1)·x + n under 3x + n ≥ 5, with x continuous and n an integer up to 1.
fn batch(count: usize) -> String {
    let instance = |i| format!("p{i},min,,,{},1\n,>=,need,5,3,1\n,upper,,,,1\n,continuous,,,1,\n", i + 4);
    (0..count).fold("instance,kind,name,rhs,x,n\n".to_owned(), |text, i| text + &instance(i)) + "none,<=,,-1,1,\n"
}

#[test]
fn each_row_and_variable_has_one_line_and_a_range_too() {
    let folder = Folder::with(&[("mix.lp", MIX)]);
    folder.run("solve mix.lp --duals duals --digits exact").ends(0);
    let expected = "\
instance,kind,name,value,dual
mix,row,wood,4,4/3
mix,row,mix,3,1/3
mix,row,3,7/3,0
mix,variable,x,5/3,0
mix,variable,y,2/3,0
mix,variable,z,0,-7/3
";
    assert_eq!(folder.read("duals"), expected);
    folder.run("solve mix.lp mix.lp --duals duals.gz --digits 3 --format jsonl").ends(0);
    assert_eq!(cells(&folder.unpacked("duals.gz"), "file name value dual")[11], "mix.lp|z|0|-2.33");
}

#[test]
fn the_duals_of_an_integer_view_are_those_of_the_file() {
    let model = "min\n obj: t\nst\n define: t - 2 n - k >= 0\n n >= 1.5\nbounds\n t free\n k = 3\ngeneral\n n\nend\n";
    let folder = Folder::with(&[("a.lp", model)]);
    assert_eq!(folder.run("solve a.lp --duals duals").ends(0).cells("objective n"), ["7|2"]);
    assert_eq!(cells(&folder.read("duals"), "name value dual"), ["define|0|1", "2|2|0", "t|7|0", "n|2|2", "k|3|1"]);
}

#[test]
fn the_file_follows_shards_and_resumes() {
    let folder = Folder::with(&[("a.csv", &batch(600))]);
    let command = "solve a.csv -o out --duals duals --digits exact --resume";
    folder.run(command).ends(0);
    let whole = folder.read("duals");
    assert_eq!(cells(&whole, "instance name value dual")[..3], ["p0|need|5|4/3", "p0|x|4/3|0", "p0|n|1|-1/3"]);
    assert_eq!(whole.lines().count(), 1 + 3 * 600);
    for kept in [40, whole.len() / 2, whole.len() - 1] {
        folder.write("duals", &whole[..kept]);
        folder.run(command).ends(0).says("601 instances");
        assert!(folder.read("duals") == whole, "{kept} bytes");
    }
    folder.write("duals", whole.replacen("4/3", "5/3", 1));
    folder.run(command).ends(1).says("duals was changed");

    folder.run("solve a.csv --duals part --digits exact --shard 2/600").ends(0);
    assert!(folder.read("part").lines().skip(1).eq(whole.lines().skip(4).take(3)));
}

#[test]
fn the_file_is_no_input_and_no_other_output() {
    let folder = Folder::with(&[("mix.lp", MIX)]);
    for flags in ["mix.lp", "-", "out -o out", "out.resume -o out", "proofs --certificates ./proofs"] {
        folder.run(&format!("solve mix.lp --duals {flags}")).ends(2);
    }
    assert_eq!((folder.names(), folder.read("mix.lp")), (vec!["mix.lp".into()], MIX.into()));
}

#[test]
fn iterations_have_a_column_only_on_request_even_beside_a_variable_of_that_name() {
    let dense = |i: usize| format!("{} iterations + {} x + {} y + {} z", 3 + i % 4, 7 - i, 2 + i * i % 5, 4 + i % 3);
    let rows: String = (0..5).map(|i| format!(" {} <= {}\n", dense(i), 20 + i)).collect();
    let folder = Folder::with(&[("a.lp", &format!("max\n 5 iterations + 6 x + 4 y + 6 z\nst\n{rows}end\n"))]);
    for (flag, header) in
        [("", "nodes,message,iterations,x"), (" --iterations", "nodes,iterations,message,var:iterations")]
    {
        folder.run(&format!("solve a.lp -o out --certificates proofs{flag}")).ends(0);
        assert!(folder.read("out").contains(header));
        folder.run("verify a.lp --certificates proofs --results out").ends(0);
        assert_eq!(folder.run("stats out").ends(0).stdout.contains("iterations"), !flag.is_empty());
    }
    let counts = cells(&folder.read("out"), "pivots iterations").remove(0);
    assert!(counts.starts_with("0|") && counts != "0|0", "{counts}");
}
