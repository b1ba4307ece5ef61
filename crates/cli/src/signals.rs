//! Ctrl-C and SIGTERM, held back until the output is at the end of a line.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock};

/// The signal's number, or 0.
static RECEIVED: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

#[derive(Clone, Copy)]
pub struct Signal(i32);

impl Signal {
    /// Dies of the signal, as a shell expects: it goes on with its loop or script after any ordinary exit.
    pub fn end_process(self) -> ! {
        #[cfg(unix)]
        drop(signal_hook::low_level::emulate_default_handler(self.0));
        std::process::exit(128 + self.0)
    }
}

/// From now on the two signals are only noted, for [`received`] to report.
#[cfg(unix)]
pub fn defer() {
    use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};

    /// After this long the run is stuck, on a full pipe say, and ends as it is.
    const PATIENCE: std::time::Duration = std::time::Duration::from_secs(3);

    // With SIGXFSZ caught, a write past `ulimit -f` fails like one to a full disk.
    let Ok(mut signals) = signal_hook::iterator::Signals::new([SIGINT, SIGTERM, SIGXFSZ]) else { return };
    for number in [SIGINT, SIGTERM] {
        _ = signal_hook::flag::register_usize(number, RECEIVED.clone(), number as usize);
    }
    _ = std::thread::Builder::new().spawn(move || {
        if let Some(number) = signals.forever().find(|&number| number != SIGXFSZ) {
            std::thread::sleep(PATIENCE);
            Signal(number).end_process();
        }
    });
}

/// Elsewhere an interruption ends the process at once, and `--resume` mends the last line.
#[cfg(not(unix))]
pub fn defer() {}

pub fn received() -> Option<Signal> {
    Some(RECEIVED.load(Ordering::Relaxed)).filter(|&number| number != 0).map(|number| Signal(number as i32))
}
