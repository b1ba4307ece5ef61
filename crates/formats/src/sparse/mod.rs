//! What the readers of LP and MPS files share.

mod doubts;
mod extended;
mod integer_view;
mod model;
mod problem;
mod tally;

pub(crate) use self::extended::{Extended, INFINITE_BOUND};
pub(crate) use self::integer_view::{Idioms, recognise_idioms};
pub(crate) use self::model::{Model, Row, Sum, Variable};
pub(crate) use self::problem::Labels;
pub(crate) use self::tally::Tally;
