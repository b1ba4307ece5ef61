//! Names that hold an operator, such as `make-north`. Gurobi writes them as they are, with blanks between all tokens.
//!
//! Such a word is one name if a later section declares it, or if the file is Gurobi's and the word's parts are not all
//! variables themselves. Anywhere else `x-y` is a difference. This takes a pass over the words before parsing.

use hashbrown::HashSet;

use super::section::{self, Section};
use crate::error::Fault;
use crate::limits::Exceeded;
use crate::sparse::Tally;
use crate::text::quoted;
use crate::warnings::MOST_WARNINGS;

/// Gurobi's limit on the length of a name.
const LONGEST: usize = 255;

const RELATIONS: [char; 5] = ['<', '>', '=', '≤', '≥'];

#[derive(Default)]
pub struct WholeNames<'a> {
    names: HashSet<&'a str>,
    /// The words for which both readings fit.
    pub doubts: Vec<Fault>,
}

impl<'a> WholeNames<'a> {
    pub fn find(text: &'a str, tally: &mut Tally) -> Result<WholeNames<'a>, Exceeded> {
        let comments = text.lines().take_while(|line| line.starts_with('\\'));
        let is_gurobis = { comments }.any(|line| line.contains("LP format - for model browsing"));
        let (mut declared, mut suspects) = (HashSet::new(), Vec::new());
        let mut seen = HashSet::new();
        for (number, section, line) in lines(text) {
            tally.spend(1 + line.len())?;
            if !may_hold_compound(line) {
                continue;
            }
            let is_listed = matches!(section, Some(Section::List(_)));
            let bounded = if section == Some(Section::Bounds) { bounded_word(line) } else { None };
            for word in line.split_ascii_whitespace().filter(|word| is_compound(word)) {
                let is_declared = is_listed || bounded == Some(word);
                let is_suspect = is_declared || is_gurobis || is_hyphenated(word);
                if is_suspect && (seen.contains(word) || seen.len() <= tally.sizes().variables) {
                    suspects.extend(seen.insert(word).then_some((number, word)));
                    declared.extend(is_declared.then_some(word));
                }
            }
        }
        let mut found = WholeNames::default();
        if suspects.is_empty() {
            return Ok(found);
        }

        let wanted: HashSet<&str> = suspects.iter().flat_map(|(_, word)| parts(word)).collect();
        let mut variables = HashSet::new();
        for (.., line) in lines(text) {
            tally.spend(1 + line.len())?;
            let elsewhere = line.split_ascii_whitespace().filter(|word| !seen.contains(word) && !word.ends_with(':'));
            variables.extend(elsewhere.flat_map(parts).filter(|part| wanted.contains(part)));
        }
        for (line, word) in suspects {
            let are_all_variables = parts(word).all(|part| variables.contains(part));
            let is_whole = declared.contains(word) || (is_gurobis && !are_all_variables);
            let is_doubtful = match (declared.contains(word), is_gurobis) {
                (true, _) => are_all_variables,
                (false, true) => parts(word).any(|part| variables.contains(part)) && (is_whole || is_hyphenated(word)),
                (false, false) => !are_all_variables,
            };
            found.names.extend(is_whole.then_some(word));
            if is_doubtful && found.doubts.len() <= MOST_WARNINGS {
                let reading = if is_whole {
                    "is read as one name; if it is an expression, put blanks around its operators"
                } else {
                    "is read as a difference; if it is one name, give it a line under `Bounds`"
                };
                found.doubts.push(Fault::on_line(line, format!("{} {reading}", quoted(word))));
            }
        }
        Ok(found)
    }

    /// The length of the name at the start of `text`.
    pub fn length(&self, text: &str) -> usize {
        let plain = plain_length(text);
        if self.names.is_empty() {
            return plain;
        }
        let word = text.bytes().take(LONGEST).take_while(|byte| !byte.is_ascii_whitespace()).count();
        let is_end = |rest: &str| rest.chars().next().is_none_or(|c| ends_name(c) || c.is_ascii_whitespace());
        let is_name = |&end: &usize| {
            text.split_at_checked(end).is_some_and(|(name, rest)| is_end(rest) && self.names.contains(name))
        };
        (plain + 1..=word).rev().find(is_name).unwrap_or(plain)
    }
}

/// Each line's number, its section, and its text without a comment or a section's words.
fn lines(text: &str) -> impl Iterator<Item = (u64, Option<Section>, &str)> {
    (1..).zip(text.lines()).scan(None, |section, (number, line)| {
        let mut line = line[..memchr::memchr(b'\\', line.as_bytes()).unwrap_or(line.len())].trim_ascii();
        if let Some((started, rest)) = section::starting(line)
            && let next = rest.trim_ascii_start()
            && !next.starts_with(RELATIONS)
            && !next.starts_with([':', '*', '^'])
            && !(next.starts_with(['+', '-']) && matches!(started, Section::List(_)))
            && !next.eq_ignore_ascii_case("free")
        {
            // A lone word in a list may be a variable, and then the list goes on.
            let goes_on =
                matches!(section, Some(Section::List(_))) && matches!(started, Section::Objective(_) | Section::End);
            (*section, line) = (if goes_on { *section } else { Some(started) }, rest);
        }
        Some((number, *section, line))
    })
}

/// The variable of a bound whose tokens all stand between blanks.
fn bounded_word(line: &str) -> Option<&str> {
    let is_relation = |word: &str| word.trim_matches(RELATIONS).is_empty();
    let is_value = |word: &str| parts(word).all(is_infinity);
    match line.split_ascii_whitespace().take(6).collect::<Vec<_>>()[..] {
        [word, free] if free.eq_ignore_ascii_case("free") => Some(word),
        [_, first, word, second, _] if is_relation(first) && is_relation(second) => Some(word),
        // The rest of `0 <= x<=5` is no name, nor the start of `inf>=x >= 5`.
        [value, relation, word] if is_relation(relation) && is_value(value) => {
            Some(word).filter(|word| !word.contains(RELATIONS))
        }
        [word, relation, _] if is_relation(relation) => Some(word).filter(|word| !parts(word).any(is_infinity)),
        _ => None,
    }
}

fn is_infinity(word: &str) -> bool {
    word.eq_ignore_ascii_case("inf") || word.eq_ignore_ascii_case("infinity")
}

const fn ends_name(character: char) -> bool {
    matches!(character, '+' | '-' | '*' | '^' | ':' | ']' | '<' | '>' | '=' | '≤' | '≥' | '\\')
}

fn starts_name(character: char) -> bool {
    !ends_name(character) && !matches!(character, '0'..='9' | '.' | '[' | '/')
}

/// For each byte, whether it is part of a name wherever it stands.
const IS_PLAIN: [bool; 256] = {
    let (mut table, mut byte) = ([false; 256], 0_u8);
    while byte.is_ascii() {
        table[byte as usize] = !ends_name(byte as char) && !byte.is_ascii_whitespace() && byte != b'[';
        byte += 1;
    }
    table
};

/// False for most lines that have a blank before each operator. It runs in vectors.
fn may_hold_compound(line: &str) -> bool {
    let is_operator = |byte: u8| matches!(byte, b'*' | b'+' | b'-' | b'<'..=b'>' | b']' | b'^' | 0x80..);
    let pairs = line.bytes().zip(line.as_bytes().get(1..).unwrap_or_default());
    pairs.fold(false, |found, (before, &byte)| found | (before != b' ') & is_operator(byte))
}

/// Whether the word starts as a name and goes on past an operator. One with a colon is a label or a set's member.
fn is_compound(word: &str) -> bool {
    word.starts_with(starts_name) && plain_length(word) < word.len() && word.len() <= LONGEST && !word.contains(':')
}

/// Whether hyphens are the word's only operators, and it does not end in one.
fn is_hyphenated(word: &str) -> bool {
    word.split('-').all(|part| !part.is_empty() && plain_length(part) == part.len())
}

/// The names in a word, if it is an expression.
fn parts(mut word: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        loop {
            word = &word[word.find(|c: char| starts_name(c) || c.is_ascii_digit())?..];
            let Ok((_, rest)) = crate::number::decimal_prefix(word.as_bytes()) else { break };
            word = &word[word.len() - rest.len()..];
        }
        let part;
        (part, word) = word.split_at(plain_length(word));
        Some(part)
    })
}

/// A name ends at a blank or an operator. An index in brackets, as in `x[1,-2]` or `x[age<30]`, is part of it.
#[inline]
fn plain_length(text: &str) -> usize {
    match text.bytes().position(|byte| !IS_PLAIN[usize::from(byte)]) {
        Some(end) if matches!(text.as_bytes()[end], b'[' | 0x80..) => indexed_length(text),
        end => end.unwrap_or(text.len()),
    }
}

fn indexed_length(text: &str) -> usize {
    let (mut depth, mut open_relation) = (0_usize, None);
    for (at, character) in text.char_indices() {
        match character {
            '[' => depth += 1,
            ']' if depth > 0 => (depth, open_relation) = (depth - 1, open_relation.filter(|_| depth > 1)),
            '+' | '-' | '*' | '^' | ':' if depth > 0 => {}
            _ if depth > 0 && at < LONGEST && RELATIONS.contains(&character) => _ = open_relation.get_or_insert(at),
            _ if ends_name(character) || character.is_ascii_whitespace() => return open_relation.unwrap_or(at),
            _ => {}
        }
    }
    open_relation.unwrap_or(text.len())
}
