//! Whether a sparse quadratic form is convex.
//!
//! Each connected block is tested on its own, in order of cost:
//!
//! 1. Diagonal dominance.
//! 2. LDLᵀ in floats of the matrix less a small diagonal, with a bound on the rounding errors.
//! 3. A direction of negative curvature that the factors suggest, confirmed exactly.
//! 4. Cholesky's method in fixed point, which resolves smaller eigenvalues.
//! 5. The exact null space. What is left without it is definite if the form is convex, and is tested by 2 and 4 again.
//! 6. Dense exact elimination.

mod image;
#[cfg(test)]
mod tests;

use latus_core::convexity::concave_direction;
use latus_core::{Budget, Int, Meter, Polynomial, Stopped};

use self::image::Image;
use crate::Fractions;
use crate::exact::{Matrix, System};

/// The coefficient of xᵢ·xⱼ, where i ≤ j. Each pair comes at most once, and none has the coefficient 0.
pub type Products = [((usize, usize), Int)];

/// A vector by its entries that are not 0, in ascending order.
pub type Direction = Vec<(usize, Int)>;

/// Pairs (j, e) that stand for adding 2ᵉ·xⱼ².
pub type Shift = Vec<(usize, i64)>;

/// Blocks up to this size go straight from the floats to dense elimination.
const SMALL: usize = 12;
/// So many vectors from the numerical null space are tried. Noise makes about half of them curve down.
const PROBES: u64 = 12;

/// Why a form is convex.
#[derive(Default)]
pub struct Convex {
    /// Pairs (j, e), such that the form less all 2ᵉ·xⱼ² is convex too, with room to spare.
    pub spare: Vec<(usize, i64)>,
    /// Directions in which the gradient does not change. Each has a variable that is 0 in the others.
    pub flat: Vec<(usize, Direction)>,
}

pub enum Curvature {
    Convex(Convex),
    /// The form is negative along this direction.
    Concave(Direction),
}

/// A connected part of a form, in variables that are numbered from 0.
pub struct Block<'a> {
    /// The form's numbers for them, ascending.
    pub variables: Vec<usize>,
    squares: Vec<&'a Int>,
    pairs: Vec<(u32, u32)>,
    /// The coefficient of each pair.
    entries: Vec<&'a Int>,
}

pub fn blocks(products: &Products) -> Vec<Block<'_>> {
    static NOTHING: Int = Int::ZERO;
    let variables = factors(products);
    let first = variables.first().copied().unwrap_or(0);
    let has_no_holes = variables.last().is_none_or(|last| last - first + 1 == variables.len());
    let place = |j: usize| if has_no_holes { j - first } else { variables.partition_point(|&other| other < j) };
    let pairs: Vec<_> = products.iter().map(|&((i, j), _)| (place(i), place(j))).collect();
    let mut leaders: Vec<usize> = (0..variables.len()).collect();
    let find = |leaders: &mut [usize], mut j: usize| {
        while leaders[j] != j {
            leaders[j] = leaders[leaders[j]];
            j = leaders[j];
        }
        j
    };
    for &(i, j) in &pairs {
        if leaders[i] == leaders[j] {
            continue;
        }
        let (a, b) = (find(&mut leaders, i), find(&mut leaders, j));
        leaders[a.max(b)] = a.min(b);
    }
    // For each variable, its block and its place in it. A leader is the first of its block.
    let (mut homes, mut blocks) = (Vec::<(usize, u32)>::with_capacity(variables.len()), Vec::new());
    for (j, &variable) in variables.iter().enumerate() {
        let index = homes.get(find(&mut leaders, j)).map_or(blocks.len(), |home| home.0);
        if index == blocks.len() {
            blocks.push(Block { variables: Vec::new(), squares: Vec::new(), pairs: Vec::new(), entries: Vec::new() });
        }
        homes.push((index, blocks[index].variables.len() as u32));
        blocks[index].variables.push(variable);
        blocks[index].squares.push(&NOTHING);
    }
    if let [only] = &mut blocks[..] {
        only.pairs.reserve(products.len());
        only.entries.reserve(products.len());
    }
    for (&(i, j), (_, entry)) in pairs.iter().zip(products) {
        let block = &mut blocks[homes[i].0];
        if i == j {
            block.squares[homes[i].1 as usize] = entry;
        } else {
            block.pairs.push((homes[i].1, homes[j].1));
            block.entries.push(entry);
        }
    }
    blocks
}

/// The variables of a form, ascending.
pub fn factors(products: &Products) -> Vec<usize> {
    let all = products.iter().flat_map(|&((i, j), _)| [i, j]);
    let (least, most) = (all.clone().min().unwrap_or(0), all.clone().max().unwrap_or(0));
    if most - least > 8 * products.len() {
        let mut variables: Vec<usize> = all.collect();
        variables.sort_unstable();
        variables.dedup();
        return variables;
    }
    let mut is_used = vec![false; most - least + 1];
    all.for_each(|j| is_used[j - least] = true);
    (least..=most).filter(|&j| is_used[j - least]).collect()
}

/// The exact verdict on a form.
pub fn curvature(products: &Products, budget: &Budget) -> Result<Curvature, Stopped> {
    let mut all = Convex::default();
    for block in blocks(products) {
        match block.curvature(budget)? {
            Curvature::Convex(convex) => all.extend(convex),
            concave => return Ok(concave),
        }
    }
    Ok(Curvature::Convex(all))
}

impl Convex {
    pub fn extend(&mut self, other: Convex) {
        self.spare.extend(other.spare);
        self.flat.extend(other.flat);
    }
}

impl<'a> Block<'a> {
    /// The block as a dense polynomial.
    pub fn dense(&self, budget: &Budget) -> Result<Polynomial, Stopped> {
        let size = self.variables.len();
        Meter::new(budget).hold(size * size * size_of::<Int>())?;
        let mut hessian = vec![Int::ZERO; size * size];
        self.hessian().for_each(|(i, j, entry)| hessian[i * size + j] = entry);
        Ok(Polynomial { hessian, linear: std::iter::repeat_n(Int::ZERO, size).collect(), constant: Int::ZERO })
    }

    /// The second derivatives that are not 0, in both triangles.
    fn hessian(&self) -> impl Iterator<Item = (usize, usize, Int)> {
        let diagonal = self.squares.iter().enumerate().map(|(j, square)| (j, j, square.shifted(1)));
        diagonal.chain(self.products().flat_map(|(i, j, entry)| [(i, j, entry.clone()), (j, i, entry.clone())]))
    }

    fn products(&self) -> impl Iterator<Item = (usize, usize, &'a Int)> {
        self.pairs.iter().zip(&self.entries).map(|(&(i, j), &entry)| (i as usize, j as usize, entry))
    }

    /// The tests that need no exact elimination, and can only say yes.
    pub fn plainly_convex(&self, budget: &Budget) -> Result<Option<Convex>, Stopped> {
        let dominant = self.dominant();
        if dominant.as_ref().is_some_and(|convex| convex.spare.len() == self.variables.len()) {
            return Ok(dominant);
        }
        let Some(mut image) = Image::new(self, budget)? else { return Ok(dominant) };
        Ok(image.definite()?.or(dominant))
    }

    /// The same tests, and failing those a larger [`shift`](Block::shift) that needs no long numbers.
    pub fn plainly_convex_or_shifted(&self, budget: &Budget) -> Result<Result<Convex, Option<Shift>>, Stopped> {
        let dominant = self.dominant();
        let Some(mut image) = Image::new(self, budget)? else { return Ok(dominant.ok_or(None)) };
        Ok(match image.definite()?.or(dominant) {
            Some(convex) => Ok(convex),
            None => Err(image.rough_shift()?),
        })
    }

    /// If floats cannot tell the block from a convex one: what makes it convex, with room to spare.
    pub fn shift(&self, budget: &Budget) -> Result<Option<Shift>, Stopped> {
        Image::new(self, budget)?.map_or(Ok(None), |mut image| image.shift())
    }

    /// Whether floats cannot tell the block from a convex one.
    pub fn is_nearly_convex(&self, budget: &Budget) -> Result<bool, Stopped> {
        Image::new(self, budget)?.map_or(Ok(false), |mut image| image.is_nearly_semidefinite())
    }

    pub fn curvature(&self, budget: &Budget) -> Result<Curvature, Stopped> {
        if let Some(convex) = self.plainly_convex(budget)? {
            return Ok(Curvature::Convex(convex));
        }
        if self.variables.len() > SMALL {
            if let Some(direction) = self.plainly_concave(budget)? {
                return Ok(Curvature::Concave(direction));
            } else if let Some(convex) = self.barely_definite(budget)? {
                return Ok(Curvature::Convex(convex));
            } else if let Some(flat) = self.null_space_of_convex(budget)? {
                return Ok(Curvature::Convex(Convex { spare: Vec::new(), flat }));
            }
        }
        let direction = concave_direction(&self.dense(budget)?, budget)?;
        Ok(direction.map_or(Curvature::Convex(Convex::default()), |dense| Curvature::Concave(self.sparse(dense))))
    }

    fn barely_definite(&self, budget: &Budget) -> Result<Option<Convex>, Stopped> {
        Image::new(self, budget)?.map_or(Ok(None), |mut image| image.barely_definite())
    }

    fn sparse(&self, dense: Vec<Int>) -> Direction {
        self.variables.iter().copied().zip(dense).filter(|(_, entry)| !entry.is_zero()).collect()
    }

    /// If each square outweighs half of its variable's other products, they are a sum of squares (x ± y)² and x².
    fn dominant(&self) -> Option<Convex> {
        let mut doubled: Vec<Int> = self.squares.iter().map(|square| square.shifted(1)).collect();
        for (i, j, entry) in self.products() {
            let size = entry.abs();
            doubled[i] -= &size;
            doubled[j] -= size;
            if doubled[i].is_negative() || doubled[j].is_negative() {
                return None;
            }
        }
        let surplus = self.variables.iter().zip(&doubled).filter(|(_, doubled)| doubled.is_positive());
        let spare = surplus.map(|(&j, doubled)| (j, doubled.bits() as i64 - 3)).collect();
        (!doubled.iter().any(Int::is_negative)).then(|| Convex { spare, flat: Vec::new() })
    }

    fn value(&self, x: &[Int]) -> Int {
        let mut halves: Vec<Int> = self.squares.iter().zip(x).map(|(&square, x)| square * x).collect();
        self.products().for_each(|(i, j, entry)| halves[i].add_product(entry, &x[j]));
        Int::dot(&halves, x)
    }

    /// A direction of negative curvature that needs no exact elimination.
    fn plainly_concave(&self, budget: &Budget) -> Result<Option<Direction>, Stopped> {
        let Some(mut image) = Image::new(self, budget)? else { return Ok(self.concave_pair()) };
        let is_singular = image.is_nearly_semidefinite()?;
        let mut meter = Meter::new(budget);
        for probe in 0..if is_singular { PROBES } else { 1 } {
            let scaled = if is_singular { image.null_vector(probe) } else { image.failing_direction() };
            let Some(direction) = image.unscaled(&scaled) else { break };
            meter.spend(32 * self.pairs.len())?;
            if self.value(&direction).is_negative() {
                return Ok(Some(self.sparse(direction)));
            }
        }
        Ok(None)
    }

    /// A direction of negative curvature through a variable whose square is not positive.
    fn concave_pair(&self) -> Option<Direction> {
        let mut direction = vec![Int::ZERO; self.variables.len()];
        let k = self.squares.iter().position(|square| !square.is_positive())?;
        direction[k] = Int::ONE;
        if self.squares[k].is_zero() {
            let (i, j, entry) = self.products().find(|&(i, j, _)| i == k || j == k)?;
            let length = self.squares[i + j - k].abs().div_floor(&entry.abs()) + Int::ONE;
            (direction[k], direction[i + j - k]) = (if entry.is_negative() { length } else { -length }, Int::ONE);
        }
        Some(self.sparse(direction))
    }

    /// A basis of the null space, if the block can be shown to be convex in the remaining variables.
    fn null_space_of_convex(&self, budget: &Budget) -> Result<Option<Vec<(usize, Direction)>>, Stopped> {
        let (size, meter) = (self.variables.len(), &mut Meter::new(budget));
        let mut rows = vec![Vec::new(); size];
        self.hessian().for_each(|(i, j, entry)| rows[i].push((j, entry)));
        let whole = Matrix::of_rows(size, rows.iter().map(|row| row.iter().map(|(j, entry)| (*j, entry))));
        // A largest set of independent rows of a symmetric matrix meets the same columns in a regular one.
        let mut kept: Vec<usize> = System::new(&whole, 0, meter)?.factors.independent().map(|pair| pair.0).collect();
        kept.sort_unstable();
        let mut places = vec![None; size];
        kept.iter().enumerate().for_each(|(place, &j)| places[j] = Some(place));
        let rest = self.restricted(&kept, &places);
        if kept.len() == size || rest.plainly_convex(budget)?.is_none() && rest.barely_definite(budget)?.is_none() {
            return Ok(None);
        }
        let within = |&i: &usize| rows[i].iter().filter_map(|(j, entry)| Some((places[*j]?, entry)));
        let system = System::regular(&Matrix::of_rows(kept.len(), kept.iter().map(within)), meter)?;
        let (mut flat, mut bytes) = (Vec::new(), 0);
        for free in (0..size).filter(|&j| places[j].is_none()) {
            let mut side = vec![Int::ZERO; kept.len()];
            within(&free).for_each(|(place, entry)| side[place] = -entry);
            let Fractions { numerators, denominator } = system.solve(&side, meter)?;
            let mut direction = vec![Int::ZERO; size];
            direction[free] = denominator;
            kept.iter().zip(numerators).for_each(|(&j, entry)| direction[j] = entry);
            // The rank modulo a prime may be too small.
            for row in (0..size).filter(|&i| places[i].is_none()).map(|i| &rows[i]) {
                meter.spend(row.len() * (1 + direction[free].bits() as usize / 64))?;
                if !Int::sum_of_products(row.iter().map(|(j, entry)| (entry, &direction[*j]))).is_zero() {
                    return Ok(None);
                }
            }
            bytes += direction.iter().map(|entry| entry.bits() as usize / 8).sum::<usize>();
            meter.hold(bytes)?;
            flat.push((self.variables[free], self.sparse(direction)));
        }
        Ok(Some(flat))
    }

    /// The block with all variables at 0 but those that are kept, whose new numbers are in `places`.
    fn restricted(&self, kept: &[usize], places: &[Option<usize>]) -> Block<'a> {
        let within = |(i, j, entry): (usize, usize, _)| Some(((places[i]? as u32, places[j]? as u32), entry));
        let (pairs, entries) = self.products().filter_map(within).unzip();
        let (variables, squares) = kept.iter().map(|&j| (self.variables[j], self.squares[j])).unzip();
        Block { variables, squares, pairs, entries }
    }
}
