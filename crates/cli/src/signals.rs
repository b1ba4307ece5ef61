//! Ctrl-C, SIGTERM and a hang-up, held back until the outputs are in order. A signal that is ignored stays ignored.

use std::sync::atomic::{AtomicI32, Ordering};

use latus_engine::Cancel;

/// The signal's number, or 0.
static RECEIVED: AtomicI32 = AtomicI32::new(0);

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

pub fn received() -> Option<Signal> {
    Some(RECEIVED.load(Ordering::Relaxed)).filter(|&number| number != 0).map(Signal)
}

/// From now on the signals are only noted, for [`received`] to report, and set this switch. It starts no thread, which
/// would be a good part of a short run.
#[cfg(unix)]
#[allow(unsafe_code, reason = "no safe interface runs code in a handler")]
pub fn defer(cancel: Option<Cancel>) {
    use signal_hook::consts::{SIGALRM, SIGXFSZ};
    use signal_hook::low_level::{emulate_default_handler, register};

    /// After this long a run that has not answered a signal is stuck, on a full pipe say, and ends as it is.
    const PATIENCE_SECONDS: u32 = 3;
    for number in endings() {
        let cancel = cancel.clone();
        let note = move || {
            if RECEIVED.swap(number, Ordering::Relaxed) == 0 {
                // SAFETY: the call only sets a timer.
                unsafe { libc::alarm(PATIENCE_SECONDS) };
            }
            cancel.iter().for_each(Cancel::cancel);
        };
        // SAFETY: a handler may store atomics and call `alarm`.
        _ = unsafe { register(number, note) };
    }
    let is_alarm_ignored = is_ignored(SIGALRM);
    let end = move || match received() {
        Some(Signal(number)) => _ = emulate_default_handler(number),
        None if is_alarm_ignored => {}
        None => _ = emulate_default_handler(SIGALRM),
    };
    // SAFETY: `emulate_default_handler` is made for use in a handler.
    _ = unsafe { register(SIGALRM, end) };
    // SAFETY: it does nothing. With this signal caught, a write past `ulimit -f` fails like one to a full disk.
    _ = unsafe { register(SIGXFSZ, || ()) };
}

/// From now on a signal has another thread call `last_act`, and end the process while it holds what that returns.
#[cfg(unix)]
pub fn before_ending<T: 'static>(last_act: fn() -> T) {
    use signal_hook::consts::SIGXFSZ;

    let Ok(mut signals) = signal_hook::iterator::Signals::new(endings().chain([SIGXFSZ])) else { return };
    _ = std::thread::Builder::new().spawn(move || {
        if let Some(number) = signals.forever().find(|&number| number != SIGXFSZ) {
            let _held = last_act();
            Signal(number).end_process();
        }
    });
}

/// Elsewhere an interruption ends the process at once, and `--resume` mends the last line.
#[cfg(not(unix))]
pub fn defer(_: Option<Cancel>) {}

#[cfg(not(unix))]
pub fn before_ending<T: 'static>(_: fn() -> T) {}

#[cfg(unix)]
fn endings() -> impl Iterator<Item = i32> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

    [SIGHUP, SIGINT, SIGTERM].into_iter().filter(|&number| !is_ignored(number))
}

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
