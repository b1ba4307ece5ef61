use crate::support::{BOOK, Folder};

/// The elements of one class in the plotting area.
fn drawn<'a>(svg: &'a str, class: &str) -> Vec<&'a str> {
    let area = svg.split("<g id=\"legend\">").next().unwrap();
    area.lines().filter(|line| line.contains(&format!("class=\"{class}\""))).collect()
}

#[test]
fn the_first_example_shows_four_cuts_and_a_path_to_the_optimum() {
    let folder = Folder::with(&[("book.csv", BOOK)]);
    folder.run("plot book.csv --instance hu-1 -o hu-1.svg").ends(0);
    let svg = folder.read("hu-1.svg");
    assert!(svg.contains("optimal: -8 at (2, 2)"));
    assert_eq!(["region", "cut", "walk"].map(|class| drawn(&svg, class).len()), [1, 4, 4]);
    // (2, 2), (3, 1), (3, 2), (3, 3), (4, 1) and (4, 2).
    assert_eq!(drawn(&svg, "feasible")[0].matches('M').count(), 6);
    let ring: Vec<&str> = drawn(&svg, "optimum")[0].split('"').collect();
    assert!(drawn(&svg, "walk")[3].ends_with(&format!("L{} {}\"/>", ring[3], ring[5])));
    assert_eq!(folder.run("plot book.csv").ends(0).stdout, svg);
}

#[test]
fn every_kind_of_answer_has_a_picture_with_finite_coordinates() {
    let csv = "\
instance,kind,constant,rhs,x,y
far,min,,,1,2
far,<=,,30,,
far,square,-1e200,,1,
far,square,-1e25,,,1
fit,min,,,,
fit,square,-8,,31,30
fit,square,-7,,30,29
fit,lower,,,-inf,-inf
parity,=,,4,6,-15
ray,max,,,1,1
<b>&,min,,,1,1
";
    let folder = Folder::with(&[("a.csv", csv)]);
    for (name, text) in [
        ("far", "x - 9999999999999999…"),
        ("fit", "optimal: 0 at (-22, 23)"),
        ("parity", "infeasible"),
        ("ray", "unbounded"),
        ("<b>&", ">&lt;b&gt;&amp;<"),
    ] {
        let svg = folder.run(&format!("plot a.csv --instance {name}")).ends(0).stdout;
        assert!(svg.contains(text), "{name}: {}", svg.lines().nth(1).unwrap());
        assert!(!svg.lines().any(|line| line.starts_with("<path") && (line.contains("NaN") || line.contains("inf"))));
    }
}

#[test]
fn what_cannot_be_drawn_is_refused_and_writes_nothing() {
    let csv = "instance,kind,rhs,x,y,z\nthree,min,,1,1,1\nbent,max,,,,\nbent,square,,1,1,\n";
    let folder = Folder::with(&[("a.csv", csv)]);
    folder.run("plot a.csv -o a.svg").ends(2).says("--instance three");
    folder.run("plot a.csv --instance three -o a.svg").ends(1).says("three has 3");
    folder.run("plot a.csv --instance bent -o a.svg").ends(1).says("not convex");
    folder.run("plot a.csv --instance other -o a.svg").ends(1).says("no instance named other");
    folder.run("plot absent.csv --instance other -o a.svg").ends(1).says("absent.csv");
    folder.run("plot a.csv --instance bent -o a.csv").ends(2).says("overwrite");
    assert!(!folder.path("a.svg").exists() && folder.read("a.csv") == csv);
}
