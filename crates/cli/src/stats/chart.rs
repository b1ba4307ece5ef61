//! For each time, how many instances were solved within it, as SVG. Time runs on a logarithmic axis.

use std::ops::RangeInclusive;

use super::batch::{Batch, Measure};
use crate::svg::{self, escaped};

/// The plotting area, in pixels.
const LEFT: f64 = 84.0;
const TOP: f64 = 52.0;
const WIDTH: f64 = 580.0;
const HEIGHT: f64 = 340.0;
const BOTTOM: f64 = TOP + HEIGHT;

/// The distance between lines of text.
const LINE: f64 = 22.0;

const MOST_LABELS: i32 = 8;
const LONGEST_NAME: usize = 56;

/// The colours differ in lightness, and one curve is dashed, so that a print in grey tells them apart.
const STYLE: &str = "\
path{fill:none;stroke-linejoin:round}\
.grid{stroke:#e4e4e4}.frame{stroke:#999}.all{stroke:#777;stroke-dasharray:2 4}\
.batch0{stroke:#17508a;stroke-width:2.2}\
.batch1{stroke:#d9730d;stroke-width:2.2;stroke-dasharray:8 3}";

struct Axes {
    measure: Measure,
    /// The powers of ten at the left and the right edge.
    decades: RangeInclusive<i32>,
    /// The count between two lines of the grid, and at the top.
    step: usize,
    top: usize,
}

impl Axes {
    fn new(measure: Measure, curves: &[Vec<f64>], instances: usize) -> Axes {
        // Results count whole microseconds, pivots and nodes, so 0 stands at the left edge.
        let least = if measure == Measure::Seconds { 1e-6 } else { 1.0 };
        let logarithms = || curves.iter().flatten().map(|amount| amount.max(least).log10());
        let first = logarithms().reduce(f64::min).unwrap_or(0.0).floor() as i32;
        let last = (logarithms().reduce(f64::max).unwrap_or(0.0).floor() as i32).max(first) + 1;
        let mut round_steps = (0..).flat_map(|power| [1, 2, 5].map(|digit| digit * 10_usize.pow(power)));
        let step = round_steps.find(|step| instances < step * MOST_LABELS as usize).expect("steps grow");
        Axes { measure, decades: first..=last, step, top: instances.div_ceil(step).max(1) * step }
    }

    fn x(&self, logarithm: f64) -> f64 {
        let (first, last) = (f64::from(*self.decades.start()), f64::from(*self.decades.end()));
        LEFT + WIDTH * ((logarithm - first) / (last - first)).max(0.0)
    }

    fn y(&self, count: usize) -> f64 {
        BOTTOM - HEIGHT * count as f64 / self.top as f64
    }

    fn label(&self, decade: i32) -> String {
        match (self.measure, decade) {
            (Measure::Seconds, -6..=-4) => format!("{} µs", 10_u32.pow((decade + 6) as u32)),
            (Measure::Seconds, -3..=-1) => format!("{} ms", 10_u32.pow((decade + 3) as u32)),
            (Measure::Seconds, 0..=5) => format!("{} s", 10_u32.pow(decade as u32)),
            (_, 0..=5) => 10_u32.pow(decade as u32).to_string(),
            _ => format!("1e{decade}"),
        }
    }

    fn draw(&self) -> String {
        let mut text = String::new();
        let stride = (self.decades.end() - self.decades.start()) / MOST_LABELS + 1;
        for decade in self.decades.clone().step_by(stride as usize) {
            let x = self.x(decade.into());
            text += &path("grid", &format!("M{x:.1} {TOP}V{BOTTOM}"));
            text += &label("middle", x, BOTTOM + LINE - 2.0, &self.label(decade));
        }
        for count in (0..=self.top).step_by(self.step) {
            text += &self.level("grid", count);
            text += &label("end", LEFT - 8.0, self.y(count) + 4.5, &count.to_string());
        }
        let across = if self.measure == Measure::Seconds { "time" } else { self.measure.name() };
        text += &label("middle", LEFT + WIDTH / 2.0, BOTTOM + 2.0 * LINE, &format!("{across} for one instance"));
        let upright = format!("translate(20 {}) rotate(-90)", TOP + HEIGHT / 2.0);
        text += &format!("<text class=\"middle\" transform=\"{upright}\">instances solved within it</text>\n");
        text + &path("frame", &format!("M{LEFT} {TOP}V{BOTTOM}h{WIDTH}"))
    }

    fn level(&self, class: &str, count: usize) -> String {
        path(class, &format!("M{LEFT} {:.1}h{WIDTH}", self.y(count)))
    }

    /// A staircase through ascending amounts, with one step for each half pixel at most.
    fn curve(&self, amounts: &[f64]) -> String {
        let places: Vec<f64> = amounts.iter().map(|amount| (2.0 * self.x(amount.log10())).round() / 2.0).collect();
        let (mut data, mut count) = (format!("M{LEFT} {BOTTOM}"), 0);
        for step in places.chunk_by(|a, b| a == b) {
            count += step.len();
            data += &format!("H{}V{:.1}", step[0], self.y(count));
        }
        data + &format!("H{}", LEFT + WIDTH)
    }
}

fn path(class: &str, data: &str) -> String {
    format!("<path class=\"{class}\" d=\"{data}\"/>\n")
}

fn label(class: &str, x: f64, y: f64, text: &str) -> String {
    format!("<text class=\"{class}\" x=\"{x:.1}\" y=\"{y:.1}\">{}</text>\n", escaped(text))
}

/// The end of a long path tells most.
fn shortened(name: &str) -> String {
    name.char_indices().nth_back(LONGEST_NAME).map_or(name.into(), |(start, _)| format!("…{}", &name[start..]))
}

pub fn draw(batches: &[Batch]) -> String {
    let measure = if batches.iter().all(Batch::is_timed) { Measure::Seconds } else { Measure::Work };
    let solved_within = |batch: &Batch| {
        let solved = batch.entries.iter().filter(|entry| entry.is_solved());
        let mut amounts: Vec<f64> = solved.filter_map(|entry| entry.amount(measure)).collect();
        amounts.sort_unstable_by(f64::total_cmp);
        amounts
    };
    let curves: Vec<Vec<f64>> = batches.iter().map(solved_within).collect();
    let instances = batches.iter().map(|batch| batch.entries.len()).max().unwrap_or(0);
    let axes = Axes::new(measure, &curves, instances);

    let title = format!("Instances solved against {}", if measure == Measure::Seconds { "time" } else { "work" });
    let mut body = label("title", LEFT, TOP - LINE, &title) + &axes.draw() + &axes.level("all", instances);
    let mut legend = Vec::new();
    for (index, (batch, amounts)) in batches.iter().zip(&curves).enumerate() {
        let class = format!("batch{index}");
        body += &path(&class, &axes.curve(amounts));
        legend
            .push((class, format!("{}: {} of {} solved", shortened(&batch.label), amounts.len(), batch.entries.len())));
    }
    legend.push(("all".into(), "all instances".into()));
    let mut y = BOTTOM + 2.4 * LINE;
    for (class, text) in &legend {
        y += LINE;
        body += &path(class, &format!("M{LEFT} {:.1}h30", y - 4.5));
        body += &label("legend", LEFT + 40.0, y, text);
    }
    svg::document([LEFT + WIDTH + 36.0, (y + LINE).round()], &title, STYLE, &body)
}
