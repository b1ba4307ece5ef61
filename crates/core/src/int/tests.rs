//! Every operation against `BigInt`.

use fastrand::Rng;
use num_traits::{FromPrimitive, Signed, ToPrimitive, Zero};

use super::*;

fn assert_agree(a: &BigInt, b: &BigInt, shift: u32) {
    let (x, y) = (Int::from(a.clone()), Int::from(b.clone()));
    let expected = [a + b, a - b, a * b, -a].map(Int::from);
    assert_eq!([&x + &y, &x - &y, &x * &y, -&x], expected, "{a} {b}");
    assert_eq!([x.clone() + &y, x.clone() - &y, x.clone() * &y, -x.clone()], expected, "{a} {b}");
    let expected = [a.gcd(b), a >> shift, a << shift, a.pow(shift % 4)].map(Int::from);
    let distance = i64::from(shift);
    assert_eq!([x.gcd(&y), x.shifted(-distance), x.shifted(distance), x.pow(shift % 4)], expected, "{a} {b} {shift}");
    assert_eq!((x.cmp(&y), x.bits(), x.to_i128(), x.to_string()), (a.cmp(b), a.bits(), a.to_i128(), a.to_string()));
    // Text is parsed to the nearest float.
    assert_eq!(x.to_f64(), a.to_string().parse::<f64>().unwrap(), "{a}");
    assert_eq!(Int::from_f64(x.to_f64()), BigInt::from_f64(x.to_f64()).map(Int::from));
    if !y.is_zero() {
        let expected = [a.div_floor(b), a.div_ceil(b), a.lcm(b)].map(Int::from);
        assert_eq!([x.div_floor(&y), x.div_ceil(&y), x.lcm(&y)], expected, "{a} {b}");
        assert_eq!(x.div_exact(&y), (a % b).is_zero().then(|| Int::from(a / b)), "{a} {b}");
        let mut multiple = &x * y.abs();
        multiple.divide_exactly(&y.abs());
        assert_eq!(multiple, x, "{a} {b}");
    }
    let mut sum = x.clone();
    sum.add_product(&x, &y);
    assert_eq!(sum.to_big(), a + a * b);
    assert_eq!(Int::sum_of_products([(&x, &x), (&x, &y), (&x, &x), (&y, &y)]).to_big(), 2 * a * a + a * b + b * b);
    let word = Int::from(i64::MIN + i64::from(shift));
    assert_eq!(Int::sum_of_products([(&word, &x), (&y, &word), (&word, &word)]), (&x + &y + &word) * &word);
    assert_eq!(Int::compare_products(&x, &x, &y, &word), (a * a).cmp(&(b * word.to_big())));
    for change in [-1, 0, 1] {
        assert_eq!(Int::compare_products(&x, &y, &(&y + Int::from(change)), &x), (a * b).cmp(&((b + change) * a)));
    }
    for base in [3, (1 << 58) - 27, (1 << 63) + 1] {
        let mut digits = Vec::new();
        x.balanced_digits(base, |digit| digits.push(digit));
        assert!(digits.iter().all(|digit| digit.unsigned_abs() <= base / 2));
        assert_eq!(digits.iter().rev().fold(BigInt::ZERO, |high, digit| high * base + digit), *a);
        assert_eq!(Int::from_balanced_digits(&digits, base), x);
    }
}

/// Up to `most` words, many of them at the edges where carries and estimates go wrong.
fn long(random: &mut Rng, most: usize) -> BigInt {
    let kinds = if random.bool() { 1 } else { 8 };
    let magnitude = (0..random.usize(..=most)).fold(BigInt::ZERO, |high, _| {
        let any = random.u64(..);
        (high << 64) + [any, 0, 1, u64::MAX, u64::MAX, 1 << 63, (1 << 63) - 1, any >> (any % 64)][random.usize(..kinds)]
    });
    if random.bool() { magnitude } else { -magnitude }
}

#[test]
fn agrees_with_bigint_around_the_word_size() {
    let centres = [0, 1 << 3, 1 << 32, 1 << 63, 1 << 64, 1 << 100, 1 << 127].map(|c: u128| BigInt::from(c));
    let values: Vec<BigInt> = centres.iter().flat_map(|c| (-2..=2).flat_map(move |d| [c + d, -c - d])).collect();
    for (a, b) in values.iter().flat_map(|a| values.iter().map(move |b| (a, b))) {
        [1, 40, 64].into_iter().for_each(|shift| assert_agree(a, b, shift));
    }
}

#[test]
fn agrees_with_bigint_on_long_numbers() {
    let random = &mut Rng::with_seed(1);
    for (rounds, most) in [(20_000, 3), (3000, 9), (12, 300)] {
        for _ in 0..rounds {
            let (a, b, common) = (long(random, most), long(random, most), long(random, most / 2));
            assert_agree(&a, &b, random.u32(..200));
            assert_agree(&(&a * &common), &(&b * &common), random.u32(..200));
            assert_agree(&(&a * &b - random.u8(..2)), &b, random.u32(..200));
        }
    }
}

#[test]
fn a_short_fraction_is_found_from_its_residue() {
    let random = &mut Rng::with_seed(2);
    for _ in 0..2000 {
        let (numerator, denominator) = (long(random, 6), long(random, 6).abs() + 1u8);
        let margin = Int::LEAST_MARGIN + random.u64(..50);
        let modulus = BigInt::from(1_000_003).pow((numerator.bits() + denominator.bits() + margin) as u32 / 19 + 1);
        let residue = Int::from(&numerator * denominator.modinv(&modulus).unwrap() % &modulus);
        let common = numerator.gcd(&denominator);
        let expected = (Int::from(numerator.abs() / &common), Int::from(denominator / common));
        assert_eq!(residue.short_fraction(&modulus.into(), margin, u64::MAX), Some(expected));
    }
    let residue = Int::from(3).pow(400);
    assert_eq!(residue.short_fraction(&Int::from(7).pow(226), Int::LEAST_MARGIN, u64::MAX), None);
}
