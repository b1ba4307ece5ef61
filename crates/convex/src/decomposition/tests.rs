use super::*;

/// Deterministic numbers from 0 to 1.
fn draws(mut state: u64) -> impl FnMut() -> f64 {
    move || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 11) as f64 / (1_u64 << 53) as f64
    }
}

/// Minimises `Σ (dⱼ·xⱼ² + fⱼ·uⱼ)` with `Σ xⱼ = demand` and `0 ≤ xⱼ ≤ uⱼ`. Column j is xⱼ, and column n + j is uⱼ.
fn plants(squares: &[f64], fixed: &[f64], demand: f64) -> Decomposition {
    let n = squares.len();
    let (costs, squares) = ([&vec![0.0; n], fixed].concat(), [squares, &vec![0.0; n]].concat());
    let hessian = Vec::from_iter(squares.iter().enumerate().map(|(j, square)| vec![(j, 2.0 * square)]));
    let member = |j| Member { column: j, switch: n + j, is_on_at_one: true, rest: 0.0, range: [0.0, 1.0] };
    let mut solver = Decomposition::new(&costs, &hessian, &squares, (0..n).map(member).collect(), Vec::new());
    (0..2 * n).for_each(|j| solver.set_bounds(j, 0.0, 1.0));
    solver.add_row(&Vec::from_iter((0..n).map(|j| (j, 1.0))), demand, demand);
    solver
}

#[test]
fn the_bound_is_the_greatest_that_any_price_gives() {
    for seed in 0..200 {
        let (mut draw, scale) = (draws(seed), 10_f64.powi(seed as i32 % 9 - 6));
        let n = 2 + seed as usize % 30;
        let [squares, fixed] = [(); 2].map(|()| Vec::from_iter((0..n).map(|_| scale * (0.01 + draw()))));
        let demand = n as f64 * (0.05 + 0.9 * draw());
        let bound_at = |price: f64| {
            let best = |(square, fixed): (&f64, &f64)| {
                let x = (price / (2.0 * square)).min(1.0);
                (fixed + x * (square * x - price)).min(0.0)
            };
            price * demand + squares.iter().zip(&fixed).map(best).sum::<f64>()
        };
        let [mut low, mut high] = [0.0, 10.0 * scale];
        for _ in 0..200 {
            let [left, right] = [(2.0 * low + high) / 3.0, (low + 2.0 * high) / 3.0];
            if bound_at(left) < bound_at(right) { low = left } else { high = right }
        }
        let mut solver = plants(&squares, &fixed, demand);
        assert_eq!(solver.solve(f64::INFINITY, usize::MAX), Ending::Optimal, "seed {seed}");
        let (found, best) = (solver.objective(), bound_at(low));
        assert!((found - best).abs() < 2.0 * ROUGH * scale, "seed {seed}: {found} for {best}");
        assert!((found - bound_at(-solver.multipliers()[0])).abs() < 1e-9 * scale, "seed {seed}");
    }
}

#[test]
fn a_demand_beyond_all_plants_has_no_point() {
    let mut solver = plants(&[1.0, 2.0], &[1.0, 0.5], 2.5);
    assert_eq!(solver.solve(f64::INFINITY, usize::MAX), Ending::Infeasible);
    assert!(solver.farkas()[0] < 0.0);
}
