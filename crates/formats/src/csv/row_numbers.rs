//! The columns in which data frames number their rows. Only the lines below the header give them away.

use super::cells::{cells, records};
use super::kind::Kind;

/// Whether the first line has one cell more than the header, in front of the others, as R's `write.table` leaves it.
pub fn lacks_header(headers: &[String], first: &[u8], delimiter: u8) -> bool {
    let Some(column) = headers.iter().position(|header| header.eq_ignore_ascii_case("kind")) else { return false };
    let is_kind =
        |column| cells(first, delimiter).nth(column).is_some_and(|cell| Kind::from_text(&cell.text()).is_some());
    // An instance may be called `max`, but then R's first row name tells.
    (!is_kind(column) || first.starts_with(b"\"1\""))
        && is_kind(column + 1)
        && cells(first, delimiter).count() == headers.len() + 1
}

/// The columns before `kind` that have the header which pandas' `reset_index` gives.
pub fn candidates(headers: &[String]) -> Vec<usize> {
    let leading = headers.iter().take_while(|header| !header.eq_ignore_ascii_case("kind")).enumerate();
    leading.filter(|(_, header)| ["index", "level_0"].contains(&header.as_str())).map(|(column, _)| column).collect()
}

/// How a column's cells run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Numbering {
    /// 0, 1, 2 and so on, and again after each repeat of the header.
    Counts,
    /// Whole numbers that ascend, as in a frame that has lost some rows.
    Ascends,
    Neither,
}

pub fn numbering(headers: &[String], column: usize, sample: &[u8], delimiter: u8) -> Numbering {
    let (mut next, mut found) = (0, None);
    for record in records(sample, delimiter).filter(|record| !record.starts_with(b"#")) {
        let text = cells(record, delimiter).nth(column).map(|cell| cell.text()).unwrap_or_default();
        match text.parse::<u32>().map(u64::from) {
            Ok(number) if number == next => (next, found) = (next + 1, found.or(Some(Numbering::Counts))),
            Ok(number) if number > next => (next, found) = (number + 1, Some(Numbering::Ascends)),
            _ if text == headers[column] => next = 0,
            _ if cells(record, delimiter).all(|cell| cell.text().is_empty()) => {}
            _ => return Numbering::Neither,
        }
    }
    found.unwrap_or(Numbering::Neither)
}
