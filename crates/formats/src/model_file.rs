//! An LP or MPS file: one instance, read whole and parsed by the first thread that needs it.

use std::sync::OnceLock;

use crate::error::Fault;
use crate::input::Input;
use crate::limits::{Exceeded, INSTANCE_BYTES, LINE_BYTES};
use crate::number::is_minus;
use crate::origin::Origin;
use crate::sparse::{Idioms, Model, recognise_idioms};
use crate::text::{decode, is_blank};
use crate::{AsWritten, Format, Instance, ReadError, lp, mps};

pub(crate) struct ModelFile {
    pub origin: Origin,
    pub text: String,
    format: Format,
    model: OnceLock<Result<(Model, Idioms), Fault>>,
}

impl ModelFile {
    pub fn load(origin: &Origin, mut input: Input, format: Format) -> Result<ModelFile, Fault> {
        input.fill_to(INSTANCE_BYTES + 1);
        if input.text.len() > INSTANCE_BYTES {
            return Err(Fault::new(Exceeded::Text));
        }
        if let Some(cause) = input.failure_cause() {
            return Err(Fault::new(cause));
        }
        if input.text.trim_ascii().is_empty() {
            return Err(Fault::new("the file is empty"));
        }
        if input.text.len() > LINE_BYTES
            && let Some(index) = input.text.split(|&byte| byte == b'\n').position(|line| line.len() > LINE_BYTES)
        {
            return Err(Fault::on_line(index as u64 + 1, Exceeded::Line));
        }
        let mut text = String::from_utf8(input.text).unwrap_or_else(|other| decode(other.as_bytes()).into_owned());
        if !text.is_ascii() || text.contains('\u{1a}') {
            text = text.chars().map(plain).collect();
        }
        Ok(ModelFile { origin: origin.clone(), text, format, model: OnceLock::new() })
    }

    fn model(&self) -> Result<&(Model, Idioms), &Fault> {
        let parse = || {
            let mut model = if self.format == Format::Lp { lp::read(&self.text) } else { mps::read(&self.text) }?;
            model.finish();
            model.warnings.drain(..).for_each(|doubt| self.origin.warn(doubt));
            let idioms = recognise_idioms(&model);
            Ok((model, idioms))
        };
        self.model.get_or_init(parse).as_ref()
    }

    /// The model whose variables print, and whether they print exactly.
    fn printed(&self) -> Result<(&Model, bool), &Fault> {
        Ok(match self.model()? {
            (_, Idioms::View(view)) => (&view.model, true),
            (model, idioms) => (model, matches!(idioms, Idioms::Only)),
        })
    }

    pub fn columns(&self) -> &[String] {
        self.printed().map_or(&[], |(model, _)| &model.names)
    }

    pub fn read(&self) -> Result<Instance<'_>, ReadError> {
        let label = &self.origin.label;
        let instance = self.printed().map_err(Fault::clone).and_then(|(model, exact)| model.instance(label, exact));
        instance.map_err(|fault| fault.in_file(label))
    }

    pub fn as_written(&self) -> Option<AsWritten<'_>> {
        let Ok((model, Idioms::View(view))) = self.model() else { return None };
        Some(AsWritten { instance: model.instance(&self.origin.label, true).ok()?, printed: &view.sources })
    }
}

/// The ASCII character for a minus or a blank that a word processor put in.
fn plain(character: char) -> char {
    match character {
        '\n' | '\t' => character,
        _ if is_blank(character) => ' ',
        _ if is_minus(character) => '-',
        _ => character,
    }
}

/// The format that a file's first word shows, if it is LP or MPS.
pub(crate) fn guess_format(text: &[u8]) -> Option<Format> {
    let mut lines = text.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii).filter(|line| !line.is_empty());
    let line = lines.next()?;
    let word = line.split(|byte| byte.is_ascii_whitespace() || *byte == b':').next()?;
    let is_one_of = |words: &[&str]| words.iter().any(|other| word.eq_ignore_ascii_case(other.as_bytes()));
    if line[0] == b'*' || is_one_of(&["name", "rows", "objsense"]) {
        Some(Format::Mps)
    } else {
        (line[0] == b'\\' || lp::is_first_word(word)).then_some(Format::Lp)
    }
}
