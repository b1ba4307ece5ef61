//! Ctrl-C, SIGTERM and a hang-up, held back until the outputs are in order. A signal that is ignored stays ignored.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

/// After this long a run that has not answered a signal is stuck, on a full pipe say, and ends as it is.
const PATIENCE: Duration = Duration::from_secs(3);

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

/// From now on the signals are only noted, for [`received`] to report.
pub fn defer() {
    before_ending(|| std::thread::sleep(PATIENCE));
}

pub fn received() -> Option<Signal> {
    Some(RECEIVED.load(Ordering::Relaxed)).filter(|&number| number != 0).map(|number| Signal(number as i32))
}

/// From now on a signal has another thread call `last_act`, and end the process while it holds what that returns.
#[cfg(unix)]
pub fn before_ending<T: 'static>(last_act: fn() -> T) {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};

    let endings: Vec<i32> = [SIGHUP, SIGINT, SIGTERM].into_iter().filter(|&number| !is_ignored(number)).collect();
    // With SIGXFSZ caught, a write past `ulimit -f` fails like one to a full disk.
    let Ok(mut signals) = signal_hook::iterator::Signals::new(endings.iter().chain(&[SIGXFSZ])) else { return };
    for number in endings {
        _ = signal_hook::flag::register_usize(number, RECEIVED.clone(), number as usize);
    }
    _ = std::thread::Builder::new().spawn(move || {
        if let Some(number) = signals.forever().find(|&number| number != SIGXFSZ) {
            let _held = last_act();
            Signal(number).end_process();
        }
    });
}

/// Elsewhere an interruption ends the process at once, and `--resume` mends the last line.
#[cfg(not(unix))]
pub fn before_ending<T: 'static>(_: fn() -> T) {}

/// As it is for a background job of a script, or under `nohup`.
#[cfg(unix)]
#[allow(unsafe_code, reason = "no safe interface tells a signal's disposition")]
fn is_ignored(signal: i32) -> bool {
    // SAFETY: all zeros is a valid `sigaction`, and with no new action the call only writes the current one into it.
    unsafe {
        let mut current: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut current) == 0 && current.sa_sigaction == libc::SIG_IGN
    }
}
