//! Walks the instances and the certificate file side by side. Both are in order of ordinal, so neither is held whole.

use std::io::BufRead;
use std::sync::{Arc, Weak};
use std::time::Duration;

use latus_engine::Cancel;
use latus_engine::internal::{Piece, Shard};
use latus_formats::certificates::{Damage, Reader, Record};

use super::faults::Faults;

/// The bytes of proofs at which a piece is cut short.
const PIECE_BYTES: usize = 1 << 20;

/// Instances, each with its record if it has one.
pub struct Paired {
    pub piece: Piece,
    pub records: Vec<Option<Record>>,
    /// Goes after the records, which tells [`Outstanding`] that their memory is free.
    _alive: Arc<()>,
}

/// The proofs that have been handed out, and are still held.
pub struct Outstanding {
    /// Each with its bytes.
    pieces: Vec<(Weak<()>, usize)>,
    memory: usize,
    cancel: Cancel,
}

impl Outstanding {
    pub fn new(memory: usize, cancel: Cancel) -> Outstanding {
        Outstanding { pieces: Vec::new(), memory, cancel }
    }

    /// The next proof may be as long as the memory limit allows, so it waits while the others fill much of that.
    fn wait_for_room(&mut self) {
        loop {
            self.pieces.retain(|(alive, _)| alive.strong_count() > 0);
            let held: usize = self.pieces.iter().map(|(_, bytes)| bytes).sum();
            if held <= self.memory / 2 || self.cancel.is_cancelled() {
                return;
            }
            std::thread::sleep(Duration::from_millis(1));
        }
    }

    fn add(&mut self, bytes: usize) -> Arc<()> {
        let alive = Arc::new(());
        self.pieces.push((Arc::downgrade(&alive), bytes));
        alive
    }
}

pub struct Pairing<P, R> {
    pieces: P,
    rest_of_piece: Option<Piece>,
    records: Reader<R>,
    /// The next record of the shard, if it has been read before its instance came.
    ahead: Option<Record>,
    shard: Shard,
    faults: Faults,
    outstanding: Outstanding,
}

impl<P, R: BufRead> Pairing<P, R> {
    pub fn new(pieces: P, records: Reader<R>, shard: Shard, outstanding: Outstanding) -> Pairing<P, R> {
        Pairing { pieces, rest_of_piece: None, records, ahead: None, shard, faults: Faults::default(), outstanding }
    }

    /// Reads the file to its end.
    pub fn finish(mut self) -> Faults {
        while self.look_ahead().is_some() {
            self.discard("is not in the input");
        }
        self.faults
    }

    /// The ordinal of the next record.
    fn look_ahead(&mut self) -> Option<u64> {
        while self.ahead.is_none()
            && let Some(item) = self.records.next()
        {
            match item {
                Ok(record) if self.shard.distance_from(record.ordinal) == 0 => self.ahead = Some(record),
                Ok(_) => {}
                Err(damage) => self.faults.add(damage),
            }
        }
        self.ahead.as_ref().map(|record| record.ordinal)
    }

    /// The ordinal of the shard's record after the one that is ahead. Proofs may be large, so that one is not read.
    fn following(&mut self) -> Option<u64> {
        loop {
            if let Some(ordinal) = self.records.next_ordinal().filter(|&next| self.shard.distance_from(next) == 0) {
                return Some(ordinal);
            }
            self.records.next()?.err().into_iter().for_each(|damage| self.faults.add(damage));
        }
    }

    fn discard(&mut self, why: &str) {
        if let Some(Record { line, ordinal, .. }) = self.ahead.take() {
            self.faults.add(Damage { line, cause: format!("instance {ordinal} {why}") });
        }
    }

    fn record_of(&mut self, ordinal: u64) -> Option<Record> {
        loop {
            let next = self.look_ahead()?;
            if next == ordinal {
                return self.ahead.take();
            }
            // A garbled number that is too large would hide all records after it, were it not for the one behind it.
            if next > ordinal && !self.following().is_some_and(|after| (ordinal..next).contains(&after)) {
                return None;
            }
            self.discard("is out of order, or given twice");
        }
    }
}

impl<P: Iterator<Item = Piece>, R: BufRead> Iterator for Pairing<P, R> {
    type Item = (Paired, usize);

    fn next(&mut self) -> Option<(Paired, usize)> {
        let piece = self.rest_of_piece.take().or_else(|| self.pieces.next())?;
        self.outstanding.wait_for_room();
        let (mut records, mut bytes) = (Vec::new(), 0);
        while records.len() < piece.count() && bytes < PIECE_BYTES {
            let record = self.record_of(piece.ordinal(records.len()));
            bytes += record.as_ref().and_then(|record| record.proof.as_ref().ok()).map_or(0, Vec::len);
            records.push(record);
        }
        let count = records.len();
        self.rest_of_piece = (count < piece.count()).then(|| piece.slice(count..piece.count()));
        Some((Paired { piece, records, _alive: self.outstanding.add(bytes) }, count))
    }
}
