//! The checker against damaged proofs. Whatever it accepts, enumeration has to confirm.

use std::collections::BTreeMap;

use fastrand::Rng;
use latus_bench::crosscheck::{Solvers, beats, solve};
use latus_bench::small::{Small, unboxed};
use latus_core::{Budget, Int, Point, Problem, Rational, Relation};
use latus_verify::{Claim, Failure};

use crate::support::read;

fn verify(problem: &Problem, proof: &[u8]) -> Result<Claim, Failure> {
    latus_verify::verify(problem, proof, &Budget { memory: 64 << 20, ..Budget::UNLIMITED })
}

fn is_true(claim: &Claim, problem: &Problem, all: &[Point]) -> bool {
    match (claim, all.first()) {
        (Claim::Optimal(value), Some(best)) => *value == best.objective,
        (Claim::Bound(value), Some(best)) => !beats(problem, &best.objective, value),
        (Claim::Infeasible | Claim::Bound(_), None) => true,
        _ => false,
    }
}

/// A proof as lines of words.
#[derive(Clone)]
struct Text(Vec<Vec<String>>);

impl Text {
    fn of(solvers: &Solvers, problem: &Problem) -> Text {
        let proof = String::from_utf8(solve(&solvers.search, problem).unwrap().proof.unwrap()).unwrap();
        Text(proof.lines().map(|line| line.split(' ').map(String::from).collect()).collect())
    }

    fn bytes(&self) -> Vec<u8> {
        self.0.iter().flat_map(|line| (line.join(" ") + "\n").into_bytes()).collect()
    }

    /// Claims that this point is optimal, by the same steps.
    fn claiming(&self, point: &Point) -> Text {
        let claim = ["claim", "optimal", &point.objective.to_string()].map(String::from).into();
        let values = ["point".to_owned()].into_iter().chain(point.values.iter().map(Int::to_string)).collect();
        let steps = self.0.iter().skip_while(|line| line[0] != "nodes").cloned();
        Text([claim, values].into_iter().chain(steps).collect())
    }

    /// One of the words that `fits` accepts with its line's keyword.
    fn word(&mut self, random: &mut Rng, fits: impl Fn(&str, &str) -> bool) -> Option<&mut String> {
        let lines = self.0.iter_mut().filter_map(|line| line.split_first_mut());
        let words =
            lines.flat_map(|(keyword, rest)| rest.iter_mut().filter(|word| fits(keyword, word)).collect::<Vec<_>>());
        random.choice(words.collect::<Vec<_>>())
    }

    fn line(&self, random: &mut Rng, keywords: &[&str]) -> Option<usize> {
        random.choice(Vec::from_iter((0..self.0.len()).filter(|&i| keywords.contains(&&*self.0[i][0]))))
    }
}

/// Replaces the integer that starts the text.
fn edit(text: &str, change: impl FnOnce(Int) -> Int) -> String {
    let end = text.find(|c: char| c != '-' && !c.is_ascii_digit()).unwrap_or(text.len());
    format!("{}{}", change(text[..end].parse().unwrap()), &text[end..])
}

/// It returns `None` if the proof has no step for it.
type Mutation = fn(&mut Text, &mut Rng) -> Option<()>;

const MUTATIONS: [(&str, Mutation); 7] = [
    ("change a multiplier", |text, random| {
        let word = text.word(random, |_, word| word.contains('*'))?;
        *word = edit(word, |weight| weight * Int::from([-1, 0, 2, 1000][random.usize(..4)]));
        Some(())
    }),
    ("drop a branch", |text, random| {
        let split = text.line(random, &["split", "part"])?;
        let is_closer = |line: &Vec<String>| ["empty", "leaf", "enumerate"].contains(&&*line[0]);
        let mut open = 0;
        let length = text.0[split..].iter().position(|line| {
            open += i32::from(line[0] == "split" || line[0] == "part") - i32::from(is_closer(line));
            open == 0
        })?;
        text.0.drain(split..=split + length);
        Some(())
    }),
    ("shrink a radius", |text, random| {
        // The ellipsoid's radius rests on the level and on the slacks.
        let line = text.line(random, &["weaken"])?;
        let growth = Int::from(10).pow(random.u32(..12));
        text.0[line][2] = edit(&text.0[line][2], |constant| constant + growth);
        Some(())
    }),
    ("tighten a bound or a slack", |text, random| {
        let word = text.word(random, |keyword, word| ["bound", "enclose"].contains(&keyword) && word.contains('='))?;
        let (name, value) = word.split_once('=')?;
        let tighter = |value: Int| match &name[..1] {
            "l" => value + Int::ONE,
            "u" => value - Int::ONE,
            _ => value.shifted(-2),
        };
        *word = format!("{name}={}", edit(value, tighter));
        Some(())
    }),
    ("use a basis that is not unimodular", |text, random| {
        let line = text.line(random, &["enumerate", "basis"])?;
        for entry in text.0[line].iter_mut().rev().take_while(|word| *word != ":") {
            let (variable, value) = entry.split_once('=')?;
            *entry = format!("{variable}={}", edit(value, |value| value.shifted(1)));
        }
        Some(())
    }),
    ("drop a step", |text, random| {
        text.0.remove(random.usize(1..text.0.len()));
        Some(())
    }),
    ("name another fact", |text, random| {
        let word = text.word(random, |_, word| word.contains('f') && word != "infeasible")?;
        let (before, number) = word.split_once('f')?;
        *word = format!("{before}f{}", edit(number, |number| (number + Int::from(random.i32(-2..=2))).abs()));
        Some(())
    }),
];

/// A linear problem with more rows than variables, which the search solves by branching.
fn covering(seed: u64) -> Small {
    let mut random = Rng::with_seed(seed);
    let mut cells = |least, most| [(); 4].map(|()| random.i32(least..=most).to_string()).join(",");
    let rows: String = (0..6).map(|row| format!(">=,{},{}\n", 25 + row, cells(1, 9))).collect();
    let problem = read(&format!("kind,rhs,a,b,c,d\nmin,,{}\n{rows}upper,,4,4,4,4\n", cells(10, 19)));
    Small::boxed(problem, vec![0; 4], vec![4; 4])
}

/// A mutation alone leaves the claim true. So each is also tried on a false claim, which it might help to get through.
#[test]
fn no_mutation_gets_a_false_claim_accepted() {
    let solvers = Solvers::default();
    let mut rejected: BTreeMap<&str, [u32; 2]> = BTreeMap::new();
    for seed in 0..2600 {
        let (small, random) = (if seed < 2500 { Small::new(seed) } else { covering(seed) }, &mut Rng::with_seed(seed));
        let (problem, all, honest) = (&small.problem, small.enumerate(), Text::of(&solvers, &small.problem));
        let worse = all.iter().find(|point| point.objective != all[0].objective).map(|point| honest.claiming(point));
        for (name, mutate) in MUTATIONS {
            for (is_false, mut text) in
                [(false, honest.clone())].into_iter().chain(worse.clone().map(|text| (true, text)))
            {
                if mutate(&mut text, random).is_none() {
                    continue;
                }
                match verify(problem, &text.bytes()) {
                    Ok(claim) => assert!(is_true(&claim, problem, &all), "seed {seed}, {name}: accepted {claim:?}"),
                    Err(_) => rejected.entry(name).or_default()[usize::from(is_false)] += 1,
                }
            }
        }
    }
    for (name, _) in MUTATIONS {
        assert!(
            rejected.get(name).is_some_and(|counts| counts.iter().all(|&count| count >= 10)),
            "{name}: {rejected:?}"
        );
    }
}

#[test]
fn a_better_value_and_a_worse_point_are_rejected() {
    let (solvers, mut tried) = (Solvers::default(), 0);
    for seed in 0..1000 {
        let small = Small::new(seed);
        let (problem, all, honest) = (&small.problem, small.enumerate(), Text::of(&solvers, &small.problem));
        let Some(worse) = all.iter().find(|point| point.objective != all[0].objective) else { continue };
        let better = &all[0].objective + (&all[0].objective - &worse.objective);
        let false_points = [
            worse.clone(),
            Point { objective: better, ..all[0].clone() },
            Point { objective: all[0].objective.clone(), ..worse.clone() },
        ];
        for point in &false_points {
            assert!(verify(problem, &honest.claiming(point).bytes()).is_err(), "seed {seed}: {point:?}");
        }
        for claim in [format!("claim bound {}", worse.objective), "claim infeasible".to_owned()] {
            let mut text = honest.clone();
            text.0.splice(..2, [vec![claim.clone()]]);
            assert!(verify(problem, &text.bytes()).is_err(), "seed {seed}: {claim}");
        }
        tried += 1;
    }
    assert!(tried > 300);
}

#[test]
fn a_proof_does_not_carry_over_to_a_looser_instance_with_a_better_point() {
    let (solvers, mut false_claims) = (Solvers::default(), 0);
    for seed in 0..2000 {
        let (mut small, mut random) = (Small::new(seed), Rng::with_seed(seed));
        let proof = Text::of(&solvers, &small.problem).bytes();
        let claim = verify(&small.problem, &proof).unwrap();
        let j = random.usize(..small.lower.len());
        if let Some(row) = random.choice(&mut small.problem.constraints).filter(|_| seed % 3 > 0) {
            let amount = Rational::from(random.i32(1..30)) + &row.rhs * &row.rhs * Rational::new(random.i32(0..2), 100);
            row.rhs = if row.relation == Relation::AtLeast { &row.rhs - amount } else { &row.rhs + amount };
        } else if let Some(upper) = &mut small.problem.upper[j] {
            small.upper[j] += 1;
            *upper = small.upper[j].into();
        }
        if !is_true(&claim, &small.problem, &small.enumerate()) {
            assert!(verify(&small.problem, &proof).is_err(), "seed {seed}");
            false_claims += 1;
        }
    }
    assert!(false_claims > 200, "{false_claims}");
}

#[test]
fn a_ray_does_not_carry_over_to_a_bounded_instance() {
    let (solvers, mut tried) = (Solvers::default(), 0);
    for seed in 0..300 {
        let mut problem = unboxed(seed);
        let proof = Text::of(&solvers, &problem).bytes();
        if verify(&problem, &proof) == Ok(Claim::Unbounded) {
            let n = problem.variables();
            let unit = |j: usize| Vec::from_iter((0..n).map(|k| Rational::from(i32::from(k == j))));
            let square = |j| latus_core::Square {
                weight: Rational::ONE,
                form: latus_core::Affine::new(&unit(j), &Rational::ZERO),
            };
            problem.objective.squares.extend((0..n).map(square));
            assert!(verify(&problem, &proof).is_err(), "seed {seed}");
            tried += 1;
        }
    }
    assert!(tried > 20);
}

#[test]
fn truncated_and_garbled_proofs_give_a_message() {
    let solvers = Solvers::default();
    for seed in 0..1000 {
        let (small, mut random) = (Small::new(seed), Rng::with_seed(seed));
        let (text, all) = (Text::of(&solvers, &small.problem), small.enumerate());
        let failure =
            verify(&small.problem, &Text(text.0[..random.usize(..text.0.len())].to_vec()).bytes()).unwrap_err();
        assert!(failure.line > 0 && !failure.reason.is_empty(), "seed {seed}");

        let mut garbled = text.bytes();
        for _ in 0..4 {
            let (place, alphabet) = (random.usize(..garbled.len()), b"0123456789-p*=:@ \nflux\xff");
            garbled[place] = alphabet[random.usize(..alphabet.len())];
            let verdict = verify(&small.problem, &garbled);
            assert!(verdict.iter().all(|claim| is_true(claim, &small.problem, &all)), "seed {seed}");
        }
    }
}

#[test]
fn a_failure_names_its_line_and_step() {
    let problem = read("kind,rhs,x,y\nmin,,1,1\n>=,3,2,2");
    let proof = "claim optimal 2\npoint 1 1\nnodes 0\nempty 1*f0 1*f1\n";
    assert_eq!(verify(&problem, proof.as_bytes()), Ok(Claim::Optimal(2.into())));
    let failure = verify(&problem, proof.replace("1*f0", "0*f0").as_bytes()).unwrap_err();
    assert_eq!((failure.line, &*failure.reason), (4, "`empty`: the sum is not positive all over the box"));
}

#[test]
fn the_worked_example_of_the_manual_verifies() {
    let (_, example) = include_str!("../../../docs/certificates.md").split_once("\"hu-1\"\n").unwrap();
    let book = include_str!("../../../datasets/book.csv");
    let problem = read(&book[..book.find("hu-2a").unwrap()]);
    let proof = example.split_once("end\n").unwrap().0;
    assert_eq!(verify(&problem, proof.as_bytes()), Ok(Claim::Optimal((-8).into())));
}
