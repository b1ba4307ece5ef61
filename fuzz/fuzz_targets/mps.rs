#![no_main]

use latus_formats::Format;

libfuzzer_sys::fuzz_target!(|data: &[u8]| latus_fuzz::check(Format::Mps, data));
