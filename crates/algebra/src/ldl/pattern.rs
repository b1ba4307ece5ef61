//! The order of elimination, and the supernodes that it gives.
//!
//! A *supernode* is a run of columns of L that share their rows, and so form a dense panel.

use std::ops::Range;

use latus_core::{Meter, Stopped};

/// The most columns in a panel, so that a strip of it stays in the first cache.
pub const WIDEST: usize = 48;
/// A panel takes another column as long as at most one of this many entries is a stored zero.
const ZERO_SHARE: usize = 8;
/// No order saves much on a smaller matrix.
const LEAST_ORDERED: usize = 6;

pub const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub struct Supernode {
    pub first: usize,
    pub width: usize,
    /// Its rows include its own columns.
    pub height: usize,
    pub row_start: usize,
    /// Where its panel starts, which is stored column by column.
    pub start: usize,
}

impl Supernode {
    #[inline]
    pub fn rows(&self) -> Range<usize> {
        self.row_start..self.row_start + self.height
    }

    /// Whether its rows, among those of all supernodes, follow one another without a gap.
    #[inline]
    pub fn is_unbroken(&self, rows: &[u32]) -> bool {
        rows[self.rows().end - 1] as usize == self.first + self.height - 1
    }

    #[inline]
    pub fn entries(&self) -> Range<usize> {
        self.start..self.start + self.height * self.width
    }
}

/// Rows and columns are numbered in the order of elimination.
pub struct Pattern {
    /// The matrix's index of each.
    pub order: Vec<u32>,
    pub supernodes: Vec<Supernode>,
    /// The supernode of each column.
    pub owners: Vec<u32>,
    /// The rows of each supernode, ascending.
    pub rows: Vec<u32>,
    /// The place in the panels of each entry that was given.
    pub slots: Vec<usize>,
}

/// Pairs, grouped by their first index.
struct Groups {
    starts: Vec<u32>,
    members: Vec<u32>,
}

impl Groups {
    fn new(size: usize, pairs: impl Iterator<Item = (u32, u32)> + Clone) -> Groups {
        let mut starts = vec![0; size + 2];
        pairs.clone().for_each(|(group, _)| starts[group as usize + 2] += 1);
        (2..starts.len()).for_each(|k| starts[k] += starts[k - 1]);
        let mut members = vec![0; starts[size + 1] as usize];
        for (group, member) in pairs {
            let next = &mut starts[group as usize + 1];
            members[*next as usize] = member;
            *next += 1;
        }
        starts.pop();
        Groups { starts, members }
    }

    fn of(&self, group: usize) -> &[u32] {
        &self.members[self.starts[group] as usize..self.starts[group + 1] as usize]
    }
}

/// Approximate minimum degree.
fn fill_reducing_order(size: usize, entries: &[(u32, u32)]) -> Vec<u32> {
    let natural = || Vec::from_iter(0..size as u32);
    if size < LEAST_ORDERED || entries.is_empty() || 2 * entries.len() >= size * (size - 1) {
        return natural();
    }
    let diagonal = (0..size as u32).map(|j| (j, j));
    let mut upper = Groups::new(size, entries.iter().map(|&(i, j)| (i.max(j), i.min(j))).chain(diagonal));
    for ends in upper.starts.windows(2) {
        upper.members[ends[0] as usize..ends[1] as usize].sort_unstable();
    }
    amd::order(size as u32, &upper.starts, &upper.members, &amd::Control::default())
        .map_or_else(|_| natural(), |(order, ..)| order)
}

impl Pattern {
    pub fn new(size: usize, entries: &[(u32, u32)], meter: &mut Meter) -> Result<Pattern, Stopped> {
        /// The ordering holds about this many words for each entry and each row.
        const ORDERING_WORDS: usize = 10;
        u32::try_from(2 * (size + entries.len())).map_err(|_| Stopped)?;
        meter.hold(ORDERING_WORDS * size_of::<usize>() * (size + entries.len()))?;
        let order = fill_reducing_order(size, entries);
        meter.spend(ORDERING_WORDS * entries.len())?;
        let mut places = vec![0; size];
        order.iter().zip(0..).for_each(|(&index, place)| places[index as usize] = place);
        let placed = |&(i, j): &(u32, u32)| {
            let (i, j) = (places[i as usize], places[j as usize]);
            (i.min(j), i.max(j))
        };
        let mut pattern =
            Pattern { order, supernodes: Vec::new(), owners: Vec::new(), rows: Vec::new(), slots: vec![] };
        pattern.find_supernodes(&Groups::new(size, entries.iter().map(placed)), meter)?;
        let slot = |(column, row): (u32, u32)| {
            let node = pattern.supernodes[pattern.owners[column as usize] as usize];
            let place = match node.is_unbroken(&pattern.rows) {
                true => row as usize - node.first,
                false => pattern.rows[node.rows()].partition_point(|&other| other < row),
            };
            node.start + (column as usize - node.first) * node.height + place
        };
        pattern.slots = entries.iter().map(placed).map(slot).collect();
        Ok(pattern)
    }

    /// The entries of all panels.
    pub fn entries(&self) -> usize {
        self.supernodes.last().map_or(0, |node| node.entries().end)
    }

    /// A column has its own rows, and those of each supernode whose first row beyond itself it is: its children.
    fn find_supernodes(&mut self, below: &Groups, meter: &mut Meter) -> Result<(), Stopped> {
        let size = self.order.len();
        let (mut first_child, mut siblings) = (vec![NONE; size], Vec::new());
        // The first column of the last supernode that holds each row.
        let mut marks = vec![NONE; size];
        let (mut open, mut fresh) = (Vec::new(), Vec::new());
        let mut column = 0;
        while column < size {
            let (first, mut zeros) = (column, 0);
            open.clear();
            while column < size && column - first < WIDEST && (column == first || marks[column] == first as u32) {
                let children =
                    std::iter::successors(Some(first_child[column]), |&child| siblings.get(child as usize).copied());
                let inherited = children
                    .map_while(|child| self.supernodes.get(child as usize))
                    .flat_map(|child| &self.rows[child.row_start + child.width..child.rows().end]);
                fresh.clear();
                for &row in [column as u32].iter().chain(below.of(column)).chain(inherited) {
                    if std::mem::replace(&mut marks[row as usize], first as u32) != first as u32 {
                        fresh.push(row);
                    }
                }
                let width = column - first;
                zeros += fresh.len() * width;
                if ZERO_SHARE * zeros > (open.len() + fresh.len()) * (width + 1) {
                    break;
                }
                open.append(&mut fresh);
                column += 1;
            }
            open.sort_unstable();
            let (width, index) = (column - first, self.supernodes.len() as u32);
            siblings.push(
                open.get(width).map_or(NONE, |&parent| std::mem::replace(&mut first_child[parent as usize], index)),
            );
            let node =
                Supernode { first, width, height: open.len(), row_start: self.rows.len(), start: self.entries() };
            self.supernodes.push(node);
            self.owners.resize(column, index);
            self.rows.extend_from_slice(&open);
            meter.spend(8 * open.len())?;
            meter.hold(self.entries() * size_of::<f64>() + self.rows.len() * size_of::<u32>())?;
        }
        Ok(())
    }
}
