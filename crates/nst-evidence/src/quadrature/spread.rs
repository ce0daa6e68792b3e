//! The trapezoid sum over a lattice, spread from a seed until the terms no longer matter.
//!
//! Each term is a node's null weight, which is cheap, times a Bayes factor, which costs a sweep. Twice that
//! factor's logarithm is a share of the node's χ², and the share changes slowly with θ. So the terms on the
//! frontier are extrapolated: they decide where to go next, and those never visited count as predicted.

use nst_linalg::{LANES, Lanes};

use super::lattice::{DIRECTIONS, Lattice, Model};

/// A sum that has visited this many nodes stops, whatever is left.
const MAX_VISITS: usize = 20_000;
/// When the prior covers more cells than this, a faint plateau can add up, and fainter nodes are visited.
const PLATEAU_CELLS: f64 = 15.0;
/// Added to both parts of χ²/2 before their ratio is taken, which keeps small ones from swinging wildly.
const OFFSET: f64 = 0.1;
/// A predicted level may be wrong by the first number, plus the second times its predicted change.
const DOUBT: [f64; 2] = [0.1, 0.15];
const MAX_DOUBT: f64 = 6.0;
/// A scout is followed up if its log factor exceeds the seed's by this, and its term is this near to mattering.
const SCOUT_MARGIN: f64 = 2.5;

/// The Bayes factor that multiplies the null weight.
pub(crate) trait Factor {
    /// Whether it is one everywhere.
    const FLAT: bool = false;

    /// Its logarithm at `node`, between zero and χ²/2.
    fn log_factor(&mut self, lattice: &mut Lattice, model: &Model, node: u32) -> f64;
}

/// The factor of the null hypothesis.
pub(crate) struct Flat;

impl Factor for Flat {
    const FLAT: bool = true;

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
    /// The log of the explained part of χ² over the rest. On the frontier it is a prediction.
    level: f64,
    log_term: f64,
    /// The gradient of the level, per lattice step.
    slope: [f64; 2],
    /// On the frontier: the place in its list.
    place: usize,
}

/// Where to look, and when to stop.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Plan<'a> {
    pub(crate) seed: u32,
    /// Other θ to try, in case there is a second mode that no ridge leads to.
    pub(crate) scouts: &'a [[f64; 2]],
    /// Terms below this share of the largest, or of `log_reference` if that is larger, are left unvisited.
    pub(crate) log_share: f64,
    pub(crate) log_reference: f64,
    /// Give up after this many visits, or this many moves uphill.
    pub(crate) visits: usize,
    pub(crate) climbs: usize,
}

impl Plan<'_> {
    pub(crate) fn from_origin(log_share: f64) -> Self {
        let (visits, climbs) = (usize::MAX, usize::MAX);
        Self {
            seed: Lattice::ORIGIN,
            scouts: &[],
            log_share,
            log_reference: f64::NEG_INFINITY,
            visits,
            climbs,
        }
    }
}

/// The state of one sum, whose memory the next reuses.
#[derive(Clone, Debug, Default)]
pub(crate) struct Spread {
    marks: Vec<Mark>,
    /// The visited nodes in order; after the sum, the frontier follows them.
    nodes: Vec<u32>,
    frontier: Vec<u32>,
    /// For each node on the frontier, its log term plus a margin for the prediction's error.
    promises: Vec<f64>,
    /// Each of `nodes`' terms over the largest.
    terms: Vec<f64>,
    total: f64,
    largest: f64,
    climbs: usize,
    pub(crate) visits: usize,
    /// The largest term's place in the order of visits.
    pub(crate) best_visit: usize,
    pub(crate) log_sum: f64,
}

impl Spread {
    /// Returns false if it gave up, in which case the sum is too small.
    pub(crate) fn run<F: Factor>(
        &mut self,
        lattice: &mut Lattice,
        model: &Model,
        mut plan: Plan,
        factor: &mut F,
    ) -> bool {
        for node in self.nodes.drain(..) {
            self.marks[node as usize] = Mark::default();
        }
        (self.largest, self.climbs, self.best_visit) = (f64::NEG_INFINITY, 0, 0);
        plan.log_share -= (model.prior.log_area() - lattice.log_cell() - PLATEAU_CELLS.ln()).max(0.0);

        let at_seed = self.visit(lattice, model, plan.seed, factor);
        let mut finished = self.spread_from(lattice, model, plan.seed, &plan, factor);
        for &theta in plan.scouts {
            let scout = lattice.nearest(model, theta);
            if finished && self.marks.get(scout as usize).is_none_or(|mark| mark.state != State::Visited) {
                let gain = self.visit(lattice, model, scout, factor) - at_seed;
                let margin = if gain > SCOUT_MARGIN { SCOUT_MARGIN } else { 0.0 };
                if self.marks[scout as usize].log_term + margin > self.threshold(&plan) {
                    finished = self.spread_from(lattice, model, scout, &plan, factor);
                }
            }
        }
        self.visits = self.nodes.len();
        self.nodes.append(&mut self.frontier);
        self.promises.clear();
        self.add_up(model);
        finished
    }

    /// However little a sum holds, it goes on while it is rising. The further it has climbed, the less the
    /// posterior is like a Gaussian, and the deeper it looks.
    fn threshold(&self, plan: &Plan) -> f64 {
        let caution = 0.7 * (self.climbs.clamp(2, 6) - 2) as f64;
        self.largest.min(plan.log_share - caution + self.largest.max(plan.log_reference))
    }

    fn spread_from<F: Factor>(
        &mut self,
        lattice: &mut Lattice,
        model: &Model,
        start: u32,
        plan: &Plan,
        factor: &mut F,
    ) -> bool {
        // A triangle fixes the first slope.
        let [along, above, ..] = lattice.neighbours(model, start);
        for corner in [along, above] {
            if self.marks.get(corner as usize).is_none_or(|mark| mark.state != State::Visited) {
                self.visit(lattice, model, corner, factor);
            }
        }
        let [base, right, up] = [start, along, above].map(|node| self.marks[node as usize].level);
        for corner in [start, along, above] {
            self.marks[corner as usize].slope =
                [right - base, (up - base - 0.5 * (right - base)) / DIRECTIONS[1][1]];
            self.predict::<F>(lattice, model, corner);
        }
        while self.nodes.len() < MAX_VISITS {
            let most = self
                .promises
                .iter()
                .fold(self.threshold(plan), |most, &next| if next > most { next } else { most });
            let Some(place) = self.promises.iter().position(|&promise| promise == most) else { break };
            if self.nodes.len() >= plan.visits || self.climbs > plan.climbs {
                return false;
            }
            let node = self.frontier[place];
            self.visit(lattice, model, node, factor);
            self.predict::<F>(lattice, model, node);
        }
        true
    }

    /// Measures `node`, and returns its log factor.
    #[inline]
    fn visit<F: Factor>(&mut self, lattice: &mut Lattice, model: &Model, node: u32, factor: &mut F) -> f64 {
        let log_factor = factor.log_factor(lattice, model, node);
        self.make_room(lattice);
        let Mark { state, place, slope, .. } = self.marks[node as usize];
        if state == State::Frontier {
            self.frontier.swap_remove(place);
            self.promises.swap_remove(place);
            if let Some(&moved) = self.frontier.get(place) {
                self.marks[moved as usize].place = place;
            }
        }
        let unexplained = 0.5 * lattice.chi_square(node) - log_factor;
        let level = if F::FLAT {
            0.0
        } else {
            ((log_factor.max(0.0) + OFFSET) / (unexplained.max(0.0) + OFFSET)).ln()
        };
        let log_term = lattice.log_weight(node) + log_factor;
        self.marks[node as usize] = Mark { state: State::Visited, level, log_term, slope, place };
        if log_term > self.largest {
            (self.largest, self.best_visit, self.climbs) = (log_term, self.nodes.len(), self.climbs + 1);
        }
        self.nodes.push(node);
        log_factor
    }

    #[inline]
    fn make_room(&mut self, lattice: &Lattice) {
        if self.marks.len() < lattice.node_count() {
            self.marks.resize(lattice.node_count(), Mark::default());
        }
    }

    /// Extrapolates from `node` to its neighbours. Of several predictions for one of them, the highest is kept.
    #[inline]
    fn predict<F: Factor>(&mut self, lattice: &mut Lattice, model: &Model, node: u32) {
        let neighbours = lattice.neighbours(model, node);
        self.make_room(lattice);
        // Start from the slope that predicted this node, and make it agree with each visited neighbour.
        let Mark { level, mut slope, .. } = self.marks[node as usize];
        for (&neighbour, [x, y]) in neighbours.iter().zip(DIRECTIONS) {
            let mark = &self.marks[neighbour as usize];
            if !F::FLAT && mark.state == State::Visited {
                let miss = mark.level - level - (slope[0] * x + slope[1] * y);
                slope = [slope[0] + miss * x, slope[1] + miss * y];
            }
        }
        let levels =
            Lanes::from_fn(|j| DIRECTIONS.get(j).map_or(level, |[x, y]| level + slope[0] * x + slope[1] * y));
        let odds = if F::FLAT { levels } else { levels.exp(model.series.instruction_set()) };
        for (j, neighbour) in neighbours.into_iter().enumerate() {
            let mark = &mut self.marks[neighbour as usize];
            match mark.state {
                State::Unseen => {
                    mark.place = self.frontier.len();
                    self.frontier.push(neighbour);
                    self.promises.push(0.0);
                }
                State::Frontier if levels[j] > mark.level => {}
                _ => continue,
            }
            let (mut log_term, mut doubt) = (lattice.log_weight(neighbour), 0.0);
            if !F::FLAT {
                let rest = 1.0 / (1.0 + odds[j]);
                let explained = odds[j] * rest * (0.5 * lattice.chi_square(neighbour) + 2.0 * OFFSET);
                log_term += explained - OFFSET;
                doubt = explained * rest * (DOUBT[0] + DOUBT[1] * (levels[j] - level).abs());
            }
            self.promises[mark.place] = log_term + doubt.min(MAX_DOUBT);
            *mark = Mark { state: State::Frontier, level: levels[j], log_term, slope, place: mark.place };
        }
    }

    fn add_up(&mut self, model: &Model) {
        self.terms.clear();
        for nodes in self.nodes.chunks(LANES) {
            let term = |j: usize| {
                nodes.get(j).map_or(0.0, |&node| self.marks[node as usize].log_term - self.largest)
            };
            self.terms.extend(
                &Lanes::from_fn(|j| term(j).min(0.0)).exp(model.series.instruction_set())[..nodes.len()],
            );
        }
        self.total = self.terms.iter().sum();
        self.log_sum = self.largest + self.total.ln();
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
        let known = |node: u32| self.marks.get(node as usize).filter(|mark| mark.state != State::Unseen);
        let mut error = 0.0;
        for (node, share) in self.shares().take(self.visits).filter(|&(_, share)| share > 1e-3) {
            let around = lattice
                .neighbours(model, node)
                .map(|next| known(next).map_or(f64::INFINITY, |mark| mark.log_term));
            let twice = 2.0 * self.marks[node as usize].log_term;
            let bend = (0..3).map(|axis| twice - around[axis] - around[axis + 3]).fold(0.0, f64::max);
            if bend > 3.5 {
                error += 2.0 * share * (-26.3 / bend).exp();
            }
        }
        error
    }
}
