//! Which files a command may write.

use std::fs::File;
use std::path::Path;

use latus_engine::internal::Inputs;
use same_file::Handle;

use crate::exit::{Fatal, note};

/// Whether two paths lead to one regular file, by any links. `-` is standard input.
pub fn is_same_file(input: &Path, output: &Path) -> bool {
    // Opening anything but a regular file, such as a named pipe, could block or take its data.
    let handle = |path: &Path| path.is_file().then(|| Handle::from_path(path).ok()).flatten();
    let Some(output) = handle(output) else { return false };
    (if input == Path::new("-") { Handle::stdin().ok() } else { handle(input) }) == Some(output)
}

/// Refuses an output that is one of the inputs.
pub fn protect_inputs<'a>(inputs: impl IntoIterator<Item = &'a Path>, output: &Path) -> Result<(), Fatal> {
    match inputs.into_iter().find(|input| *input == output || is_same_file(input, output)) {
        Some(input) => Err(Fatal::Usage(format!(
            "writing {} would overwrite the input {}; choose another output",
            output.display(),
            input.display()
        ))),
        None => Ok(()),
    }
}

/// The refusals of a run that can read none of its inputs, and so has nothing that is worth an earlier run's output.
pub struct Unreadable {
    refusals: Vec<String>,
    any_opens: bool,
}

impl Unreadable {
    pub fn of(inputs: &mut Inputs) -> Option<Unreadable> {
        let refusals = inputs.refusals_of_all()?;
        // Opening a named pipe again could block.
        let opens =
            |path: &Path| path == Path::new("-") || path.exists() && (!path.is_file() || File::open(path).is_ok());
        Some(Unreadable { refusals, any_opens: inputs.paths().any(opens) })
    }

    /// Whether to leave an output alone. The refusals of files that at least open may still go into a new one.
    pub fn spares(&self, output: &Path) -> bool {
        match output.metadata() {
            Ok(metadata) => metadata.is_file() && (metadata.len() > 0 || !self.any_opens),
            Err(_) => !self.any_opens,
        }
    }

    /// Reports the refusals, which get no lines in `output`.
    pub fn give_up(&self, output: &Path) -> Fatal {
        self.refusals.iter().for_each(|refusal| note(format_args!("error: {refusal}")));
        Fatal::Failed(format!("no input can be read, so {} is not written", output.display()))
    }
}
