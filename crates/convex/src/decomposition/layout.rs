//! The rows of a decomposition, sorted into those that couple its blocks and those that only make a kink.

use latus_algebra::sparse::Lines;

use super::blocks::Kink;
use super::remainder::Remainder;

/// A column that two rows hold above the lines `slope·x + height` in one other column, and that costs something.
pub struct Satellite {
    pub column: usize,
    pub centre: usize,
    /// The flatter line first.
    pub lines: [Tether; 2],
}

pub struct Tether {
    pub row: usize,
    /// The satellite's entry in the row.
    pub entry: f64,
    pub slope: f64,
    pub height: f64,
}

impl Satellite {
    /// `None` unless the rows have that form.
    fn new(column: usize, by_column: &Lines, rows: &Lines, bounds: &[[f64; 2]]) -> Option<Satellite> {
        let tether = |(row, entry): (usize, f64)| {
            let (centre, other) =
                rows.line(row).iter().find(|own| own.0 != column).filter(|_| rows.line(row).len() == 2)?;
            let end = Some(bounds[row][usize::from(entry < 0.0)]).filter(|end| end.is_finite())?;
            Some((centre, Tether { row, entry, slope: -other / entry, height: end / entry }))
        };
        let tethers: Vec<_> = by_column.line(column).iter().map(tether).collect::<Option<_>>()?;
        let [(centre, first), (other, second)] = tethers.try_into().ok()?;
        let lines = if first.slope < second.slope { [first, second] } else { [second, first] };
        (centre == other && lines[0].slope < lines[1].slope).then_some(Satellite { column, centre, lines })
    }

    /// The higher line is the mean of both, plus this.
    pub fn kink(&self) -> Kink {
        let [flat, steep] = &self.lines;
        Kink { at: (flat.height - steep.height) / (steep.slope - flat.slope), jump: (steep.slope - flat.slope) / 2.0 }
    }

    pub fn mean_line(&self) -> [f64; 2] {
        let [flat, steep] = &self.lines;
        [(flat.slope + steep.slope) / 2.0, (flat.height + steep.height) / 2.0]
    }
}

/// The *variables* are the items, then one for each factor of the remainder, then one that nothing holds. Each coupling row
/// is an equation, in which its own item or factor has the entry −1.
#[derive(Default)]
pub struct Layout {
    pub columns: Lines,
    /// The variable that belongs to each coupling row.
    pub owners: Vec<usize>,
    pub satellites: Vec<Satellite>,
}

impl Layout {
    /// `bounds` are those of the rows.
    pub fn new(n: usize, rows: &Lines, bounds: &[[f64; 2]], satellites: &[usize], remainder: &Remainder) -> Layout {
        let (mut columns, mut coupling, mut owners) = (Lines::default(), Lines::default(), Vec::new());
        columns.transpose_from(rows, n);
        let satellites = Vec::from_iter(satellites.iter().filter_map(|&j| Satellite::new(j, &columns, rows, bounds)));
        let mut is_coupling = vec![true; rows.count()];
        satellites.iter().flat_map(|satellite| &satellite.lines).for_each(|line| is_coupling[line.row] = false);
        for i in (0..rows.count()).filter(|&i| is_coupling[i]) {
            coupling.push_line(rows.line(i).iter().chain([(n + i, -1.0)]));
            owners.push(n + i);
        }
        let items = n + rows.count();
        for (owner, factor) in (items..).zip(&remainder.factors) {
            let entries = remainder.columns.iter().copied().zip(factor.iter().copied());
            coupling.push_line(entries.filter(|entry| entry.1 != 0.0).chain([(owner, -1.0)]));
            owners.push(owner);
        }
        columns.transpose_from(&coupling, items + remainder.factors.len() + 1);
        Layout { columns, owners, satellites }
    }
}
