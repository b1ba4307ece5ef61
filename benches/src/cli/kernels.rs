//! `latus-bench kernels`: the ratios behind the criterion benchmarks of the same name, in a few seconds.

use std::io::{self, Write};
use std::time::{Duration, Instant};

use latus_bench::pivots::{Dense, Numbers, Plain};
use latus_core::tableau::Kernel;
use latus_engine::internal::with_workers;

use crate::{figure, heading};

pub fn run(out: &mut impl Write) -> io::Result<()> {
    heading(out, &["Pivot", "µs", "Baseline", "Its µs", "Speed-up"])?;
    let mut line = |name: String, baseline: &str, [time, base]: [f64; 2]| {
        writeln!(out, "| {name} | {} | {baseline} | {} | {:.2} |", figure(time * 1e6), figure(base * 1e6), base / time)
    };
    for kernel in Kernel::available() {
        let (mut dense, mut plain) = (Dense::new(64, 64, Numbers::Words(kernel)), Plain::new(64, 64));
        let times = race([&mut || dense.pivot(), &mut || plain.checked_pivot().expect("the entries are small")]);
        line(format!("64 × 64, {}", kernel.name()), "checked loop", times)?;
    }

    let words = Numbers::Words(Kernel::fastest());
    let (mut dense, mut plain) = (Dense::new(8192, 4096, words), Plain::new(8192, 4096));
    line("8192 × 4096, 256 MiB".into(), "add in place", race([&mut || dense.pivot(), &mut || plain.add_in_place()]))?;
    drop((dense, plain));

    let sides = [128, 192, 256, 320, 384, 512, 1024, 2048, 4096].map(|side| (words, side));
    let small_big = [64, 128, 192, 256].map(|side| (Numbers::Big(8), side));
    for (numbers, side) in
        sides.into_iter().chain(small_big).chain([32, 64, 80, 128].map(|side| (Numbers::Big(128), side)))
    {
        let [mut shared, mut alone] = [(); 2].map(|()| Dense::new(side, side, numbers));
        let times = with_workers(2, |workers| race([&mut || shared.pivot_on(workers), &mut || alone.pivot()]));
        line(format!("{side} × {side}, {}, two threads", numbers.name()), "one thread", times)?;
    }
    Ok(())
}

/// The seconds per call of each contestant in its best round. They take turns, so that both meet the same machine.
fn race(mut contestants: [&mut dyn FnMut(); 2]) -> [f64; 2] {
    const ROUND: Duration = Duration::from_millis(5);
    let mut best = [f64::INFINITY; 2];
    for _ in 0..40 {
        for (contestant, best) in contestants.iter_mut().zip(&mut best) {
            let (started, mut calls) = (Instant::now(), 0u32);
            while started.elapsed() < ROUND {
                let more = calls / 2 + 1;
                (0..more).for_each(|_| contestant());
                calls += more;
            }
            *best = best.min(started.elapsed().as_secs_f64() / f64::from(calls));
        }
    }
    best
}
