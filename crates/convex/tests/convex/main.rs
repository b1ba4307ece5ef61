//! Each method against obvious code.

mod active_set;
mod exact;
mod linear;
mod simplex;
