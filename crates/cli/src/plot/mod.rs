//! `latus plot`. The answer, the lattice points and the cuts are exact; only their places on the page are rounded.

mod geometry;
mod svg;
mod walk;

use std::path::{Path, PathBuf};

use latus_core::{Outcome, Problem, Status};
use latus_engine::Solver;
use latus_engine::internal::{Failure, Feature, Inputs, Piece, solve_alone};

use self::walk::Walk;
use crate::args::ReadArgs;
use crate::exit::{Exit, Fatal, unless_unread};
use crate::paths::protect_inputs;
use crate::whole::WholeFile;

const EXAMPLES: &str = "\
Examples:
  latus plot datasets/book.csv --instance hu-1 -o hu-1.svg
  latus plot model.lp > model.svg";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A CSV, LP or MPS file, a folder of them, or - for standard input
    input: PathBuf,
    /// The instance to draw, if the input has several
    #[arg(long, value_name = "NAME", allow_hyphen_values = true)]
    instance: Option<String>,
    /// The SVG file to write
    #[arg(short, long, value_name = "FILE", default_value = "-")]
    output: PathBuf,
    /// The most pivots to follow
    #[arg(long, value_name = "N", default_value = "2000")]
    pivot_limit: u64,
    #[command(flatten)]
    read: ReadArgs,
}

pub fn run(args: Args) -> Result<Exit, Fatal> {
    let inputs = Inputs::new(std::slice::from_ref(&args.input), args.read.options());
    let inputs = inputs.map_err(|error| Fatal::Failed(error.to_string()))?;
    if args.output != Path::new("-") {
        protect_inputs(inputs.paths(), &args.output)?;
    }
    let piece = chosen(inputs, &args)?;
    let (name, instance) = (piece.name(0), piece.read(0).map_err(Fatal::Failed)?);
    let (problem, count) = (&instance.problem, instance.problem.variables());
    if count != 2 {
        return Err(Fatal::Failed(format!("a picture needs exactly two variables, and {name} has {count}")));
    }
    if let Some(feature) = Feature::first_of(problem) {
        let (file, feature) = (piece.label(), feature.describe(&instance));
        return Err(Fatal::Failed(format!("{file}: {feature}, and plot draws only integer variables without logic")));
    }
    let (walk, outcome) = solve(problem, args.pivot_limit)
        .map_err(|failure| Fatal::Failed(failure.describe(&instance, piece.label())))?;
    let variables = [0, 1].map(|j| instance.variable(j));
    let text = svg::draw(&svg::Subject { name: &name, variables, problem, outcome: &outcome, walk: &walk });
    unless_unread(WholeFile::write_text(&args.output, &text).map_err(|error| Fatal::io("write", &args.output, error)))?;
    Ok(if outcome.status == Status::Limit { Exit::Limit } else { Exit::Success })
}

/// The tableau's walk and answer. Where it stops short, the picture still shows the answer of `latus solve`.
fn solve(problem: &Problem, pivot_limit: u64) -> Result<(Walk, Outcome), Failure> {
    /// A walk towards no optimum only recedes, so its start is the part worth seeing.
    const UNBOUNDED_PIVOTS: u64 = 8;
    let record = |pivot_limit| walk::record(problem, pivot_limit).map_err(Failure::NotConvex);
    let (walk, outcome) = record(pivot_limit)?;
    if outcome.status != Status::Limit && outcome.points.iter().all(|point| problem.is_feasible(&point.values)) {
        return Ok((walk, outcome));
    }
    let outcome = solve_alone(&Solver::default(), problem)?.outcome;
    let walk = if outcome.status == Status::Unbounded { record(pivot_limit.min(UNBOUNDED_PIVOTS))?.0 } else { walk };
    Ok((walk, outcome))
}

/// The named instance, or the only one.
fn chosen(inputs: Inputs, args: &Args) -> Result<Piece, Fatal> {
    let input = args.input.display();
    let mut singles = inputs.singles();
    let Some(name) = &args.instance else {
        return match (singles.next(), singles.next()) {
            (Some(only), None) => Ok(only),
            (Some(first), Some(_)) => Err(Fatal::Usage(format!(
                "{input} has several instances; choose one, as in --instance {}",
                first.name(0)
            ))),
            (None, _) => Err(Fatal::Failed(format!("{input} has no instance"))),
        };
    };
    let mut refusal = None;
    for piece in singles {
        if piece.name(0) == *name {
            return Ok(piece);
        } else if piece.is_refused_file(0) {
            refusal = refusal.or(piece.read(0).err());
        }
    }
    Err(Fatal::Failed(refusal.unwrap_or_else(|| format!("{input} has no instance named {name}"))))
}
