//! A new file is packed if its name says so. A stored one is told by its content, whatever its name.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read, Write};
use std::path::Path;

use flate2::Compression;
use flate2::read::MultiGzDecoder;
use flate2::write::GzEncoder;

const MAGIC: &[u8] = b"\x1f\x8b";

/// What a spreadsheet puts before text that it saves.
const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

/// One thread packs what all workers produce, so this is a quick level.
const LEVEL: u32 = 2;

const BUFFER_BYTES: usize = 64 << 10;

pub fn is_named_gz(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"))
}

/// A whole gzip member. Members joined together are a gzip file, which can be cut between any two.
pub fn member(text: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::new(LEVEL));
    encoder.write_all(text).and_then(|()| encoder.finish()).expect("a vector takes any bytes")
}

/// The text of `bytes`, and whether it was packed.
pub fn unpacked<'a>(mut bytes: impl Read + Send + 'a) -> io::Result<(Box<dyn BufRead + Send + 'a>, bool)> {
    let mut start = Vec::new();
    bytes.by_ref().take(BYTE_ORDER_MARK.len() as u64).read_to_end(&mut start)?;
    let is_packed = start.starts_with(MAGIC);
    if start == BYTE_ORDER_MARK {
        start.clear();
    }
    let bytes = Cursor::new(start).chain(bytes);
    let text: Box<dyn Read + Send> = if is_packed { Box::new(MultiGzDecoder::new(bytes)) } else { Box::new(bytes) };
    Ok((Box::new(BufReader::with_capacity(BUFFER_BYTES, text)), is_packed))
}

/// The text of a file, or of standard input for `-`.
pub fn open(path: &Path) -> io::Result<Box<dyn BufRead + Send>> {
    Ok(if path == Path::new("-") { unpacked(io::stdin())?.0 } else { unpacked(File::open(path)?)?.0 })
}
