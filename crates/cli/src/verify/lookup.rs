//! Finds the result lines of an instance. They are held in memory, so they may come in any order.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use latus_engine::internal::{Inputs, Piece};
use latus_formats::certificates::Damage;
use latus_formats::text::inert;

use super::faults::Faults;
use crate::exit::Fatal;
use crate::results::{self, Column, Row};

pub struct Lookup {
    /// In order of key, each with whether an instance has come for it.
    rows: Vec<(Row, AtomicBool)>,
    /// For each input, its `file` cell in the results, and how often it is among the inputs.
    files: Vec<(String, usize)>,
    faults: Faults,
}

impl Lookup {
    pub fn read(path: &Path, inputs: &Inputs) -> Result<Lookup, Fatal> {
        let (mut rows, mut faults) = (Vec::new(), Faults::default());
        for row in results::open(path)? {
            match row {
                Ok(row) => rows.push((row, AtomicBool::new(false))),
                Err(damage) => faults.add(damage),
            }
        }
        rows.sort_by(|(a, _), (b, _)| a.key().cmp(&b.key()));

        let labels: Vec<String> = inputs.paths().map(|path| inert(&path.to_string_lossy()).into_owned()).collect();
        let cells: BTreeSet<&str> = rows.iter().map(|(row, _)| row.get(Column::File)).collect();
        let files = match (cells.last(), &labels[..]) {
            (Some(&""), [_]) => vec![(String::new(), 1)],
            (Some(&""), _) => {
                let cause = "has no `file` column, so it is not of these inputs; give those of the solve";
                return Err(Fatal::Failed(format!("{} {cause}", path.display())));
            }
            _ => file_cells(&labels, cells),
        };
        Ok(Lookup { rows, files, faults })
    }

    /// The lines of an instance, which from now on belong to one.
    pub fn claim(&self, piece: &Piece, index: usize) -> Vec<&Row> {
        let name = piece.name(index);
        let key = (&*self.files[piece.file()].0, &*inert(&name));
        let first = self.rows.partition_point(|(row, _)| row.key() < key);
        let found = self.rows[first..].iter().take_while(|(row, _)| row.key() == key);
        found.inspect(|(_, is_claimed)| is_claimed.store(true, Relaxed)).map(|(row, _)| row).collect()
    }

    /// The lines that each instance should have: one, unless its file is given twice.
    pub fn lines_expected(&self, piece: &Piece) -> usize {
        self.files[piece.file()].1
    }

    /// Call this after the last instance.
    pub fn finish(mut self) -> Faults {
        self.rows.retain(|(_, is_claimed)| !is_claimed.load(Relaxed));
        self.rows.sort_by_key(|(row, _)| row.line);
        for (row, _) in &self.rows {
            let (file, name) = row.key();
            let place = if file.is_empty() { String::new() } else { format!(" of {file}") };
            self.faults
                .add(Damage { line: row.line, cause: format!("instance \"{name}\"{place} is not in the input") });
        }
        self.faults
    }
}

/// An input is known by its path, or else by its file name: the solve may have run in another folder.
fn file_cells(labels: &[String], cells: BTreeSet<&str>) -> Vec<(String, usize)> {
    fn file_name(path: &str) -> &str {
        path.rsplit(['/', '\\']).next().unwrap_or(path)
    }
    let mut copies: HashMap<&str, usize> = HashMap::new();
    labels.iter().for_each(|label| *copies.entry(label).or_default() += 1);
    // For each file name, the cells that no input spells and the inputs that no cell spells.
    let mut strays: HashMap<&str, [Vec<&str>; 2]> = HashMap::new();
    let stray_cells = cells.iter().filter(|cell| !copies.contains_key(*cell)).map(|cell| (0, *cell));
    for (side, path) in
        stray_cells.chain(copies.keys().filter(|label| !cells.contains(*label)).map(|label| (1, *label)))
    {
        strays.entry(file_name(path)).or_default()[side].push(path);
    }
    let cell_of = |label: &String| match strays.get(file_name(label)).map(|[cells, labels]| (&cells[..], &labels[..])) {
        Some(([cell], [stray])) if stray == label => (*cell).to_owned(),
        _ => label.clone(),
    };
    labels.iter().map(|label| (cell_of(label), copies[&**label])).collect()
}
