//! Writes include/latus.h from the crate's source.

use std::error::Error;
use std::path::Path;

fn main() -> Result<(), Box<dyn Error>> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let config = cbindgen::Config::from_file(root.join("cbindgen.toml"))?;
    let bindings = cbindgen::Builder::new().with_config(config).with_src(root.join("src/lib.rs")).generate()?;
    bindings.write_to_file(root.join("include/latus.h"));
    Ok(())
}
