//! Valid inequalities, one file for each family.

pub mod secants;
