//! The `latus` command.

mod allocator;

#[global_allocator]
static ALLOCATOR: allocator::Metered = allocator::Metered;

fn main() {
    allocator::exit(latus::run(std::env::args_os()))
}
