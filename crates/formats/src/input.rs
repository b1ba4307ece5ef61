//! From a file's bytes to text: unpacked, in an encoding that keeps ASCII, and with `\n` for every line end.

use std::io::{self, BufReader, Cursor, Read};

use encoding_rs::{Decoder, UTF_16BE, UTF_16LE};

use crate::Encoding;
use crate::error::Fault;
use crate::gzip::Members;

/// Bytes asked for in one read.
pub(crate) const BLOCK: usize = 64 << 10;

pub(crate) type Bytes = Box<dyn Read + Send>;

/// The beginnings of files that people mistake for instance files, and what to say about each.
const FOREIGN: [(&[u8], &str); 8] = [
    (b"PK\x03\x04", "this is a workbook or a zip archive; save the sheet as CSV, or unpack the archive"),
    (b"\xd0\xcf\x11\xe0", "this is an Excel workbook; save the sheet as CSV"),
    (b"\x28\xb5\x2f\xfd", "the file is packed with zstd; unpack it, or pack it with gzip"),
    (b"\xfd7zX", "the file is packed with xz; unpack it, or pack it with gzip"),
    (b"BZh9", "the file is packed with bzip2; unpack it, or pack it with gzip"),
    (b"\x1f\x8b", "the file is packed twice with gzip; unpack it once"),
    (b"\xff\xfe\0\0", "the file is in UTF-32; save it as UTF-8"),
    (b"\0\0\xfe\xff", "the file is in UTF-32; save it as UTF-8"),
];

pub(crate) struct Input {
    bytes: Bytes,
    /// `None` leaves the bytes as they are; names are then decoded one by one, as UTF-8 or else as Windows-1252.
    decoder: Option<Decoder>,
    after_return: bool,
    /// The text read so far, less what its user has removed.
    pub text: Vec<u8>,
    pub is_packed: bool,
    /// Whether a read may wait for another program.
    pub may_wait: bool,
    pub ended: bool,
    /// Why the text ended early.
    pub failure: Option<io::Error>,
}

impl Input {
    pub fn new(mut bytes: Bytes, encoding: Option<Encoding>, may_wait: bool) -> Result<Input, Fault> {
        let mut start = first_bytes(&mut bytes)?;
        let is_packed = start.starts_with(b"\x1f\x8b");
        if is_packed {
            bytes = Box::new(Members::new(BufReader::with_capacity(BLOCK, Cursor::new(start).chain(bytes))));
            start = first_bytes(&mut bytes)?;
        }
        if let Some((_, cause)) = FOREIGN.iter().find(|(magic, _)| start.starts_with(magic)) {
            return Err(Fault::new(cause));
        }
        let encoding = match start[..] {
            [0xef, 0xbb, 0xbf, ..] => {
                start.drain(..3);
                None
            }
            [0xff, 0xfe, ..] => Some(UTF_16LE),
            [0xfe, 0xff, ..] => Some(UTF_16BE),
            _ if encoding.is_some() => encoding.map(|encoding| encoding.0),
            [1..=255, 0, 1..=255, 0] => Some(UTF_16LE),
            [0, 1..=255, 0, 1..=255] => Some(UTF_16BE),
            _ => None,
        };
        let (bytes, decoder) = (Box::new(Cursor::new(start).chain(bytes)), encoding.map(|e| e.new_decoder()));
        Ok(Input {
            bytes,
            decoder,
            after_return: false,
            text: Vec::new(),
            is_packed,
            may_wait,
            ended: false,
            failure: None,
        })
    }

    /// Reads until `text` has `length` bytes or the input ends.
    pub fn fill_to(&mut self, length: usize) {
        while self.text.len() < length && !self.ended {
            let start = self.text.len();
            self.read_block();
            if let Some(decoder) = &mut self.decoder {
                let raw = self.text.split_off(start);
                self.text.resize(start + decoder.max_utf8_buffer_length(raw.len()).expect("a block is small"), 0);
                let (_, _, written, _) = decoder.decode_to_utf8(&raw, &mut self.text[start..], self.ended);
                self.text.truncate(start + written);
            }
            self.unify_line_ends(start);
        }
    }

    /// Reads more of a record that starts at `start`. A long one doubles each time, so rescanning it is linear in all.
    pub fn extend_record(&mut self, start: usize) {
        let pending = self.text.len() - start;
        self.fill_to(self.text.len() + if pending > BLOCK / 16 { pending } else { 1 });
    }

    fn read_block(&mut self) {
        let start = self.text.len();
        self.text.resize(start + BLOCK, 0);
        let result = self.bytes.read(&mut self.text[start..]);
        self.text.truncate(start + *result.as_ref().unwrap_or(&0));
        match result {
            Ok(count) => self.ended = count == 0,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => (self.ended, self.failure) = (true, Some(error)),
        }
    }

    /// Turns CRLF and CR into LF in `text[start..]`.
    fn unify_line_ends(&mut self, start: usize) {
        let text = &mut self.text;
        let (mut read, mut written) = (start, start);
        while read < text.len() {
            read += usize::from(std::mem::take(&mut self.after_return) && text[read] == b'\n');
            let found = memchr::memchr(b'\r', &text[read..]);
            let length = found.map_or(text.len() - read, |at| at + 1);
            if read != written {
                text.copy_within(read..read + length, written);
            }
            (read, written) = (read + length, written + length);
            if found.is_some() {
                (text[written - 1], self.after_return) = (b'\n', true);
            }
        }
        text.truncate(written);
    }

    /// Why the text ended early, as a message.
    pub fn failure_cause(&self) -> Option<String> {
        let advice = if self.is_packed { "; the gzip file is cut short or damaged, so get a new copy" } else { "" };
        self.failure.as_ref().map(|error| format!("cannot read on: {error}{advice}"))
    }
}

fn first_bytes(bytes: &mut Bytes) -> Result<Vec<u8>, Fault> {
    let mut start = Vec::new();
    bytes.take(4).read_to_end(&mut start).map_err(|error| Fault::new(format_args!("cannot read the file: {error}")))?;
    Ok(start)
}
