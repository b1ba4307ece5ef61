//! The `latus` command.

mod allocator;

use std::process::ExitCode;

#[global_allocator]
static ALLOCATOR: allocator::Metered = allocator::Metered;

fn main() -> ExitCode {
    latus::run(std::env::args_os()).into()
}
