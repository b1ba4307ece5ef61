//! The path and the cuts of the tableau method, in the plane of the problem's two variables.

use std::cell::RefCell;
use std::time::{Duration, Instant};

use latus_core::tableau::Tableau;
use latus_core::witzgall::{self, Choice, Event, Frame, Observer, Options, Placement};
use latus_core::{Budget, Int, NotConvex, Outcome, Polynomial, Problem, Status};

#[derive(Default)]
pub struct Walk {
    /// The point t = 0 of each tableau.
    pub path: Vec<Vec<Int>>,
    /// Each keeps the points at which it is at most 0. Cut k leads from `path[k]` to `path[k + 1]`.
    pub cuts: Vec<Polynomial>,
    /// The tableau has variables beyond the two, so a cut is shown where those have their values of the moment.
    pub is_section: bool,
    pub is_finished: bool,
}

#[derive(Default)]
struct Recording {
    walk: Walk,
    /// The last start that reached a feasible point, if the method has started again since.
    earlier: Option<Walk>,
    /// The variable of each column, as a constant and a coefficient for each starting variable.
    forms: Vec<Vec<Int>>,
}

struct Recorder(RefCell<Recording>);

/// Runs the method with the book's rule. Where it starts several times, the walk is the one to its best point.
pub fn record(problem: &Problem, pivot_limit: u64) -> Result<(Walk, Outcome), NotConvex> {
    let recorder = Recorder(RefCell::default());
    let options = Options { pivot_limit: Some(pivot_limit), observer: Some(&recorder), ..Options::default() };
    let budget =
        Budget { deadline: Some(Instant::now() + Duration::from_secs(2)), memory: 1 << 28, ..Budget::UNLIMITED };
    let outcome = witzgall::solve(problem, &options, &budget)?;
    let Recording { walk, earlier, .. } = recorder.0.into_inner();
    let walk = earlier.filter(|_| !walk.is_finished).unwrap_or(walk);
    Ok((Walk { is_finished: outcome.status != Status::Limit, ..walk }, outcome))
}

impl Observer for Recorder {
    fn observe(&self, event: Event, tableau: &Tableau, frame: &Frame) {
        let Recording { walk, earlier, forms } = &mut *self.0.borrow_mut();
        let columns = tableau.columns();
        match event {
            Event::Started => {
                let last = std::mem::replace(walk, Walk { is_section: columns > 3, ..Walk::default() });
                if last.is_finished {
                    *earlier = Some(last);
                }
                *forms = (0..columns).map(|j| (0..columns).map(|k| Int::from(i32::from(j == k))).collect()).collect();
            }
            Event::Chosen(choice) => {
                walk.path.push(frame.point(tableau));
                walk.is_finished = choice == Choice::Optimal;
                if let Choice::Cut { column, .. } = choice {
                    let cut = tableau.cut(column);
                    let slack =
                        |k: usize| (1..columns).fold(&cut[0] * &forms[0][k], |sum, j| sum - &cut[j] * &forms[j][k]);
                    forms[column] = (0..columns).map(slack).collect();
                    walk.cuts.push(in_the_plane(&forms[column], tableau, frame));
                }
            }
            Event::Pivoted => {}
        }
    }
}

/// Minus a form in the starting variables, as a function of x.
fn in_the_plane(form: &[Int], tableau: &Tableau, frame: &Frame) -> Polynomial {
    let starting = |k: usize| tableau.entry(frame.first_variable_row() + k, 0);
    let mut constant = (3..form.len()).fold(form[0].clone(), |sum, k| sum + &form[k] * starting(k - 1));
    let slope = |(placement, a): (&Placement, &Int)| {
        let (at_zero, slope) = match placement {
            Placement::Above(lower) => (-lower, -a),
            Placement::Below(upper) => (upper.clone(), a.clone()),
            Placement::Free => (starting(2), -a),
        };
        constant.add_product(a, &at_zero);
        slope
    };
    let linear = frame.placements.iter().zip(&form[1..]).map(slope).collect();
    Polynomial { hessian: Vec::new(), linear, constant: -constant }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use latus_formats::{Scratch, Source};

    use super::*;

    #[test]
    fn each_cut_removes_its_corner_and_no_feasible_point() {
        let csv = "kind,constant,rhs,x,y\nmax,,,2,-1\n<=,,40,-1,2\nsquare,-9,,2,1\nsquare,3,,1,-2\nlower,,,-inf,-5\nupper,,,12,";
        let chunk = Source::new(Path::new("a.csv"), csv.as_bytes(), &Default::default()).next_chunk(1).unwrap();
        let problem = chunk.read(0, &mut Scratch::default()).unwrap().problem;
        let (walk, _) = record(&problem, 1000).unwrap();
        assert!(walk.is_finished && !walk.is_section && walk.cuts.len() > 3);
        let lattice = (-20..20).flat_map(|x| (-20..20).map(move |y| [x, y].map(Int::from)));
        let feasible: Vec<_> = lattice.filter(|point| problem.is_feasible(point)).collect();
        for (cut, step) in walk.cuts.iter().zip(walk.path.windows(2)) {
            assert!(cut.value(&step[0]).is_positive() && cut.value(&step[1]).is_zero());
            assert!(feasible.len() > 10 && feasible.iter().all(|point| !cut.value(point).is_positive()));
        }
    }
}
