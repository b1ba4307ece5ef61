//! The summary of one batch, as text.

use super::batch::{Batch, Entry, Measure};
use crate::resume::OUTCOMES;

/// Each is the least amount that this many in a hundred do not exceed.
const QUANTILES: [(&str, usize); 5] = [("min", 0), ("median", 50), ("90%", 90), ("99%", 99), ("max", 100)];

const SLOWEST: usize = 5;

pub fn of(batch: &Batch) -> String {
    let heading = format!("{}: {}\n", batch.label, counted(batch.entries.len(), "instance"));
    let tables = [statuses(batch), quantiles(batch), slowest(batch)];
    tables.iter().filter(|rows| rows.len() > 1).fold(heading, |text, rows| text + "\n" + &table(rows))
}

fn statuses(batch: &Batch) -> Vec<Vec<String>> {
    let row = |status: &str| {
        let count = batch.entries.iter().filter(|entry| entry.status == status).count();
        let share = format!("{:.1}%", 100.0 * count as f64 / batch.entries.len() as f64);
        (count > 0).then(|| vec![status.into(), count.to_string(), share])
    };
    [words(["status", "count", "share"])].into_iter().chain(OUTCOMES.into_iter().filter_map(row)).collect()
}

fn quantiles(batch: &Batch) -> Vec<Vec<String>> {
    let row = |measure: Measure| {
        let mut amounts: Vec<f64> = batch.entries.iter().filter_map(|entry| entry.amount(measure)).collect();
        amounts.sort_unstable_by(f64::total_cmp);
        let total = amounts.iter().copied().reduce(|sum, amount| sum + amount)?;
        let quantiles = QUANTILES.map(|(_, percent)| amounts[(percent * amounts.len()).div_ceil(100).max(1) - 1]);
        let cells = quantiles.into_iter().chain([total]).map(|amount| measure.show(amount));
        Some([measure.name().to_owned()].into_iter().chain(cells).collect())
    };
    let header = words([""].into_iter().chain(QUANTILES.map(|(name, _)| name)).chain(["total"]));
    [header].into_iter().chain(Measure::COLUMNS.into_iter().filter_map(row)).collect()
}

fn slowest(batch: &Batch) -> Vec<Vec<String>> {
    let (title, order, columns) = match batch.is_timed() {
        true => ("slowest", Measure::Seconds, &Measure::COLUMNS[..]),
        false => ("most work", Measure::Work, &Measure::COLUMNS[1..]),
    };
    let is_known = |measure: &Measure| batch.entries.iter().any(|entry| entry.amount(*measure).is_some());
    let columns: Vec<Measure> = columns.iter().copied().filter(is_known).collect();
    let mut ranked: Vec<(f64, &Entry)> =
        batch.entries.iter().filter_map(|entry| Some((entry.amount(order)?, entry))).collect();
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    let row = |(_, entry): &(f64, &Entry)| {
        let amounts =
            columns.iter().map(|&measure| entry.amount(measure).map_or(String::new(), |amount| measure.show(amount)));
        [entry.title(), entry.status.into()].into_iter().chain(amounts).collect()
    };
    let header = words([title, "status"].into_iter().chain(columns.iter().map(|measure| measure.name())));
    [header].into_iter().chain(ranked.iter().take(SLOWEST).map(row)).collect()
}

pub fn words<'a>(cells: impl IntoIterator<Item = &'a str>) -> Vec<String> {
    cells.into_iter().map(String::from).collect()
}

pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Rows of equal length, with the first column flush left and the others flush right.
pub fn table(rows: &[Vec<String>]) -> String {
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..rows[0].len()).map(width).collect();
    let line = |row: &Vec<String>| {
        let rest: String = row.iter().zip(&widths).skip(1).map(|(cell, &width)| format!("  {cell:>width$}")).collect();
        format!("  {:<width$}{rest}\n", row[0], width = widths[0])
    };
    rows.iter().map(line).collect()
}
