//! The float path against exact rationals and against the exact search.

mod agreement;
mod cases;
mod margins;
mod techniques;
