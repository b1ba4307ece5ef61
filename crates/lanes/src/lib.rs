//! Vectors of doubles, and the choice of instructions for them.
//!
//! Kernels are plain Rust over fixed arrays, compiled once for each instruction set. Operations run in the order
//! written and are never fused, so every instruction set computes the same bits.
//!
//! This crate has no stability promise of its own: programs depend on `latus-engine`.

pub mod matrix;

use std::ops::{Add, Div, Mul, Sub};

use bytemuck::{Pod, Zeroable};

/// The doubles in a [`Vector`]: one register of AVX-512, two of AVX2, four of NEON.
pub const WIDTH: usize = 8;

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Vector(pub [f64; WIDTH]);

/// One number of each instance at hand.
///
/// As `f64` there is one instance, and a vector holds neighbouring entries of a row. As [`Vector`] there are [`WIDTH`]
/// instances side by side, and a vector holds the same entry of each. An entry sees the same operations either way.
pub trait Lanes:
    Pod + Default + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    const COUNT: usize;
    /// The entries of a row that share a vector.
    const PER_VECTOR: usize = WIDTH / Self::COUNT;

    fn from_fn(lane: impl FnMut(usize) -> f64) -> Self;
    fn lane(&self, lane: usize) -> f64;
    fn lane_mut(&mut self, lane: usize) -> &mut f64;
    /// The factor that multiplies every entry of a vector by `self`.
    fn spread(self) -> Vector;

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self::from_fn(|_| value)
    }

    #[inline(always)]
    fn map(self, function: impl Fn(f64) -> f64) -> Self {
        Self::from_fn(|lane| function(self.lane(lane)))
    }

    /// Whether a lane is not 0.
    #[inline(always)]
    fn any(self) -> bool {
        (0..Self::COUNT).fold(false, |any, lane| any | (self.lane(lane) != 0.0))
    }

    /// In each lane, `then` if `self < other`, and else `otherwise`.
    #[inline(always)]
    fn if_below(self, other: Self, then: Self, otherwise: Self) -> Self {
        Self::from_fn(|l| if self.lane(l) < other.lane(l) { then.lane(l) } else { otherwise.lane(l) })
    }

    /// NaN in `self` stays.
    #[inline(always)]
    fn at_least(self, other: Self) -> Self {
        self.if_below(other, other, self)
    }

    /// NaN in `self` stays.
    #[inline(always)]
    fn at_most(self, other: Self) -> Self {
        other.if_below(self, other, self)
    }

    /// The nearest integer from `lower` to `upper`.
    #[inline(always)]
    fn rounded_into(self, lower: Self, upper: Self) -> Self {
        self.map(f64::round_ties_even).at_least(lower).at_most(upper)
    }
}

impl Lanes for f64 {
    const COUNT: usize = 1;

    #[inline(always)]
    fn from_fn(mut lane: impl FnMut(usize) -> f64) -> f64 {
        lane(0)
    }

    #[inline(always)]
    fn lane(&self, _: usize) -> f64 {
        *self
    }

    #[inline(always)]
    fn lane_mut(&mut self, _: usize) -> &mut f64 {
        self
    }

    #[inline(always)]
    fn spread(self) -> Vector {
        Vector([self; WIDTH])
    }
}

impl Lanes for Vector {
    const COUNT: usize = WIDTH;

    #[inline(always)]
    fn from_fn(mut lane: impl FnMut(usize) -> f64) -> Vector {
        let mut lanes = [0.0; WIDTH];
        for l in 0..WIDTH {
            lanes[l] = lane(l);
        }
        Vector(lanes)
    }

    #[inline(always)]
    fn lane(&self, lane: usize) -> f64 {
        self.0[lane]
    }

    #[inline(always)]
    fn lane_mut(&mut self, lane: usize) -> &mut f64 {
        &mut self.0[lane]
    }

    #[inline(always)]
    fn spread(self) -> Vector {
        self
    }
}

/// In each lane, the entry that this lane's index names.
#[inline(always)]
pub fn pick<L: Lanes>(row: &[L], indices: &[u16; WIDTH]) -> L {
    L::from_fn(|lane| row[usize::from(indices[lane])].lane(lane))
}

/// Keeps the compiler from vectorising a loop whose steps are vectors already. It would turn them sideways, with gathers
/// and scatters that take several times as long.
#[inline(always)]
#[allow(unsafe_code)]
fn keep_whole() {
    // SAFETY: there is no instruction.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::asm!("", options(nomem, nostack, preserves_flags));
    }
}

macro_rules! arithmetic {
    ($($Op:ident $op:ident),*) => {$(
        impl $Op for Vector {
            type Output = Vector;
            #[inline(always)]
            fn $op(self, other: Vector) -> Vector {
                keep_whole();
                Vector::from_fn(|l| self.0[l].$op(other.0[l]))
            }
        }
    )*};
}
arithmetic!(Add add, Sub sub, Mul mul, Div div);

/// An instruction set that this CPU has.
#[derive(Clone, Copy, Debug)]
pub enum Instructions {
    /// Those of every CPU of the target, which on AArch64 include NEON.
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
}

impl Instructions {
    /// All that this CPU has, the widest last.
    pub fn available() -> impl Iterator<Item = Instructions> {
        #[cfg(target_arch = "x86_64")]
        let wider = [pulp::x86::V3::try_new().map(Self::Avx2), pulp::x86::V4::try_new().map(Self::Avx512)];
        #[cfg(not(target_arch = "x86_64"))]
        let wider: [Option<Instructions>; 0] = [];
        std::iter::once(Self::Portable).chain(wider.into_iter().flatten())
    }

    /// Runs `kernel`, which gains only as far as it is inlined.
    #[inline(always)]
    pub fn run<T>(self, kernel: impl FnOnce() -> T) -> T {
        match self {
            Self::Portable => apart(kernel),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(avx2) => avx2.vectorize(kernel),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(avx512) => avx512.vectorize(kernel),
        }
    }
}

impl Default for Instructions {
    fn default() -> Instructions {
        Self::available().last().unwrap_or(Self::Portable)
    }
}

/// Keeps the portable copy of a kernel out of callers that are themselves compiled for each instruction set.
#[inline(never)]
fn apart<T>(kernel: impl FnOnce() -> T) -> T {
    kernel()
}

/// Runs a block as a kernel, with the given instructions.
#[macro_export]
macro_rules! vectorised {
    ($instructions:expr, $kernel:block) => {
        $instructions.run(
            #[inline(always)]
            || $kernel,
        )
    };
}
