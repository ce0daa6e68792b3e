//! The trapezoid sum over a lattice, spread from a seed until the terms no longer matter.
//!
//! Each term is a node's null weight, which is cheap, times a factor, which costs a sweep. The factor's
//! logarithm is smooth, so the terms on the frontier are extrapolated: they decide where to go next, and
//! those never visited still count at their predicted values.

use nst_linalg::{LANES, Lanes};

use super::lattice::{DIRECTIONS, Lattice, Model};

/// A sum that has visited this many nodes stops, whatever is left.
const MAX_VISITS: usize = 20_000;
/// A posterior that covers less than this share of the prior may have a faint plateau around it.
const PLATEAU_CELLS: f64 = 25.0;

/// The factor that multiplies the null weight.
pub(crate) trait Factor {
    /// Its logarithm at `node`.
    fn log_factor(&mut self, lattice: &mut Lattice, model: &Model, node: u32) -> f64;
}

/// The factor of the null hypothesis: one.
pub(crate) struct Flat;

impl Factor for Flat {
    fn log_factor(&mut self, _: &mut Lattice, _: &Model, _: u32) -> f64 {
        0.0
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum State {
    #[default]
    Unseen,
    Frontier,
    Visited,
}

#[derive(Clone, Copy, Debug, Default)]
struct Mark {
    state: State,
    /// Measured, or on the frontier predicted.
    log_factor: f64,
    log_term: f64,
    /// The gradient of the log factor, per lattice step.
    slope: [f64; 2],
}

/// When to stop spreading.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stop {
    /// Terms below this share of the largest, or of `log_reference` if that is larger, are left unvisited.
    pub(crate) log_share: f64,
    pub(crate) log_reference: f64,
    /// Give up after this many visits, or this many moves uphill.
    pub(crate) visits: usize,
    pub(crate) climbs: usize,
}

impl Stop {
    pub(crate) fn at_share(log_share: f64) -> Self {
        Self { log_share, log_reference: f64::NEG_INFINITY, visits: usize::MAX, climbs: usize::MAX }
    }
}

/// The state of one sum, whose memory the next reuses.
#[derive(Clone, Debug, Default)]
pub(crate) struct Spread {
    marks: Vec<Mark>,
    /// The visited nodes in order; after the sum, the frontier follows them.
    nodes: Vec<u32>,
    frontier: Vec<u32>,
    /// Each of `nodes`' terms over the largest.
    terms: Vec<f64>,
    pub(crate) visits: usize,
    /// The largest term's place in the order of visits.
    pub(crate) best_visit: usize,
    pub(crate) log_sum: f64,
    total: f64,
}

impl Spread {
    /// Sums from `seed`. Returns false if it gave up, in which case the sum is too small.
    pub(crate) fn run(&mut self, lattice: &mut Lattice, model: &Model, seed: u32, stop: Stop, factor: &mut impl Factor) -> bool {
        for node in self.nodes.drain(..) {
            self.marks[node as usize] = Mark::default();
        }
        // The more cells the prior covers, the more a faint plateau can add up to.
        let cells = model.prior.log_area() - lattice.log_cell();
        let log_share = stop.log_share - 0.5 * (cells - PLATEAU_CELLS.ln()).max(0.0);
        let (mut largest, mut climbs) = (f64::NEG_INFINITY, 0);
        let mut node = seed;
        self.best_visit = 0;
        let finished = loop {
            let log_term = self.visit(lattice, model, node, factor);
            if log_term > largest {
                (largest, self.best_visit, climbs) = (log_term, self.nodes.len() - 1, climbs + 1);
            }
            let (place, next) = self.most_promising(lattice, model, seed);
            let worthwhile = next > largest || next > log_share + largest.max(stop.log_reference);
            if !worthwhile || self.nodes.len() >= MAX_VISITS {
                break true;
            }
            if self.nodes.len() >= stop.visits || climbs > stop.climbs {
                break false;
            }
            node = self.frontier.swap_remove(place);
        };
        self.visits = self.nodes.len();
        self.nodes.append(&mut self.frontier);
        self.add_up(model, largest);
        finished
    }

    fn visit(&mut self, lattice: &mut Lattice, model: &Model, node: u32, factor: &mut impl Factor) -> f64 {
        let log_factor = factor.log_factor(lattice, model, node);
        let neighbours = lattice.neighbours(model, node);
        if self.marks.len() < lattice.node_count() {
            self.marks.resize(lattice.node_count(), Mark::default());
        }
        // Start from the slope that predicted this node, and make it agree with each visited neighbour.
        let mut slope = self.marks[node as usize].slope;
        for (&neighbour, [x, y]) in neighbours.iter().zip(DIRECTIONS) {
            let mark = &self.marks[neighbour as usize];
            if mark.state == State::Visited {
                let miss = mark.log_factor - log_factor - (slope[0] * x + slope[1] * y);
                slope = [slope[0] + miss * x, slope[1] + miss * y];
            }
        }
        let log_term = lattice.log_weight(node) + log_factor;
        self.marks[node as usize] = Mark { state: State::Visited, log_factor, log_term, slope };
        self.nodes.push(node);
        if self.nodes.len() == 3 {
            slope = self.first_plane(lattice, model);
        }
        self.predict(lattice, neighbours, log_factor, slope);
        log_term
    }

    /// The first three visits, a triangle, fix the slope: predictions made before it was known are redone.
    fn first_plane(&mut self, lattice: &mut Lattice, model: &Model) -> [f64; 2] {
        let triangle = [0, 1, 2].map(|visit| self.nodes[visit]);
        let [seed, first, second] = triangle.map(|node| self.marks[node as usize].log_factor);
        let slope = [first - seed, (second - seed - 0.5 * (first - seed)) / DIRECTIONS[1][1]];
        for &node in &self.frontier {
            self.marks[node as usize].log_factor = f64::NEG_INFINITY;
        }
        for node in triangle {
            self.marks[node as usize].slope = slope;
            let neighbours = lattice.neighbours(model, node);
            self.predict(lattice, neighbours, self.marks[node as usize].log_factor, slope);
        }
        slope
    }

    /// The log factor tends to be convex, so of several predictions for a node the highest is kept.
    #[inline]
    fn predict(&mut self, lattice: &Lattice, neighbours: [u32; 6], from: f64, slope: [f64; 2]) {
        for (neighbour, [x, y]) in neighbours.into_iter().zip(DIRECTIONS) {
            let log_factor = from + slope[0] * x + slope[1] * y;
            let mark = &mut self.marks[neighbour as usize];
            match mark.state {
                State::Unseen => self.frontier.push(neighbour),
                State::Frontier if log_factor > mark.log_factor => {}
                _ => continue,
            }
            *mark = Mark { state: State::Frontier, log_factor, log_term: lattice.log_weight(neighbour) + log_factor, slope };
        }
    }

    /// The next node's place on the frontier, and its predicted term: infinite until the slope is known.
    fn most_promising(&self, lattice: &mut Lattice, model: &Model, seed: u32) -> (usize, f64) {
        if self.nodes.len() < 3 {
            let corner = lattice.neighbours(model, seed)[self.nodes.len() - 1];
            return (self.frontier.iter().position(|&node| node == corner).unwrap_or(0), f64::INFINITY);
        }
        let terms = self.frontier.iter().map(|&node| self.marks[node as usize].log_term).enumerate();
        terms.fold((0, f64::NEG_INFINITY), |best, next| if next.1 > best.1 { next } else { best })
    }

    fn add_up(&mut self, model: &Model, largest: f64) {
        self.terms.clear();
        for nodes in self.nodes.chunks(LANES) {
            let term = |j: usize| nodes.get(j).map_or(0.0, |&node| self.marks[node as usize].log_term - largest);
            self.terms.extend(&Lanes::from_fn(term).exp(model.series.instruction_set())[..nodes.len()]);
        }
        self.total = self.terms.iter().sum();
        self.log_sum = largest + self.total.ln();
    }

    /// The node of the largest term.
    pub(crate) fn best_node(&self) -> u32 {
        self.nodes[self.best_visit]
    }

    /// Every node in the sum with its share of it, the visited ones first and in order.
    pub(crate) fn shares(&self) -> impl Iterator<Item = (u32, f64)> {
        let inverse = 1.0 / self.total;
        self.nodes.iter().zip(&self.terms).map(move |(&node, term)| (node, term * inverse))
    }

    /// An estimate of the sum's relative error from the lattice being too coarse.
    ///
    /// Where the log terms have a second difference D along an axis, the integrand is locally a Gaussian
    /// that the rule misses by 2·exp(−8π²/3D).
    pub(crate) fn coarseness(&self, lattice: &mut Lattice, model: &Model) -> f64 {
        let mut error = 0.0;
        for (node, share) in self.shares().take(self.visits).filter(|&(_, share)| share > 1e-3) {
            let around = lattice.neighbours(model, node).map(|next| self.marks[next as usize].log_term);
            let twice = 2.0 * self.marks[node as usize].log_term;
            let bend = (0..3).map(|axis| twice - around[axis] - around[axis + 3]).fold(0.0, f64::max);
            if bend > 3.5 {
                error += 2.0 * share * (-26.3 / bend).exp();
            }
        }
        error
    }
}
