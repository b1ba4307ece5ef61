//! Warnings about variables that look like slips of the pen.

use hashbrown::HashMap;

use super::model::Model;
use crate::error::Fault;
use crate::limits::Exceeded;
use crate::text::quoted;

impl Model {
    /// Warns of each variable that only a bound names, and of each continuous one that is spelt like a declared one.
    pub(super) fn doubt_names(&mut self) -> Result<(), Exceeded> {
        let declared = self.variables.iter().filter(|variable| variable.is_declared()).count();
        if !self.has_only_bounded && (declared == 0 || declared == self.variables.len()) {
            return Ok(());
        }
        // For each name in lower case: a declared variable, and one that more than a bound names.
        let mut twins: HashMap<String, [Option<usize>; 2]> = HashMap::new();
        for j in 0..self.names.len() {
            self.tally.spend(size_of::<String>())?;
            let variable = &self.variables[j];
            let kinds = [variable.is_declared(), self.has_only_bounded && !variable.is_only_bounded];
            if kinds.contains(&true) {
                let places = twins.entry(self.names[j].to_lowercase()).or_default();
                places.iter_mut().zip(kinds).filter(|(_, is_kind)| *is_kind).for_each(|(place, _)| *place = Some(j));
            }
        }
        for j in 0..self.names.len() {
            self.tally.spend(size_of::<String>())?;
            let variable = &self.variables[j];
            if self.has_enough_warnings() || variable.is_declared() && !variable.is_only_bounded {
                continue;
            }
            let [declared, used] = twins.get(&self.names[j].to_lowercase()).copied().unwrap_or_default();
            let like = |other: usize| {
                let (name, line) = (quoted(&self.names[other]), self.variables[other].line);
                format!("differs only in letter case from {name} of line {line}")
            };
            let cause = match (variable.is_only_bounded, declared, used) {
                (true, _, Some(other)) => {
                    format!("{}, and is read as another variable; if they are one, spell them alike", like(other))
                }
                (true, _, None) => {
                    "appears only among the bounds, and is read as a variable of its own; check its spelling".into()
                }
                (false, Some(other), _) => format!(
                    "{}, and is read as another, continuous variable; if they are one, spell them alike",
                    like(other)
                ),
                (false, None, _) => continue,
            };
            let doubt = Fault::on_line(variable.line, format!("{} {cause}", quoted(&self.names[j])));
            self.warn(doubt.in_column(variable.column, ""));
        }
        Ok(())
    }
}
