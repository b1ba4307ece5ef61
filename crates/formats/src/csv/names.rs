//! The instance names seen so far, in a few bytes each.
//!
//! Names go into a log, each as its difference from the one before, with the distance between their lines. While they
//! ascend, as numbered names do, none can be a repeat and the log is all there is. The first name out of order starts
//! a hash table, whose slots hold a block of the log and some bits of the hash.

use xxhash_rust::xxh3::{xxh3_64, xxh3_128};

/// Names in a block of the log. The first is written in full.
const BLOCK: usize = 32;

/// A longer name is kept as a 96-bit hash: the chance that two of a billion collide is below one in 10¹¹.
const LONGEST: usize = 32;

#[derive(Default)]
pub struct Names {
    /// For each name: the length shared with the one before, the length of the rest, the rest, and the line's step.
    log: Vec<u8>,
    block_starts: Vec<usize>,
    count: usize,
    last: Vec<u8>,
    last_line: u64,
    /// Empty while the names ascend. A slot is 0, or a tag in the high bits over a block's number plus one.
    slots: Vec<u32>,
}

impl Names {
    /// Records a name, or returns the line on which it first appeared. Lines must ascend.
    pub fn insert(&mut self, name: &str, line: u64) -> Option<u64> {
        let digest;
        let mut key = name.as_bytes();
        if key.len() > LONGEST {
            // No name starts with this byte, which UTF-8 never uses.
            digest = (xxh3_128(key) << 8 | 0xff).to_le_bytes();
            key = &digest[..13];
        }
        let ascends = self.slots.is_empty() && (self.count == 0 || (key.len(), key) > (self.last.len(), &self.last));
        if !ascends {
            if 4 * self.count >= 3 * self.slots.len() {
                self.rebuild();
            }
            let hash = xxh3_64(key);
            let (tag, tag_mask) = (self.tag(hash), self.tag(u64::MAX));
            let slots = self.probe(hash).map(|at| self.slots[at]).take_while(|&slot| slot != 0);
            let mut blocks = slots.filter(|slot| slot & tag_mask == tag).map(|slot| (slot & !tag_mask) as usize - 1);
            if let Some(first) = blocks.find_map(|block| self.search(block, |other| other == key)) {
                return Some(first);
            }
            self.index(hash, self.count / BLOCK);
        }
        self.append(key, line);
        None
    }

    fn append(&mut self, key: &[u8], line: u64) {
        if self.count.is_multiple_of(BLOCK) {
            self.block_starts.push(self.log.len());
            self.last.clear();
            self.last_line = 0;
        }
        let shared = key.iter().zip(&self.last).take_while(|(a, b)| a == b).count();
        self.log.extend([shared as u8, (key.len() - shared) as u8]);
        self.log.extend_from_slice(&key[shared..]);
        let mut step = line - self.last_line;
        while step >= 0x80 {
            self.log.push(step as u8 | 0x80);
            step >>= 7;
        }
        self.log.push(step as u8);
        self.last.truncate(shared);
        self.last.extend_from_slice(&key[shared..]);
        (self.last_line, self.count) = (line, self.count + 1);
    }

    /// The line of the first name in a block that `accept` takes.
    fn search(&self, block: usize, mut accept: impl FnMut(&[u8]) -> bool) -> Option<u64> {
        let end = self.block_starts.get(block + 1).map_or(self.log.len(), |&start| start);
        let mut rest = &self.log[self.block_starts[block]..end];
        let (mut key, mut line) = ([0; LONGEST], 0);
        while let [shared, added, tail @ ..] = rest {
            let (shared, length) = (usize::from(*shared), usize::from(shared + added));
            let (suffix, tail) = tail.split_at(length - shared);
            key[shared..length].copy_from_slice(suffix);
            let (step, tail) = tail.split_at(1 + tail.iter().take_while(|&&byte| byte >= 0x80).count());
            line += step.iter().rev().fold(0, |sum, byte| sum << 7 | u64::from(byte & 0x7f));
            if accept(&key[..length]) {
                return Some(line);
            }
            rest = tail;
        }
        None
    }

    fn rebuild(&mut self) {
        // The old table goes first, so that the two never take memory together.
        self.slots = Vec::new();
        self.slots = vec![0; (self.count * 3 / 2).next_power_of_two().max(1024)];
        let mut hashes = Vec::with_capacity(BLOCK);
        for block in 0..self.block_starts.len() {
            self.search(block, |key| {
                hashes.push(xxh3_64(key));
                false
            });
            hashes.drain(..).for_each(|hash| self.index(hash, block));
        }
    }

    fn index(&mut self, hash: u64, block: usize) {
        let free = self.probe(hash).find(|&at| self.slots[at] == 0).expect("the table is never full");
        self.slots[free] = self.tag(hash) | (block as u32 + 1);
    }

    fn probe(&self, hash: u64) -> impl Iterator<Item = usize> + use<> {
        let mask = self.slots.len() - 1;
        (hash as usize & mask..).map(move |at| at & mask)
    }

    /// The high bits of the hash that a block's number leaves room for.
    fn tag(&self, hash: u64) -> u32 {
        ((hash >> 32) & !(self.slots.len() / BLOCK - 1) as u64) as u32
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;

    fn bytes_per_name(names: &Names) -> f64 {
        (names.log.len() + 8 * names.block_starts.len() + 4 * names.slots.len()) as f64 / names.count as f64
    }

    #[test]
    fn agrees_with_a_map() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut names, mut map, mut line) = (Names::default(), HashMap::new(), 0);
        for index in 0..60_000 {
            line += random.u64(1..300);
            let number = if index < 5_000 { index } else { random.u32(..40_000) };
            let name = format!("{}{number}", "p".repeat(if index < 5_000 || random.bool() { 1 } else { 32 }));
            let first = *map.entry(name.clone()).or_insert(line);
            assert_eq!(names.insert(&name, line), (first != line).then_some(first), "{name}");
        }
    }

    #[test]
    fn takes_a_few_bytes_for_a_name() {
        let mut names = Names::default();
        (1..100_000).for_each(|number| assert_eq!(names.insert(&format!("portfolio-{number}"), 9 * number), None));
        assert!(bytes_per_name(&names) < 5.0, "{}", bytes_per_name(&names));
        assert_eq!(names.insert("portfolio-77", 1_000_000), Some(693));
        assert!(bytes_per_name(&names) < 16.0, "{}", bytes_per_name(&names));
    }
}
