//! Lays out the picture and writes it as SVG.

use std::fmt::Write;

use latus_core::{Affine, Budget, Expression, Int, Outcome, Polynomial, Problem, Rational, Relation, Sense, Status};

use super::geometry::{Conic, Point, Window, outline};
use super::walk::Walk;
use crate::svg::{document, escaped};

pub struct Subject<'a> {
    pub name: &'a str,
    pub variables: [&'a str; 2],
    pub problem: &'a Problem,
    pub outcome: &'a Outcome,
    pub walk: &'a Walk,
}

/// How far from the optimum the picture reaches at most, in lattice steps. Beyond it the points would merge.
const REACH: f64 = 40.0;
/// Only the last cuts are drawn, and they get numbers only if they are few.
const MOST_CUTS: usize = 60;
const MOST_NUMBERED_CUTS: usize = 12;

/// The plotting area, in pixels.
const LEFT: f64 = 70.0;
const TOP: f64 = 64.0;
const SIZE: Point = [520.0, 420.0];

const STYLE: &str = "\
path{fill:none;stroke-linecap:round;stroke-linejoin:round}\
.frame{stroke:#999}\
.region{fill:#cfe3f5}\
.constraint{stroke:#5b8fbe;stroke-width:1.3}\
.level{stroke:#1b7f4b;stroke-width:1.5;stroke-dasharray:1 5}\
.cut{stroke:#d9730d;stroke-width:1.4;stroke-dasharray:7 5}\
.number{fill:#b35a00;font-weight:bold;text-anchor:middle}\
.lattice{stroke:#b4b4b4}.feasible{stroke:#17508a}\
.walk{stroke:#222;stroke-width:2}.arrow{fill:#222}\
.optimum{fill:none;stroke:#1b7f4b;stroke-width:3}";

pub fn draw(subject: &Subject) -> String {
    let Subject { problem, outcome, walk, .. } = *subject;
    let best = outcome.points.first();
    let origin = best.map(|point| &point.values).or(walk.path.last()).cloned().unwrap_or(vec![Int::ZERO; 2]);
    let rows = rows(problem, &origin);
    let path: Vec<Point> = walk.path.iter().map(|x| [0, 1].map(|k| (&x[k] - &origin[k]).to_f64())).collect();
    let mut page = Page::new(framing(&path, &rows), origin);

    page.text += "<g clip-path=\"url(#area)\">\n";
    page.shape("region", &rows);
    rows.iter().for_each(|row| page.shape("constraint", &[*row]));
    if let Some(best) = best {
        page.shape(
            "level",
            &[at_most(&problem.objective, &best.objective, problem.sense == Sense::Maximize, &page.origin)],
        );
    }
    page.lattice(problem);
    page.cuts(walk);
    page.path(&path);
    if best.is_some() {
        page.ring(page.pixel([0.0; 2]));
    }
    page.text += "</g>\n";
    page.axes(subject.variables);
    page.legend(outcome, walk);
    page.finish(subject)
}

/// `expression ≤ rhs`, or `≥` if flipped.
fn at_most(expression: &Expression, rhs: &Rational, flipped: bool, origin: &[Int]) -> Conic {
    let (mut polynomial, _) = Polynomial::expand(expression, rhs, &Budget::UNLIMITED).expect("the budget has no limit");
    if flipped {
        polynomial.negate();
    }
    Conic::new(&polynomial, origin)
}

/// The constraints and the bounds.
fn rows(problem: &Problem, origin: &[Int]) -> Vec<Conic> {
    let mut rows = Vec::new();
    for row in &problem.constraints {
        let sides = [(false, Relation::AtLeast), (true, Relation::AtMost)];
        let sides = sides.into_iter().filter(|(_, opposite)| row.relation != *opposite);
        rows.extend(sides.map(|(flipped, _)| at_most(&row.expression, &row.rhs, flipped, origin)));
    }
    for j in 0..2 {
        let variable = Affine::new(&[0, 1].map(|k| Rational::from(i32::from(j == k))), &Rational::ZERO).into();
        rows.extend(problem.lower[j].iter().map(|lower| at_most(&variable, lower, true, origin)));
        rows.extend(problem.upper[j].iter().map(|upper| at_most(&variable, upper, false, origin)));
    }
    rows
}

/// A window of the page's shape around the optimum, the path near it, and the region if that is small enough.
fn framing(path: &[Point], rows: &[Conic]) -> Window {
    let reach = Window::around([]).widened(REACH);
    let mut shown: Vec<Point> = path.iter().copied().filter(|&point| reach.holds(point)).collect();
    let region = outline(rows, &reach.widened(1.0));
    let is_whole = !region.is_empty() && region.iter().all(|&corner| reach.holds(corner));
    shown.extend(if is_whole { region } else { vec![[-3.0; 2], [3.0; 2]] });
    let Window { low, high } = Window::around(shown).widened(0.7);
    let step = (0..2).map(|k| (high[k] - low[k]) / SIZE[k]).fold(0.01, f64::max);
    let side = |sign: f64| [0, 1].map(|k| (low[k] + high[k] + sign * step * SIZE[k]) / 2.0);
    Window { low: side(-1.0), high: side(1.0) }
}

struct Page {
    window: Window,
    origin: Vec<Int>,
    /// Pixels per lattice step.
    scale: f64,
    text: String,
}

impl Page {
    fn new(window: Window, origin: Vec<Int>) -> Page {
        Page { window, origin, scale: SIZE[0] / window.side(0), text: String::new() }
    }

    fn pixel(&self, [x, y]: Point) -> Point {
        [LEFT + (x - self.window.low[0]) * self.scale, TOP + (self.window.high[1] - y) * self.scale]
    }

    fn polyline(&mut self, class: &str, pixels: impl IntoIterator<Item = Point>, closed: bool) {
        let points: Vec<String> = pixels.into_iter().map(|[x, y]| format!("{x:.1} {y:.1}")).collect();
        if !points.is_empty() {
            _ = writeln!(
                self.text,
                "<path class=\"{class}\" d=\"M{}{}\"/>",
                points.join("L"),
                if closed { "Z" } else { "" }
            );
        }
    }

    fn dots(&mut self, class: &str, diameter: f64, pixels: &[Point]) {
        let dots: String = pixels.iter().map(|[x, y]| format!("M{x:.1} {y:.1}h.01")).collect();
        _ = writeln!(self.text, "<path class=\"{class}\" stroke-width=\"{diameter:.1}\" d=\"{dots}\"/>");
    }

    fn ring(&mut self, [x, y]: Point) {
        _ = writeln!(self.text, "<circle class=\"optimum\" cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"8\"/>");
    }

    fn label(&mut self, class: &str, [x, y]: Point, text: &str) {
        _ = writeln!(self.text, "<text class=\"{class}\" x=\"{x:.1}\" y=\"{y:.1}\">{}</text>", escaped(text));
    }

    /// The intersection of some sets. It is cut off outside the plotting area, so that only its own edges show.
    fn shape(&mut self, class: &str, sets: &[Conic]) {
        let corners = outline(sets, &self.window.widened(5.0 / self.scale));
        self.polyline(class, corners.into_iter().map(|corner| self.pixel(corner)).collect::<Vec<_>>(), true);
    }

    fn cuts(&mut self, walk: &Walk) {
        let mut taken: Vec<Point> = Vec::new();
        for (k, cut) in walk.cuts.iter().enumerate().skip(walk.cuts.len().saturating_sub(MOST_CUTS)) {
            let cut = Conic::new(cut, &self.origin);
            let Some(ends) = cut.line(&self.window) else { continue };
            self.polyline("cut", ends.map(|end| self.pixel(end)), false);
            let inside =
                cut.line(&self.window.widened(-20.0 / self.scale)).filter(|_| walk.cuts.len() <= MOST_NUMBERED_CUTS);
            let is_free = |p: &Point| taken.iter().all(|q| (p[0] - q[0]).abs().max((p[1] - q[1]).abs()) > 16.0);
            if let Some([x, y]) = inside.into_iter().flatten().rev().map(|end| self.pixel(end)).find(is_free) {
                taken.push([x, y]);
                _ = writeln!(
                    self.text,
                    "<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"9\" fill=\"#fff\" stroke=\"#d9730d\"/>"
                );
                self.label("number", [x, y + 4.5], &(k + 1).to_string());
            }
        }
    }

    fn steps(&self, axis: usize) -> std::ops::RangeInclusive<i64> {
        self.window.low[axis].ceil() as i64..=self.window.high[axis].floor() as i64
    }

    fn lattice(&mut self, problem: &Problem) {
        let mut by_feasibility = [Vec::new(), Vec::new()];
        for (x, y) in self.steps(0).flat_map(|x| self.steps(1).map(move |y| (x, y))) {
            let is_feasible = problem.is_feasible(&[&self.origin[0] + Int::from(x), &self.origin[1] + Int::from(y)]);
            by_feasibility[usize::from(is_feasible)].push(self.pixel([x as f64, y as f64]));
        }
        let diameter = (self.scale / 3.0).clamp(2.5, 8.0);
        self.dots("lattice", diameter * 0.6, &by_feasibility[0]);
        self.dots("feasible", diameter, &by_feasibility[1]);
    }

    fn path(&mut self, path: &[Point]) {
        for step in path.windows(2).filter(|step| step[0] != step[1]) {
            if let Some(ends) = self.window.widened(20.0 / self.scale).clip(step[0], step[1]) {
                self.arrow(ends.map(|end| self.pixel(end)));
            }
        }
    }

    /// A segment with a head at its middle, where it hides no lattice point of the path.
    fn arrow(&mut self, [from, to]: [Point; 2]) {
        self.polyline("walk", [from, to], false);
        let [dx, dy] = [to[0] - from[0], to[1] - from[1]];
        let length = (dx * dx + dy * dy).sqrt();
        if length > 20.0 {
            let corner = |(ahead, aside): (f64, f64)| {
                let [x, y] = [0, 1].map(|k| (from[k] + to[k]) / 2.0);
                [x + (ahead * dx - aside * dy) / length, y + (ahead * dy + aside * dx) / length]
            };
            self.polyline("arrow", [(6.0, 0.0), (-5.0, 4.5), (-5.0, -4.5)].map(corner), true);
        }
    }

    fn axes(&mut self, variables: [&str; 2]) {
        let [right, bottom] = [LEFT + SIZE[0], TOP + SIZE[1]];
        self.polyline("frame", [[LEFT, TOP], [right, TOP], [right, bottom], [LEFT, bottom]], true);
        let every = [1, 2, 5, 10].into_iter().find(|&steps| steps as f64 * self.scale >= 40.0).unwrap_or(20);
        for (axis, variable) in variables.into_iter().enumerate() {
            // Values too long for a tick are shown less the origin, which the axis then names.
            let origin = self.origin[axis].clone();
            let (base, title) = match origin.to_i64().filter(|value| value.unsigned_abs() < 10_000) {
                Some(value) => (value, brief(variable)),
                None => {
                    let sign = if origin.is_negative() { '+' } else { '-' };
                    (0, format!("{} {sign} {}", brief(variable), brief(&origin.abs().to_string())))
                }
            };
            for step in self.steps(axis).filter(|step| (base + step) % every == 0) {
                let ([x, y], value) = (self.pixel([step as f64; 2]), (base + step).to_string());
                match axis {
                    0 => self.label("middle", [x, bottom + 18.0], &value),
                    _ => self.label("end", [LEFT - 8.0, y + 4.5], &value),
                }
            }
            if axis == 0 {
                self.label("middle", [LEFT + SIZE[0] / 2.0, bottom + 38.0], &title);
            } else {
                self.text += "<g transform=\"rotate(-90)\">";
                self.label("middle", [-TOP - SIZE[1] / 2.0, 20.0], &title);
                self.text += "</g>\n";
            }
        }
    }

    fn legend(&mut self, outcome: &Outcome, walk: &Walk) {
        let x = LEFT + SIZE[0] + 18.0;
        let mut y = TOP - 14.0;
        let mut entry = |page: &mut Page, text: &str| {
            y += 26.0;
            page.label("key", [x + 40.0, y + 4.5], text);
            [[x, y], [x + 30.0, y], [x + 15.0, y]]
        };
        self.text += "<g id=\"legend\">\n";
        let [[left, level], [right, _], _] = entry(self, "feasible region");
        self.polyline(
            "region",
            [[left, level - 8.0], [right, level - 8.0], [right, level + 8.0], [left, level + 8.0]],
            true,
        );
        let [from, to, _] = entry(self, "constraint");
        self.polyline("constraint", [from, to], false);
        let [.., middle] = entry(self, "feasible point");
        self.dots("feasible", 8.0, &[middle]);
        let [from, to, _] = entry(self, if walk.is_section { "section of a cut" } else { "cut" });
        self.polyline("cut", [from, to], false);
        let [from, to, _] = entry(self, if walk.is_finished { "path of the method" } else { "path, unfinished" });
        self.arrow([from, to]);
        if !outcome.points.is_empty() {
            let [.., middle] =
                entry(self, if outcome.status == Status::Optimal { "optimum" } else { "best point found" });
            self.ring(middle);
            let [from, to, _] = entry(self, "its objective level");
            self.polyline("level", [from, to], false);
        }
        self.text += "</g>\n";
    }

    fn finish(mut self, Subject { name, outcome, .. }: &Subject) -> String {
        let status = match outcome.status {
            Status::Optimal => "optimal",
            Status::Infeasible => "infeasible",
            Status::WithinGap => "within the gap",
            Status::WithinTolerance => "within the tolerance",
            Status::Unbounded => "unbounded",
            Status::Limit => "stopped at a limit",
        };
        let verdict = outcome.points.first().map_or(status.into(), |best| {
            let [x, y] = [0, 1].map(|k| brief(&best.values[k].to_string()));
            format!("{status}: {} at ({x}, {y})", brief(&best.objective.to_string()))
        });
        self.label("title", [LEFT, 28.0], &brief(name));
        self.label("verdict", [LEFT, 49.0], &verdict);
        let [across, down] = SIZE;
        let area = format!(
            "<clipPath id=\"area\"><rect x=\"{LEFT}\" y=\"{TOP}\" width=\"{across}\" height=\"{down}\"/></clipPath>\n"
        );
        let title = format!("{}, {verdict}", brief(name));
        document([LEFT + across + 200.0, TOP + down + 52.0], &title, STYLE, &(area + &self.text))
    }
}

/// The two ends of a text that is too long for the page.
fn brief(text: &str) -> String {
    let characters: Vec<char> = text.chars().collect();
    match characters.len() {
        ..=28 => text.into(),
        length => characters[..16].iter().chain(&['…']).chain(&characters[length - 10..]).collect(),
    }
}
