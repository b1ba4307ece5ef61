use latus_core::{Budget, Meter};

use super::Ldl;

#[test]
fn quasi_definite_systems_of_every_density_are_solved() {
    for seed in 0..120 {
        let mut random = fastrand::Rng::with_seed(seed);
        let size = random.usize(1..[8, 60, 170][seed as usize % 3]);
        let (positive, density) = (random.usize(..=size), [0.01, 0.04, 0.2, 1.0][seed as usize % 4]);
        let sign = |index: usize| if index < positive { 1.0 } else { -1.0 };
        let mut entries = Vec::new();
        for (i, j) in (0..size as u32).flat_map(|i| (0..i).map(move |j| (i, j))) {
            if random.f64() < density {
                entries.extend([(i, j), (j, i)].into_iter().skip(random.usize(..2)));
            }
        }
        let meter = &mut Meter::new(&Budget::UNLIMITED);
        let mut ldl = Ldl::new(size, &entries, meter).unwrap();
        for _ in 0..2 {
            let values = Vec::from_iter(entries.iter().map(|_| random.f64() - 0.5));
            let diagonal = Vec::from_iter((0..size).map(|j| sign(j) * (size as f64 + random.f64())));
            let mut signs_agree = true;
            let watch = |index, pivot: f64| {
                signs_agree &= pivot * sign(index) > 0.0;
                pivot
            };
            ldl.factor(&diagonal, &values, watch, meter).unwrap();
            let wanted = Vec::from_iter((0..size).map(|_| random.f64()));
            let mut side = Vec::from_iter(diagonal.iter().zip(&wanted).map(|(d, x)| d * x));
            for (&(i, j), value) in entries.iter().zip(&values) {
                side[i as usize] += value * wanted[j as usize];
                side[j as usize] += value * wanted[i as usize];
            }
            ldl.solve(&mut side);
            assert!(signs_agree && side.iter().zip(&wanted).all(|(x, y)| (x - y).abs() < 1e-12), "seed {seed}");
        }
    }
}

#[test]
fn an_arrow_takes_no_fill_and_a_small_memory_refuses_it() {
    let entries = Vec::from_iter((1..1000).map(|j| (0, j)));
    assert!(Ldl::new(1000, &entries, &mut Meter::new(&Budget::UNLIMITED)).unwrap().entries() < 2010);
    assert!(Ldl::new(1000, &entries, &mut Meter::new(&Budget { memory: 10_000, ..Budget::UNLIMITED })).is_err());
}

#[test]
fn a_dropped_pivot_leaves_the_factors_of_a_singular_matrix() {
    let meter = &mut Meter::new(&Budget::UNLIMITED);
    let mut ldl = Ldl::new(3, &[(0, 1), (0, 2), (1, 2)], meter).unwrap();
    // (x + 2y + z)² + 3z².
    ldl.factor(&[1.0, 4.0, 4.0], &[2.0, 1.0, 2.0], |_, pivot| pivot, meter).unwrap();
    let columns = Vec::from_iter(ldl.columns().map(|column| (column.pivot, Vec::from_iter(column.entries()))));
    assert_eq!(columns, [(1.0, vec![(1, 2.0), (2, 1.0)]), (0.0, vec![(2, 0.0)]), (3.0, vec![])]);
}
