//! The loops over machine words, written once and compiled for each instruction set.
//!
//! Arithmetic here wraps. The caller has proved that every result fits, and a result that fits is right modulo 2⁶⁴
//! whatever the sums on the way to it do. A row is 4 words long or a multiple of 8, so no loop has a remainder.
//!
//! The only vector operation is `row += factor · other`, which is a few intrinsics for each instruction set. `multiversion`
//! would hide the choice from the tests and benchmarks, which have to run every kernel on one machine.

#![allow(unsafe_code)]

use super::grid::{Parabola, Parts};

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kernel(Level);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Level {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(x86::Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(x86::Avx512),
}

impl Kernel {
    pub const PORTABLE: Kernel = Kernel(Level::Portable);

    /// Fastest first; the last is [`Kernel::PORTABLE`].
    pub fn available() -> impl Iterator<Item = Kernel> {
        #[cfg(target_arch = "x86_64")]
        let vector = [x86::Avx512::detect().map(Level::Avx512), x86::Avx2::detect().map(Level::Avx2)];
        #[cfg(not(target_arch = "x86_64"))]
        let vector = [None];
        vector.into_iter().flatten().chain([Level::Portable]).map(Kernel)
    }

    #[inline]
    pub fn fastest() -> Kernel {
        static FASTEST: std::sync::OnceLock<Kernel> = std::sync::OnceLock::new();
        *FASTEST.get_or_init(|| Kernel::available().next().unwrap_or(Kernel::PORTABLE))
    }

    pub fn name(self) -> &'static str {
        match self.0 {
            Level::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Level::Avx2(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            Level::Avx512(_) => "avx512",
        }
    }

    #[inline(always)]
    pub(super) fn run<J: Job>(self, job: J) -> J::Output {
        match self.0 {
            Level::Portable => job.run(Portable),
            #[cfg(target_arch = "x86_64")]
            Level::Avx2(lanes) => lanes.run(job),
            #[cfg(target_arch = "x86_64")]
            Level::Avx512(lanes) => lanes.run(job),
        }
    }
}

/// A loop to compile for each instruction set. `run` must be `#[inline(always)]` to take on its caller's features.
pub(super) trait Job {
    type Output;
    fn run(self, lanes: impl Lanes) -> Self::Output;
}

pub(super) trait Lanes: Copy {
    /// `row += factor · other`. `halves` promises that `factor` and all of `other` fit in 32 bits.
    fn add_multiple(self, row: &mut [i64], other: &[i64], factor: i64, halves: bool);
}

#[derive(Clone, Copy)]
struct Portable;

impl Lanes for Portable {
    #[inline(always)]
    fn add_multiple(self, row: &mut [i64], other: &[i64], factor: i64, _: bool) {
        row.iter_mut().zip(other).for_each(|(entry, a)| *entry = entry.wrapping_add(factor.wrapping_mul(*a)));
    }
}

#[inline(always)]
pub(super) fn is_half(magnitude: u64) -> bool {
    magnitude <= i32::MAX as u64
}

/// In words. The `beyond the caches` benchmark chose it.
const LONG_ROW: usize = 2048;

/// Step 4: `row += row[column] · cut` for each row. Gives a bound on the magnitudes in the pivot column.
pub(super) struct Pivot<'a> {
    pub rows: &'a mut [i64],
    /// As long as a row, and 0 in the pivot column.
    pub cut: &'a [i64],
    pub cut_bound: u64,
    pub column: usize,
}

impl Job for Pivot<'_> {
    type Output = u64;

    #[inline(always)]
    fn run(self, lanes: impl Lanes) -> u64 {
        let mut column_bound = 0;
        let (mut rest, stride) = (self.rows, self.cut.len());
        // A long cut and a row would push each other out of the first cache, so four rows share each piece of it.
        while stride >= LONG_ROW && rest.len() >= 4 * stride {
            let group;
            (group, rest) = rest.split_at_mut(4 * stride);
            let factors = [0, 1, 2, 3].map(|k| group[k * stride + self.column]);
            column_bound = factors.iter().fold(column_bound, |bound, factor| bound | factor.unsigned_abs());
            let (pieces, halves) = (group.as_chunks_mut::<8>().0, is_half(column_bound | self.cut_bound));
            for (j, piece) in self.cut.as_chunks::<8>().0.iter().enumerate().filter(|_| factors != [0; 4]) {
                for k in 0..4 {
                    lanes.add_multiple(&mut pieces[k * stride / 8 + j], piece, factors[k], halves);
                }
            }
        }
        while let Some((row, after)) = rest.split_at_mut_checked(stride) {
            let factor = row[self.column];
            if factor != 0 {
                column_bound |= factor.unsigned_abs();
                lanes.add_multiple(row, self.cut, factor, is_half(column_bound | self.cut_bound));
            }
            rest = after;
        }
        column_bound
    }
}

/// Step 5: moves the constant c of each square into the linear part of its constraint.
pub(super) struct Restore<'a> {
    pub cells: &'a mut [i64],
    pub stride: usize,
    pub weights: &'a [i64],
    pub parabolas: &'a [Parabola],
    /// Whether the entries of the squares and each `2·b·c` fit in 32 bits.
    pub halves: bool,
}

impl Job for Restore<'_> {
    type Output = ();

    #[inline(always)]
    fn run(self, lanes: impl Lanes) {
        for parabola in self.parabolas {
            let (linear, mut rest) = self.cells[parabola.row * self.stride..].split_at_mut(self.stride);
            for weight in &self.weights[parabola.squares()] {
                let square;
                (square, rest) = rest.split_at_mut(self.stride);
                let constant = std::mem::take(&mut square[0]);
                if constant != 0 {
                    let weighted = weight.wrapping_mul(constant);
                    lanes.add_multiple(linear, square, weighted.wrapping_mul(-2), self.halves);
                    linear[0] = linear[0].wrapping_sub(weighted.wrapping_mul(constant));
                }
            }
        }
    }
}

/// Steps 4 and 5 in one pass, for rows of `N` words and factors that all fit in 32 bits. Gives a new bound on the
/// magnitudes. A row stays in registers, and no branch depends on the entries.
pub(super) struct ShortStep<'a, const N: usize> {
    pub parts: Parts<'a, i64>,
    pub parabolas: &'a [Parabola],
    pub column: usize,
}

impl<const N: usize> Job for ShortStep<'_, N> {
    type Output = u64;

    #[inline(always)]
    fn run(self, lanes: impl Lanes) -> u64 {
        let Parts { cells, cut, weights } = self.parts;
        let (rows, cut, column) = (cells.as_chunks_mut::<N>().0, cut.as_chunks::<N>().0[0], self.column % N);
        for row in rows.iter_mut() {
            let factor = row[column];
            lanes.add_multiple(row, &cut, factor, true);
        }
        for parabola in self.parabolas {
            let (mut linear, mut surplus) = (rows[parabola.row], 0i64);
            for (square, weight) in rows[parabola.squares()].iter_mut().zip(&weights[parabola.squares()]) {
                let weighted = weight.wrapping_mul(square[0]);
                // This takes 2·b·c² from column 0, which is b·c² too much.
                lanes.add_multiple(&mut linear, square, weighted.wrapping_mul(-2), true);
                surplus = surplus.wrapping_add(weighted.wrapping_mul(std::mem::take(&mut square[0])));
            }
            rows[parabola.row] = linear;
            rows[parabola.row][0] = rows[parabola.row][0].wrapping_add(surplus);
        }
        Magnitude(cells).run(lanes)
    }
}

/// A bound on the magnitudes, less than twice the largest.
pub(super) struct Magnitude<'a>(pub &'a [i64]);

impl Job for Magnitude<'_> {
    type Output = u64;

    #[inline(always)]
    fn run(self, _: impl Lanes) -> u64 {
        let mut bound = 0;
        for entry in self.0 {
            bound |= entry.unsigned_abs();
        }
        bound
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::{Job, Lanes};

    /// Proof that the processor has AVX2: only `detect` makes one.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct Avx2(());

    impl Avx2 {
        pub fn detect() -> Option<Avx2> {
            is_x86_feature_detected!("avx2").then_some(Avx2(()))
        }

        #[inline(always)]
        pub fn run<J: Job>(self, job: J) -> J::Output {
            #[target_feature(enable = "avx2")]
            fn enabled<J: Job>(lanes: Avx2, job: J) -> J::Output {
                job.run(lanes)
            }
            // SAFETY: `self` proves the feature.
            unsafe { enabled(self, job) }
        }
    }

    impl Lanes for Avx2 {
        #[inline(always)]
        fn add_multiple(self, row: &mut [i64], other: &[i64], factor: i64, halves: bool) {
            for (row, other) in row.as_chunks_mut::<4>().0.iter_mut().zip(other.as_chunks::<4>().0) {
                // SAFETY: `self` proves the feature, and each unaligned access covers exactly one array of four words.
                unsafe {
                    let (a, f) = (_mm256_loadu_si256(other.as_ptr().cast()), _mm256_set1_epi64x(factor));
                    let product = if halves {
                        _mm256_mul_epi32(a, f)
                    } else {
                        // AVX2 has no 64-bit product, so it is put together from three of 32 bits.
                        let high_low = _mm256_mul_epu32(_mm256_srli_epi64::<32>(a), f);
                        let low_high = _mm256_mul_epu32(a, _mm256_srli_epi64::<32>(f));
                        let crossed = _mm256_slli_epi64::<32>(_mm256_add_epi64(high_low, low_high));
                        _mm256_add_epi64(_mm256_mul_epu32(a, f), crossed)
                    };
                    let sum = _mm256_add_epi64(_mm256_loadu_si256(row.as_ptr().cast()), product);
                    _mm256_storeu_si256(row.as_mut_ptr().cast(), sum);
                }
            }
        }
    }

    /// Proof that the processor has AVX-512 F, DQ and VL: only `detect` makes one.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct Avx512(());

    impl Avx512 {
        pub fn detect() -> Option<Avx512> {
            let present = is_x86_feature_detected!("avx512f")
                && is_x86_feature_detected!("avx512dq")
                && is_x86_feature_detected!("avx512vl");
            present.then_some(Avx512(()))
        }

        #[inline(always)]
        pub fn run<J: Job>(self, job: J) -> J::Output {
            #[target_feature(enable = "avx512f,avx512dq,avx512vl")]
            fn enabled<J: Job>(lanes: Avx512, job: J) -> J::Output {
                job.run(lanes)
            }
            // SAFETY: `self` proves the features.
            unsafe { enabled(self, job) }
        }
    }

    impl Lanes for Avx512 {
        #[inline(always)]
        fn add_multiple(self, row: &mut [i64], other: &[i64], factor: i64, _: bool) {
            if row.len() == 4 && other.len() == 4 {
                // SAFETY: `self` proves the features, and both slices hold the four words of each unaligned access.
                unsafe {
                    let a = _mm256_loadu_si256(other.as_ptr().cast());
                    let product = _mm256_mullo_epi64(a, _mm256_set1_epi64x(factor));
                    let sum = _mm256_add_epi64(_mm256_loadu_si256(row.as_ptr().cast()), product);
                    _mm256_storeu_si256(row.as_mut_ptr().cast(), sum);
                }
                return;
            }
            for (row, other) in row.as_chunks_mut::<8>().0.iter_mut().zip(other.as_chunks::<8>().0) {
                // SAFETY: `self` proves the features, and each unaligned access covers exactly one array of eight words.
                unsafe {
                    let a = _mm512_loadu_si512(other.as_ptr().cast());
                    let product = _mm512_mullo_epi64(a, _mm512_set1_epi64(factor));
                    let sum = _mm512_add_epi64(_mm512_loadu_si512(row.as_ptr().cast()), product);
                    _mm512_storeu_si512(row.as_mut_ptr().cast(), sum);
                }
            }
        }
    }
}
