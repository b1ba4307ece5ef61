//! The framing of a certificate file. The proofs inside belong to `latus-verify`.
//!
//! ```text
//! latus-certificates 2
//! instance <ordinal> <name as a JSON string>
//! <the proof's lines>
//! end
//! ```

use std::io::{self, BufRead};

use crate::results::{push_count, push_json_string};

/// The file's first line. A proof states its own version, so a run can go on in a file that starts with an earlier one.
pub const HEADER: &str = "latus-certificates 2\n";

/// A long proof's buffer grows by at least this much, so that little is copied. What it does not fill takes no memory.
const GROWTH_BYTES: usize = 32 << 20;

/// From this many bytes on, a proof is long.
const LONG: usize = 1 << 20;

/// Room for the line `end` after a proof of the greatest length.
const CLOSING_BYTES: usize = 16;

const HEADER_START: &[u8] = b"latus-certificates ";

/// The record of one instance.
pub fn record(ordinal: u64, name: &str, proof: &[u8]) -> Vec<u8> {
    let mut out = Vec::with_capacity(proof.len() + name.len() + 32);
    out.extend(b"instance ");
    push_count(&mut out, ordinal);
    out.push(b' ');
    push_json_string(&mut out, name);
    out.push(b'\n');
    out.extend_from_slice(proof);
    out.extend(b"end\n");
    out
}

/// A place where the file is not a certificate file.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {cause}")]
pub struct Damage {
    pub line: usize,
    pub cause: String,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Record {
    /// The number of the `instance` line; the proof's line 1 follows it.
    pub line: usize,
    pub ordinal: u64,
    pub name: String,
    pub proof: Result<Vec<u8>, Damage>,
}

/// Yields the records in the file's order. After damage it goes on at the next `instance` line.
pub struct Reader<R> {
    input: R,
    /// The most bytes of one proof, and of one line.
    most: usize,
    /// The proof so far and then the current line, without the blanks at its end. Nothing is held twice.
    text: Vec<u8>,
    /// Where the current line starts. It falls back to 0 when a proof is given up for its length.
    start: usize,
    line: usize,
    /// The current line is yet to be used.
    held: bool,
    /// Nothing more can be read, for the reason given if it is still to be reported.
    ended: Option<Option<Damage>>,
}

impl<R: BufRead> Reader<R> {
    /// Checks the first line. A proof of more than `most` bytes counts as damage.
    pub fn new(input: R, most: usize) -> Result<Reader<R>, Damage> {
        let mut reader = Reader { input, most: 64, text: Vec::new(), start: 0, line: 0, held: false, ended: None };
        reader.advance();
        let cause = match reader.text.strip_prefix(HEADER_START) {
            Some(b"1" | b"2") => return Ok(Reader { most, ..reader }),
            Some(version) => {
                format!("version {} is unknown; this latus reads versions 1 and 2", version.escape_ascii())
            }
            None => format!("not a certificate file, which starts with `{}`", HEADER.trim_end()),
        };
        Err(Damage { line: 1, cause })
    }

    /// Moves to the next line, if there is one.
    fn advance(&mut self) -> bool {
        if self.ended.is_some() || std::mem::take(&mut self.held) {
            return self.ended.is_none();
        }
        self.text.truncate(self.start);
        self.line += 1;
        match self.read_line() {
            Ok(0) => self.ended = Some(None),
            Ok(length) if length > self.most => {
                self.ended = Some(Some(self.damage("the line exceeds the memory limit")))
            }
            Ok(_) => self.text.truncate(self.start + self.current().trim_ascii_end().len()),
            Err(error) => self.ended = Some(Some(self.damage(&format!("cannot read on: {error}")))),
        }
        self.ended.is_none()
    }

    /// Appends a line, or a beginning of it that is too long, and returns its length.
    fn read_line(&mut self) -> io::Result<usize> {
        let (mut length, mut is_whole) = (0, false);
        while !is_whole && length <= self.most {
            let block = match self.input.fill_buf() {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                block => block?,
            };
            let end = memchr::memchr(b'\n', block);
            let part = &block[..end.map_or(block.len(), |end| end + 1)];
            let (taken, room) = (part.len(), self.most.saturating_add(CLOSING_BYTES));
            if self.text.len() + taken > room {
                self.text.drain(..std::mem::take(&mut self.start));
            }
            if self.text.len() >= LONG && self.text.len() + taken > self.text.capacity() {
                self.text.reserve_exact(self.text.len().max(GROWTH_BYTES).min(room.saturating_sub(self.text.len())));
            }
            if length + taken <= self.most {
                self.text.extend_from_slice(part);
            }
            self.input.consume(taken);
            (length, is_whole) = (length + taken, end.is_some() || taken == 0);
        }
        Ok(length)
    }

    fn current(&self) -> &[u8] {
        &self.text[self.start..]
    }

    /// The ordinal of the next record, if that is what comes next. Its proof is not read yet.
    pub fn next_ordinal(&mut self) -> Option<u64> {
        while self.advance() {
            if !self.text.is_empty() {
                self.held = true;
                return Some(self.heading()?.0);
            }
        }
        None
    }

    fn damage(&self, cause: &str) -> Damage {
        Damage { line: self.line, cause: cause.to_owned() }
    }

    fn at_record(&self) -> bool {
        self.current().starts_with(b"instance")
    }

    /// The damage at the current line. What follows it up to the next record is skipped.
    fn skip_damage(&mut self, cause: &str) -> Damage {
        let damage = self.damage(cause);
        while !self.held && self.advance() {
            self.held = self.at_record();
        }
        damage
    }

    fn heading(&self) -> Option<(u64, String)> {
        let (ordinal, name) = str::from_utf8(&self.text).ok()?.strip_prefix("instance ")?.split_once(' ')?;
        Some((ordinal.parse().ok()?, serde_json::from_str(name).ok()?))
    }

    fn proof(&mut self) -> Result<Vec<u8>, Damage> {
        let mut length = 0;
        while self.advance() {
            let is_over = self.start != length || self.text.len() > self.most;
            if self.current() == b"end" && self.start == length {
                self.text.truncate(std::mem::take(&mut self.start));
                return Ok(std::mem::take(&mut self.text));
            } else if self.at_record() {
                self.forget_proof();
                self.held = true;
                return Err(self.damage("the next record starts before this one's `end`"));
            } else if is_over {
                self.forget_proof();
                return Err(self.skip_damage("the proof exceeds the memory limit"));
            }
            self.text.push(b'\n');
            (self.start, length) = (self.text.len(), self.text.len());
        }
        self.forget_proof();
        let cause = self.ended.replace(None).flatten();
        Err(cause.unwrap_or_else(|| self.damage("the file is truncated: it ends before this record's `end`")))
    }

    fn forget_proof(&mut self) {
        self.text.drain(..std::mem::take(&mut self.start));
    }
}

impl<R: BufRead> Iterator for Reader<R> {
    type Item = Result<Record, Damage>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.advance() {
            let line = self.line;
            return Some(match self.heading() {
                Some((ordinal, name)) => Ok(Record { line, ordinal, name, proof: self.proof() }),
                None if self.text.is_empty() => continue,
                None if self.text.starts_with(HEADER_START) => {
                    Err(self
                        .skip_damage("a second certificate file starts here; verify each by itself, with its --shard"))
                }
                None => Err(self.skip_damage(
                    "expected `instance`, a number and a name in quotes; the file is garbled or truncated",
                )),
            });
        }
        self.ended.as_mut()?.take().map(Err)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A value, or the line of the damage.
    type Read<T> = Result<T, usize>;

    fn read(body: &str, most: usize) -> Vec<Read<(u64, Read<String>)>> {
        let file = format!("{HEADER}{body}");
        let brief = |record: Record| {
            (record.ordinal, record.proof.map(|proof| String::from_utf8(proof).unwrap()).map_err(|damage| damage.line))
        };
        Reader::new(file.as_bytes(), most).unwrap().map(|item| item.map(brief).map_err(|damage| damage.line)).collect()
    }

    #[test]
    fn a_record_reads_back_whatever_its_name() {
        let name = "a \"b\"\\\n\u{1b}\u{9b}é";
        let file = [HEADER.as_bytes(), &record(7, name, b"one\ntwo\n")].concat();
        let expected = Record { line: 2, ordinal: 7, name: name.into(), proof: Ok(b"one\ntwo\n".to_vec()) };
        assert_eq!(Reader::new(&file[..], 100).unwrap().collect::<Vec<_>>(), [Ok(expected)]);
    }

    #[test]
    fn damage_is_located_and_costs_no_other_record() {
        let good = |ordinal| Ok((ordinal, Ok("p\n".to_owned())));
        assert_eq!(read("instance 1 \"a\" \r\np\t\r\nend \r\n \r\n", 99), [good(1)]);
        assert_eq!(read("instance 1 \"a\"\np\ninstance 2 \"b\"\np\nend\n", 99), [Ok((1, Err(4))), good(2)]);
        assert_eq!(read("instance x \"a\"\np\nend\ninstance 2 \"b\"\np\nend\n", 99), [Err(2), good(2)]);
        assert_eq!(read("instance 1 \"a\"\np\nend\ninstance 2 \"b\"\np\nen", 99), [good(1), Ok((2, Err(8)))]);
        let long = format!("instance 1 \"a\"\n{}end\ninstance 2 \"b\"\np\nend\n", "0123456789\n".repeat(5));
        assert_eq!(read(&long, 30), [Ok((1, Err(5))), good(2)]);
        assert_eq!(read(&"x".repeat(100), 30), [Err(2)]);
    }

    #[test]
    fn another_version_or_kind_of_file_is_refused() {
        let cause = |file: &str| Reader::new(file.as_bytes(), 99).err().unwrap().cause;
        assert!(cause("latus-certificates 3\n").contains("version 3 is unknown"));
        assert!(cause("instance,status\n").contains("not a certificate file") && cause("").contains("not a"));
    }
}
