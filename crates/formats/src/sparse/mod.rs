//! What the readers of LP and MPS files share.

mod extended;
mod integer_view;
mod model;
mod problem;

pub(crate) use self::extended::{Extended, INFINITE_BOUND};
pub(crate) use self::integer_view::{Idioms, recognise_idioms};
pub(crate) use self::model::{Model, Row, Sum};
