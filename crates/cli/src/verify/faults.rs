//! What is wrong with a file of certificates or results, and belongs to no instance.

use std::path::Path;

use latus_formats::certificates::Damage;

use crate::exit::note;

/// The most faults that are listed one by one.
const MOST_LISTED: usize = 10;

#[derive(Default)]
pub struct Faults {
    listed: Vec<Damage>,
    unlisted: u64,
}

impl Faults {
    pub fn add(&mut self, damage: Damage) {
        if self.listed.len() < MOST_LISTED { self.listed.push(damage) } else { self.unlisted += 1 }
    }

    /// Prints them, and says whether there are any.
    pub fn report(&self, path: &Path) -> bool {
        self.listed.iter().for_each(|damage| note(format_args!("error: {}, {damage}", path.display())));
        if self.unlisted > 0 {
            note(format_args!("error: {} has {} more faults", path.display(), self.unlisted));
        }
        !self.listed.is_empty()
    }
}
