//! The options, by name, so that new ones change no layout.

use std::ffi::{c_char, c_int};
use std::io::Write;
use std::mem::MaybeUninit;
use std::str::FromStr;
use std::time::Duration;

use latus_engine::{Settings, Solver};

use crate::arguments::{hand_over, present, text};
use crate::error::{Fault, guarded};

/// A set of options. Threads may solve with one at the same time, while nobody changes it.
#[derive(Default)]
pub struct LatusSolver {
    /// All but the log, which a `Settings` cannot lose again.
    settings: Settings,
    logs: bool,
    pub(crate) solver: Solver,
}

fn changed(own: &LatusSolver, name: &str, value: &str) -> Result<LatusSolver, Fault> {
    let settings = own.settings.clone();
    fn read<T: FromStr>(name: &str, value: &str, expected: &str) -> Result<T, Fault> {
        value.parse().map_err(|_| Fault::invalid(format!("the option {name} is `{value}`, and needs {expected}")))
    }
    let count = || read::<usize>(name, value, "a count");
    let switch = || match value {
        "1" | "0" => Ok(value == "1"),
        _ => read::<bool>(name, value, "true or false"),
    };
    let settings = match name {
        "method" => settings.method(read(name, value, "auto, witzgall or search")?),
        "time_limit" => match read::<f64>(name, value, "seconds or inf")? {
            seconds if seconds >= 0.0 => settings.time_limit(Duration::try_from_secs_f64(seconds).ok()),
            _ => return Err(Fault::invalid(format!("the option {name} is `{value}`, and needs seconds or inf"))),
        },
        "memory_limit" => settings.memory_limit(count()?.saturating_mul(1 << 20)),
        "threads" => settings.threads(count()?),
        "gap" => settings.gap(Some(read(name, value, "a number")?)),
        "absolute_gap" => settings.absolute_gap(Some(read(name, value, "a number")?)),
        "tolerance" => settings.tolerance(read(name, value, "a number or auto")?),
        "duals" => settings.duals(switch()?),
        "certify" => settings.certify(switch()?),
        "verify" => settings.verify(switch()?),
        "log" => settings,
        _ => return Err(Fault::invalid(format!("there is no option `{name}`"))),
    };
    let logs = if name == "log" { switch()? } else { own.logs };
    let to_stderr = |line: &str| _ = writeln!(std::io::stderr(), "{line}");
    let solver = Solver::new(if logs { settings.clone().log(to_stderr) } else { settings.clone() })?;
    Ok(LatusSolver { settings, logs, solver })
}

/// Makes a solver with the default options.
#[unsafe(no_mangle)]
pub extern "C" fn latus_solver_new(solver: Option<&mut MaybeUninit<Option<Box<LatusSolver>>>>) -> c_int {
    guarded(|| hand_over("solver", solver, || Ok(LatusSolver::default())))
}

#[unsafe(no_mangle)]
pub extern "C" fn latus_solver_free(solver: Option<Box<LatusSolver>>) {
    drop(solver);
}

/// Sets an option from text, as in `latus_solver_set(solver, "tolerance", "1e-9")`. The names are method, time_limit,
/// memory_limit, threads, gap, absolute_gap and tolerance, and duals, certify, verify and log, which take true or false.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn latus_solver_set(
    solver: Option<&mut LatusSolver>,
    name: *const c_char,
    value: *const c_char,
) -> c_int {
    guarded(|| {
        let own = present("solver", solver)?;
        // SAFETY: the caller gives two strings.
        let (name, value) = unsafe { (text("name", name)?, text("value", value)?) };
        *own = changed(own, name, value)?;
        Ok(())
    })
}
