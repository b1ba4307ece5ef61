//! A sparse matrix in which an entry comes and goes in constant time: each row and each column is a linked list.

use latus_algebra::sparse::Lines;

const NONE: u32 = u32::MAX;

/// A sum that is this small beside its terms is taken for 0.
const CANCELLED: f64 = 1e-12;

#[derive(Clone, Copy)]
struct Entry {
    /// The items of its column and of its row, and its neighbours in the lists of these two.
    items: [u32; 2],
    next: [u32; 2],
    previous: [u32; 2],
    value: f64,
}

#[derive(Clone, Copy)]
struct List {
    first: u32,
    length: u32,
}

/// Rows and columns are both items, and so is the index of each entry of either.
pub struct Links {
    width: usize,
    entries: Vec<Entry>,
    lists: Vec<List>,
}

impl Links {
    pub fn new(rows: &Lines, width: usize) -> Links {
        let lists = vec![List { first: NONE, length: 0 }; width + rows.count()];
        let mut links = Links { width, entries: Vec::with_capacity(rows.entries() * 5 / 4), lists };
        for i in (0..rows.count()).rev() {
            rows.line(i).iter().rev().for_each(|(column, value)| links.insert(column, width + i, value));
        }
        links
    }

    #[inline]
    pub fn length(&self, item: usize) -> usize {
        self.lists[item].length as usize
    }

    /// The places of an item's entries.
    #[inline]
    fn places(&self, item: usize) -> impl Iterator<Item = (u32, &Entry)> + Clone {
        let (way, mut at) = (usize::from(item >= self.width), self.lists[item].first);
        std::iter::from_fn(move || {
            self.entries.get(at as usize).map(|entry| (std::mem::replace(&mut at, entry.next[way]), entry))
        })
    }

    /// An item's entries, each with the item that crosses it there.
    #[inline]
    pub fn line(&self, item: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let across = usize::from(item < self.width);
        self.places(item).map(move |(_, entry)| (entry.items[across] as usize, entry.value))
    }

    #[inline]
    fn insert(&mut self, column: usize, row: usize, value: f64) {
        let (at, mut next) = (self.entries.len() as u32, [NONE; 2]);
        for (way, item) in [column, row].into_iter().enumerate() {
            let list = &mut self.lists[item];
            next[way] = std::mem::replace(&mut list.first, at);
            list.length += 1;
            if let Some(second) = self.entries.get_mut(next[way] as usize) {
                second.previous[way] = at;
            }
        }
        self.entries.push(Entry { items: [column as u32, row as u32], next, previous: [NONE; 2], value });
    }

    #[inline]
    fn remove(&mut self, at: u32) {
        let Entry { items, next, previous, .. } = self.entries[at as usize];
        for way in 0..2 {
            let list = &mut self.lists[items[way] as usize];
            list.length -= 1;
            match self.entries.get_mut(previous[way] as usize) {
                Some(before) => before.next[way] = next[way],
                None => list.first = next[way],
            }
            if let Some(after) = self.entries.get_mut(next[way] as usize) {
                after.previous[way] = previous[way];
            }
        }
    }

    pub fn clear(&mut self, item: usize) {
        while self.lists[item].first != NONE {
            self.remove(self.lists[item].first);
        }
    }

    /// Adds to an entry, and returns the work.
    pub fn add(&mut self, column: usize, row: usize, value: f64) -> usize {
        let shorter = if self.length(column) < self.length(row) { column } else { row };
        let found = self.places(shorter).find(|(_, entry)| entry.items == [column as u32, row as u32]);
        match found.map(|(at, entry)| (at, entry.value + value)) {
            Some((at, sum)) if sum.abs() <= CANCELLED * value.abs() => self.remove(at),
            Some((at, sum)) => self.entries[at as usize].value = sum,
            None => self.insert(column, row, value),
        }
        self.length(shorter) + 4
    }
}
