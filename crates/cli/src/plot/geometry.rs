//! Convex regions as polygons. Coordinates count from a lattice point nearby, so distant data lose no precision.

use latus_core::{Int, Polynomial};

pub type Point = [f64; 2];

/// A rectangle, as the least and the greatest value of each coordinate.
#[derive(Clone, Copy)]
pub struct Window {
    pub low: Point,
    pub high: Point,
}

impl Window {
    /// The least window with whole corners that holds the origin and the points.
    pub fn around(points: impl IntoIterator<Item = Point>) -> Window {
        points.into_iter().fold(Window { low: [0.0; 2], high: [0.0; 2] }, |Window { low, high }, point| Window {
            low: [0, 1].map(|k| low[k].min(point[k].floor())),
            high: [0, 1].map(|k| high[k].max(point[k].ceil())),
        })
    }

    pub fn widened(self, margin: f64) -> Window {
        Window { low: self.low.map(|v| v - margin), high: self.high.map(|v| v + margin) }
    }

    pub fn side(&self, axis: usize) -> f64 {
        self.high[axis] - self.low[axis]
    }

    pub fn holds(&self, point: Point) -> bool {
        (0..2).all(|k| (self.low[k]..=self.high[k]).contains(&point[k]))
    }

    /// The part of a segment that lies inside.
    pub fn clip(&self, from: Point, to: Point) -> Option<[Point; 2]> {
        let (mut enter, mut leave) = (0.0f64, 1.0f64);
        for k in 0..2 {
            let [a, b] = [self.low[k], self.high[k]].map(|side| (side - from[k]) / (to[k] - from[k]));
            (enter, leave) = (enter.max(a.min(b)), leave.min(a.max(b)));
        }
        let ends = [enter, leave].map(|t| [0, 1].map(|k| from[k] + t * (to[k] - from[k])));
        (enter < leave && ends.iter().all(|&end| self.widened(1.0).holds(end))).then_some(ends)
    }
}

/// The convex set `xx·x² + xy·x·y + yy·y² + x·x + y·y + constant ≤ 0`.
#[derive(Clone, Copy)]
pub struct Conic {
    xx: f64,
    xy: f64,
    yy: f64,
    x: f64,
    y: f64,
    constant: f64,
}

impl Conic {
    /// `polynomial ≤ 0`, seen from `origin`.
    pub fn new(polynomial: &Polynomial, origin: &[Int]) -> Conic {
        let curvature = |at: usize| polynomial.hessian.get(at).cloned().unwrap_or_default();
        let slope = |k: usize| &polynomial.linear[k] + Int::dot(&[curvature(2 * k), curvature(2 * k + 1)], origin);
        let exact = [curvature(0), curvature(1), curvature(3), slope(0), slope(1), polynomial.value(origin)];
        // A common power of two brings the largest within reach of f64, squares included.
        let excess = exact.iter().map(Int::bits).max().unwrap_or(0).saturating_sub(400) as i64;
        let [xx, xy, yy, x, y, constant] = exact.map(|v| v.shifted(-excess).to_f64());
        Conic { xx: xx / 2.0, xy, yy: yy / 2.0, x, y, constant }
    }

    /// The least and the greatest y of the set at this x.
    fn slice(&self, x: f64) -> Option<(f64, f64)> {
        let (a, b, c) = (self.yy, self.xy * x + self.y, (self.xx * x + self.x) * x + self.constant);
        if a == 0.0 {
            return match b {
                0.0 => (c <= 0.0).then_some((f64::NEG_INFINITY, f64::INFINITY)),
                ..0.0 => Some((-c / b, f64::INFINITY)),
                _ => Some((f64::NEG_INFINITY, -c / b)),
            };
        }
        let discriminant = b * b - 4.0 * a * c;
        // This form of the roots subtracts no nearly equal numbers.
        let q = -0.5 * (b + discriminant.sqrt().copysign(b));
        (discriminant >= 0.0).then(|| ((q / a).min(c / q), (q / a).max(c / q)))
    }

    /// The part inside the window of a linear set's boundary.
    pub fn line(&self, window: &Window) -> Option<[Point; 2]> {
        let (along, across, normal) =
            if self.x.abs() < self.y.abs() { (0, 1, [self.x, self.y]) } else { (1, 0, [self.y, self.x]) };
        let end = |position: f64| {
            let mut point = [position; 2];
            point[across] = -(self.constant + normal[0] * position) / normal[1];
            point
        };
        window.clip(end(window.low[along]), end(window.high[along]))
    }
}

/// The corners of the intersection of the sets and the window, to about a thousandth of its width.
pub fn outline(sets: &[Conic], window: &Window) -> Vec<Point> {
    const SLICES: usize = 2000;
    let (mut bottom, mut top) = (Vec::new(), Vec::new());
    for x in (0..=SLICES).map(|k| window.low[0] + window.side(0) * k as f64 / SLICES as f64) {
        let meet = |(low, high): (f64, f64), set: &Conic| set.slice(x).map(|(a, b)| (low.max(a), high.min(b)));
        if let Some((low, high)) = sets.iter().try_fold((window.low[1], window.high[1]), meet).filter(|(a, b)| a <= b) {
            bottom.push([x, low]);
            top.push([x, high]);
        }
    }
    top.reverse();
    let tolerance = window.side(0) / (4 * SLICES) as f64;
    [bottom, top].iter().flat_map(|chain| simplified(chain, tolerance)).collect()
}

/// Drops the points of a chain that lie within `tolerance` of the chord between those that are kept.
fn simplified(chain: &[Point], tolerance: f64) -> Vec<Point> {
    let [first, inner @ .., last] = chain else { return chain.to_vec() };
    let (dx, dy) = (last[0] - first[0], last[1] - first[1]);
    let distance = |p: &Point| ((p[0] - first[0]) * dy - (p[1] - first[1]) * dx).abs() / (dx * dx + dy * dy).sqrt();
    match (1..).zip(inner.iter().map(distance)).max_by(|a, b| a.1.total_cmp(&b.1)) {
        Some((farthest, distance)) if distance > tolerance => {
            let mut kept = simplified(&chain[..=farthest], tolerance);
            kept.pop();
            kept.extend(simplified(&chain[farthest..], tolerance));
            kept
        }
        _ => vec![*first, *last],
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_distant_disc_is_round() {
        let far = Int::from(10).pow(30);
        let (hessian, linear) = ([2, 0, 0, 2].map(Int::from).to_vec(), [&far * Int::from(-2), Int::ZERO]);
        let disc = Polynomial { hessian, linear: linear.into_iter().collect(), constant: &far * &far - Int::from(9) };
        let corners = outline(&[Conic::new(&disc, &[far, Int::ZERO])], &Window::around([]).widened(5.0));
        assert!(corners.len() > 20 && corners.iter().all(|[x, y]| (x.hypot(*y) - 3.0).abs() < 1e-9));
    }
}
