//! The terms of tied variables, which count with their switch: at each of its values, by their least over that range.

use super::{Lagrangian, add};
use crate::rigorous::{Domain, Image, TINY, error_rate, power_below};

/// How a variable's terms are counted.
#[derive(Clone, Copy)]
pub enum Counted {
    Alone,
    WithSwitch,
    /// With those of its tied variables. At 0 and at 1, these add up to a sum with its size.
    AsSwitch([[f64; 2]; 2]),
}

impl Lagrangian {
    pub(super) fn gather_ties(&mut self, image: &Image, domain: &Domain) {
        self.counted.clear();
        self.counted.resize(image.variables(), Counted::Alone);
        for tie in &image.ties {
            let mut sums = if let Counted::AsSwitch(sums) = self.counted[tie.switch] { sums } else { [[0.0; 2]; 2] };
            let [lower, upper] = domain.bounds()[tie.switch];
            for value in lower as usize..=upper as usize {
                // There the terms are exactly 0.
                if tie.ranges[value] != [0.0; 2] || self.point[tie.variable] != 0.0 {
                    add(&mut sums[value], self.least_over(image, tie.variable, tie.ranges[value]));
                }
            }
            (self.counted[tie.variable], self.counted[tie.switch]) = (Counted::WithSwitch, Counted::AsSwitch(sums));
        }
    }

    /// At most the least value of all terms that count with variable j, within bounds that the last evaluation allowed.
    #[inline]
    pub(super) fn least_of(&self, image: &Image, j: usize, range: [f64; 2]) -> f64 {
        match self.counted.get(j) {
            None | Some(Counted::Alone) => self.least_over(image, j, range),
            Some(Counted::WithSwitch) => 0.0,
            Some(Counted::AsSwitch(sums)) => {
                let [first, last] = range.map(|value| {
                    let mut sum = sums[value as usize];
                    add(&mut sum, self.least_over(image, j, [value; 2]));
                    sum[0] - error_rate(image.ties.len()) * sum[1]
                });
                if first.is_nan() || first < last { first } else { last }
            }
        }
    }

    /// Chooses the power of two to which the proof rounds each tie's least values, and returns the most that it loses so.
    pub(super) fn choose_grain(&mut self, image: &Image, size: f64) -> f64 {
        let count = image.ties.len() as f64;
        let most = (size * f64::EPSILON / count).clamp(TINY, 1.0 / TINY);
        self.grain = power_below(most);
        count * self.grain
    }
}
