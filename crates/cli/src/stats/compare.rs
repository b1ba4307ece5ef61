//! Two batches of the same instances, side by side.
//!
//! Two answers differ if they cannot both be true, or if one instance is refused or missing. Tied points do not differ,
//! and a `limit` agrees with whatever lies between its objective and its bound.

use std::collections::{HashMap, HashSet, VecDeque};

use super::batch::{Batch, Entry, Measure, Value};
use super::summary::{counted, table, words};

const MOST_LISTED: usize = 20;

pub struct Comparison<'a> {
    labels: [&'a str; 2],
    /// The instances that both have.
    pairs: Vec<[&'a Entry; 2]>,
    differences: Vec<[Option<&'a Entry>; 2]>,
}

impl<'a> Comparison<'a> {
    /// Instances are paired by file and name, or by name alone if no file is in both. Namesakes are paired in order.
    pub fn of(first: &'a Batch, second: &'a Batch) -> Comparison<'a> {
        let files: HashSet<&str> = first.entries.iter().map(|entry| &*entry.file).collect();
        let by_file = second.entries.iter().any(|entry| files.contains(&*entry.file));
        let key = |entry: &'a Entry| (if by_file { &*entry.file } else { "" }, &*entry.name);
        let mut waiting: HashMap<_, VecDeque<usize>> = HashMap::new();
        second
            .entries
            .iter()
            .enumerate()
            .for_each(|(index, entry)| waiting.entry(key(entry)).or_default().push_back(index));

        let (mut pairs, mut differences) = (Vec::new(), Vec::new());
        for entry in &first.entries {
            let other = waiting.get_mut(&key(entry)).and_then(VecDeque::pop_front).map(|index| &second.entries[index]);
            pairs.extend(other.map(|other| [entry, other]));
            if !other.is_some_and(|other| can_both_hold(entry, other)) {
                differences.push([Some(entry), other]);
            }
        }
        let mut unpaired: Vec<usize> = waiting.into_values().flatten().collect();
        unpaired.sort_unstable();
        differences.extend(unpaired.into_iter().map(|index| [None, Some(&second.entries[index])]));
        Comparison { labels: [&first.label, &second.label], pairs, differences }
    }

    pub fn agrees(&self) -> bool {
        self.differences.is_empty()
    }

    pub fn text(&self) -> String {
        let [first, second] = self.labels;
        let verdict = match self.differences.len() {
            0 => "no answer differs".into(),
            1 => "1 answer differs".into(),
            count => format!("{count} answers differ"),
        };
        let mut text =
            format!("{second} against {first}: {} in both, {verdict}\n", counted(self.pairs.len(), "instance"));
        for rows in [self.listed_differences(), self.solved(), self.ratios()].iter().filter(|rows| rows.len() > 1) {
            text = text + "\n" + &table(rows);
        }
        text
    }

    fn listed_differences(&self) -> Vec<Vec<String>> {
        let row = |pair: &[Option<&Entry>; 2]| {
            let title = pair[0].or(pair[1]).map(Entry::title);
            title.into_iter().chain(pair.map(|entry| entry.map_or("missing".into(), answer))).collect()
        };
        let mut rows = vec![words(["differs"].into_iter().chain(self.labels))];
        rows.extend(self.differences.iter().take(MOST_LISTED).map(row));
        if let more @ 1.. = self.differences.len().saturating_sub(MOST_LISTED) {
            rows.push(words([&format!("and {more} more"), "", ""]));
        }
        rows
    }

    fn solved(&self) -> Vec<Vec<String>> {
        let [first, second] = self.labels.map(|label| format!("only {label}"));
        let row = |(title, wanted): (String, [bool; 2])| {
            let count = self.pairs.iter().filter(|pair| pair.map(Entry::is_solved) == wanted).count();
            (count > 0).then(|| vec![title, count.to_string()])
        };
        let kinds = [
            ("both".into(), [true; 2]),
            (first, [true, false]),
            (second, [false, true]),
            ("neither".into(), [false; 2]),
        ];
        [words(["solved in", "count"])].into_iter().chain(kinds.into_iter().filter_map(row)).collect()
    }

    /// The second batch's work over the first's. The mean leaves out the instances that took none in either.
    fn ratios(&self) -> Vec<Vec<String>> {
        let row = |measure: Measure| {
            let solved = self.pairs.iter().filter(|[a, b]| a.is_solved() && b.is_solved());
            let amounts: Vec<[f64; 2]> =
                solved.filter_map(|[a, b]| Some([a.amount(measure)?, b.amount(measure)?])).collect();
            let [first, second] = amounts.iter().copied().reduce(|[a, b], [c, d]| [a + c, b + d])?;
            let logarithms: Vec<f64> =
                amounts.iter().map(|[a, b]| (b / a).ln()).filter(|log| log.is_finite()).collect();
            let mean = (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp();
            let ratio = |ratio: f64| if ratio.is_finite() { format!("{ratio:.3}") } else { "-".into() };
            Some(vec![
                measure.name().into(),
                measure.show(first),
                measure.show(second),
                ratio(second / first),
                ratio(mean),
            ])
        };
        let header = words(["solved in both"].into_iter().chain(self.labels).chain(["ratio", "geometric mean"]));
        [header].into_iter().chain(Measure::COLUMNS.into_iter().filter_map(row)).collect()
    }
}

/// Such as "optimal -8" or "limit 5, bound 3".
fn answer(entry: &Entry) -> String {
    let objectives = entry.objectives.iter().map(|objective| format!(" {}", objective.text));
    let bound = entry.bound.iter().filter(|_| entry.status != "optimal").map(|bound| format!(", bound {}", bound.text));
    objectives.chain(bound).fold(entry.status.to_owned(), |text, part| text + &part)
}

fn can_both_hold(a: &Entry, b: &Entry) -> bool {
    match (a.status, b.status) {
        ("error", _) | (_, "error") => a.status == b.status,
        ("optimal", "optimal") => {
            a.objectives.is_empty() == b.objectives.is_empty()
                && a.objectives.iter().zip(&b.objectives).all(|(a, b)| !is_below(a, b) && !is_below(b, a))
        }
        _ => allows(a, b) && allows(b, a),
    }
}

/// Whether nothing that `b` has found contradicts what `a` has proved.
fn allows(a: &Entry, b: &Entry) -> bool {
    match (a.status, range(a), range(b)) {
        ("infeasible", ..) => b.status != "unbounded" && b.objectives.is_empty(),
        ("unbounded", ..) => b.bound.is_none(),
        (_, Some([_, greatest]), Some([least, _])) => !is_below(greatest, least),
        _ => true,
    }
}

/// The least and the greatest that the optimum can be. With one end only, results do not tell which end that is.
fn range(entry: &Entry) -> Option<[&Value; 2]> {
    let (objective, bound) = entry.objectives.first().zip(entry.bound.as_ref())?;
    Some(if objective.printed <= bound.printed { [objective, bound] } else { [bound, objective] })
}

/// Whether the exact value of `a` is surely less than that of `b`.
fn is_below(a: &Value, b: &Value) -> bool {
    a.printed < b.printed && &b.printed - &a.printed >= (&a.error).max(&b.error).clone()
}
