//! Walks the instances and the certificate file side by side. Both are in order of ordinal, so neither is held whole.

use std::collections::VecDeque;

use latus_engine::internal::{Piece, Shard};
use latus_formats::certificates::{Damage, Record};

use super::faults::Faults;

/// The bytes of proofs at which a piece is cut short.
const PIECE_BYTES: usize = 1 << 20;

/// Instances, each with its record if it has one.
pub struct Paired {
    pub piece: Piece,
    pub records: Vec<Option<Record>>,
}

pub struct Pairing<P, R> {
    pieces: P,
    rest_of_piece: Option<Piece>,
    records: R,
    /// The next two records of the shard.
    ahead: VecDeque<Record>,
    shard: Shard,
    faults: Faults,
}

impl<P, R: Iterator<Item = Result<Record, Damage>>> Pairing<P, R> {
    pub fn new(pieces: P, records: R, shard: Shard) -> Pairing<P, R> {
        Pairing { pieces, rest_of_piece: None, records, ahead: VecDeque::new(), shard, faults: Faults::default() }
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
        while self.ahead.len() < 2
            && let Some(item) = self.records.next()
        {
            match item {
                Ok(record) if self.shard.distance_from(record.ordinal) == 0 => self.ahead.push_back(record),
                Ok(_) => {}
                Err(damage) => self.faults.add(damage),
            }
        }
        self.ahead.front().map(|record| record.ordinal)
    }

    fn discard(&mut self, why: &str) {
        if let Some(Record { line, ordinal, .. }) = self.ahead.pop_front() {
            self.faults.add(Damage { line, cause: format!("instance {ordinal} {why}") });
        }
    }

    fn record_of(&mut self, ordinal: u64) -> Option<Record> {
        loop {
            let next = self.look_ahead()?;
            if next == ordinal {
                return self.ahead.pop_front();
            }
            // A garbled number that is too large would hide all records after it, were it not for the one behind it.
            if next > ordinal && !self.ahead.get(1).is_some_and(|after| (ordinal..next).contains(&after.ordinal)) {
                return None;
            }
            self.discard("is out of order, or given twice");
        }
    }
}

impl<P: Iterator<Item = Piece>, R: Iterator<Item = Result<Record, Damage>>> Iterator for Pairing<P, R> {
    type Item = (Paired, usize);

    fn next(&mut self) -> Option<(Paired, usize)> {
        let piece = self.rest_of_piece.take().or_else(|| self.pieces.next())?;
        let (mut records, mut bytes) = (Vec::new(), 0);
        while records.len() < piece.count() && bytes < PIECE_BYTES {
            let record = self.record_of(piece.ordinal(records.len()));
            bytes += record.as_ref().and_then(|record| record.proof.as_ref().ok()).map_or(0, Vec::len);
            records.push(record);
        }
        let count = records.len();
        self.rest_of_piece = (count < piece.count()).then(|| piece.slice(count..piece.count()));
        Some((Paired { piece, records }, count))
    }
}
