//! What the readers of LP and MPS files share.

mod dense;
mod extended;
mod integer_view;
mod model;

pub(crate) use self::extended::{Extended, INFINITE_BOUND};
pub(crate) use self::integer_view::{Idioms, recognise_idioms};
pub(crate) use self::model::{Model, Row, Sum};
