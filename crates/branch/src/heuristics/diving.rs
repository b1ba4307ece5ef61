//! Which fractional variable a dive rounds, and where to.

use crate::view::View;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dive {
    /// The one that is nearest to an integer.
    Nearest,
    /// The one that is nearest to the integer above.
    Upwards,
    /// The one that is nearest to its value in the best point.
    Guided,
    /// The one that fewest rows resist.
    Locks,
    /// The one that costs least for each row that it is in, towards its dear side. It suits covers and partitions.
    Length,
}

/// What dives steer by.
#[derive(Default)]
pub struct Compass {
    /// The best point, in floats.
    pub guide: Vec<f64>,
    pub locks: Vec<[u32; 2]>,
}

impl Dive {
    /// How much it would like to round this variable, and whether upwards.
    pub fn preference(self, view: &View, compass: &Compass, j: usize) -> (f64, bool) {
        let (x, [down, up]) = (view.point[j], compass.locks[j]);
        let towards = |is_up: bool| if is_up { x.ceil() - x } else { x - x.floor() };
        let goal = match self {
            Dive::Nearest => x.round(),
            Dive::Upwards => x.ceil(),
            Dive::Guided => compass.guide.get(j).copied().unwrap_or(x.round()),
            Dive::Locks => {
                // A side without locks can be taken at the end, so the other one is tried.
                let is_up = if down == up { x.round() > x } else { (up < down) == (down.min(up) > 0) };
                return (-f64::from(if is_up { up } else { down }) - towards(is_up), is_up);
            }
            Dive::Length => {
                let cost = &view.image.cost;
                let slope = cost.support.binary_search(&j).map_or(0.0, |at| cost.linear[at]);
                return (-(slope.abs() + 1e-9) * towards(slope >= 0.0) / f64::from(1 + down + up), slope >= 0.0);
            }
        };
        (-(goal - x).abs(), goal > x)
    }
}
