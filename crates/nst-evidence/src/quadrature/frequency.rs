//! Z₁ = ∬ L₀ exp(q/2) p(θ) p(ln f), panel by panel.

use nst_linalg::{InstructionSet, Lanes};
use nst_templates::Panel;

use super::lattice::{Lattice, Model};
use super::log_add;
use super::resolution::{narrowness, refitted_gain, roughness, sampling_loss};
use super::spread::{Factor, Plan, Spread};
use crate::NoisePosterior;
use crate::maximise::{UNBOUNDED, maximise};
use crate::prior::CyclePrior;
use crate::probe::{Probe, Sample};

// Each tolerance is a share of the whole evidence.
/// A panel that cannot exceed this is not integrated over θ: its Bayes factor at one θ stands for all.
const SKIP_PANEL: f64 = 4e-3;
/// A node predicted to add less than this is not visited.
const SKIP_NODE: f64 = 1e-3;
/// The error allowed to one panel from its frequencies, and from its lattice.
const FREQUENCY_ERROR: f64 = 1e-3;
const LATTICE_ERROR: f64 = 1e-2;

/// Other noise may raise a panel's log Bayes factor by this multiple of the refitted gain, and this much more.
const HEADROOM: (f64, f64) = (1.5, 0.5);
/// A sum that moves uphill more often than this is far from the lattice's origin, and gets a lattice of its own.
const MAX_CLIMBS: usize = 12;
const MAX_REFINEMENTS: usize = 4;
/// No panel is split below this width, relative to its number of cycles, or after this many splits.
const NARROWEST: f64 = 1e-11;
const MAX_SPLITS: usize = 4000;

/// The evidence for a signal, and the highest point of its integrand that was seen.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Evidence {
    pub(crate) log_evidence: f64,
    pub(crate) best: Point,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Point {
    log_density: f64,
    pub(crate) cycles: f64,
    /// The distance to the next trial frequency.
    pub(crate) step: f64,
    pub(crate) theta: [f64; 2],
}

/// The node from which a panel's sum over θ starts.
#[derive(Clone, Copy, Debug)]
struct Seed {
    lattice: usize,
    node: u32,
    /// The sum over θ for a Bayes factor of one at this node.
    log_scale: f64,
    /// The whole evidence, as it looks from here. Only panels seen from the same node can be compared.
    log_reference: f64,
    /// How often the panel has been split. Many small panels leave out more than one large one would.
    depth: u32,
}

/// A panel as seen from its seed alone.
#[derive(Clone, Copy, Debug)]
struct Glimpse {
    sample: Sample,
    /// Each node's quadrature weight times the prior.
    log_weights: Lanes,
    shares: Lanes,
    log_mass: f64,
    /// What the mass could be, at best.
    log_bound: f64,
}

/// ln Σ exp(q/2 + log weight), and each lane's share of the sum.
#[inline]
fn weigh(isa: InstructionSet, scores: &Lanes, log_weights: &Lanes) -> (f64, Lanes) {
    let log_terms = Lanes::from_fn(|j| 0.5 * scores[j] + log_weights[j]);
    let largest = log_terms.max();
    let terms = Lanes(log_terms.map(|term| term - largest)).exp(isa);
    let sum = terms.sum();
    let inverse = 1.0 / sum;
    (largest + sum.ln(), Lanes(terms.map(|term| term * inverse)))
}

/// One panel's Bayes factor as a function of θ, with a record of each visit.
struct PanelFactor<'a, 'p> {
    probe: &'a Probe<'p>,
    log_weights: &'a Lanes,
    /// The log of the panel's share of the prior.
    log_share: f64,
    visits: &'a mut Vec<Visit>,
}

struct Visit {
    scores: Lanes,
    shares: Lanes,
    log_factor: f64,
    chi_square: f64,
}

impl Factor for PanelFactor<'_, '_> {
    #[inline]
    fn log_factor(&mut self, lattice: &mut Lattice, model: &Model, node: u32) -> f64 {
        let whitener = lattice.whitener(model, node);
        let scores = self.probe.scores(whitener);
        let (log_factor, shares) = weigh(model.series.instruction_set(), &scores, self.log_weights);
        self.visits.push(Visit { scores, shares, log_factor, chi_square: whitener.chi_square() });
        log_factor - self.log_share
    }
}

struct Integral<'a, 'p> {
    model: &'a Model,
    prior: &'a CyclePrior,
    probe: &'a mut Probe<'p>,
    /// The null posterior's lattice, then those that panels came to need.
    lattices: &'a mut Vec<Lattice>,
    /// Pairs of a lattice and the finer one made from it.
    refinements: Vec<(usize, usize)>,
    spread: &'a mut Spread,
    visits: Vec<Visit>,
    /// Where else a panel's mode may be: at short τ, or back at the null's mode.
    scouts: [[f64; 2]; 2],
    /// Panels beyond this many cycles have too little prior to be worth a scout.
    faint: f64,
    /// The visits that a sum on the null posterior's lattice may make.
    patience: usize,
    /// Tightens the tolerances when many panels share the mass.
    log_dilution: f64,
    splits: usize,
    result: Evidence,
}

/// Integrates the template in `probe` over frequency and noise.
pub(crate) fn log_evidence(noise: &mut NoisePosterior, prior: &CyclePrior, probe: &mut Probe) -> Evidence {
    let log_scale = noise.log_evidence();
    let NoisePosterior { model, lattices, spread, mode_node, visits, .. } = noise;
    let scouts = [lattices[0].scout(model, *mode_node), lattices[0].theta(*mode_node)];
    let whitener = lattices[0].whitener(model, *mode_node);
    let (samples, chi_square) = (probe.scan(prior, whitener), whitener.chi_square());

    let best = Point {
        log_density: f64::NEG_INFINITY,
        cycles: prior.range.high,
        step: 0.0,
        theta: model.prior.mean(),
    };
    let mut integral = Integral {
        model,
        prior,
        probe,
        lattices,
        refinements: Vec::new(),
        spread,
        visits: Vec::with_capacity(32),
        scouts,
        faint: prior.faint(),
        patience: 60 + 4 * *visits,
        log_dilution: 0.0,
        splits: 0,
        result: Evidence { log_evidence: f64::NEG_INFINITY, best },
    };
    let glimpses: Vec<Glimpse> =
        samples.iter().map(|sample| integral.glimpse(sample, log_scale, chi_square)).collect();
    let largest = glimpses.iter().map(|glimpse| glimpse.log_mass).fold(f64::NEG_INFINITY, f64::max);
    let roots = glimpses.iter().map(|glimpse| (0.5 * (glimpse.log_mass - largest)).exp());
    let (sum, sum_of_roots) =
        roots.fold((0.0, 0.0), |(sum, sum_of_roots), root| (sum + root * root, sum_of_roots + root));
    integral.log_dilution = (sum_of_roots * sum_of_roots / sum / 8.0).max(1.0).ln();

    let seed =
        Seed { lattice: 0, node: *mode_node, log_scale, log_reference: largest + f64::ln(sum), depth: 0 };
    let (mut heavy, light): (Vec<&Glimpse>, Vec<_>) =
        glimpses.iter().partition(|glimpse| integral.matters(glimpse, &seed));
    heavy.sort_by(|a, b| b.log_mass.total_cmp(&a.log_mass));
    for glimpse in heavy {
        integral.add(glimpse, seed, false);
    }
    let rest: f64 = light.iter().map(|glimpse| (glimpse.log_mass - largest).exp()).sum();
    integral.lattices.truncate(1);
    Evidence { log_evidence: log_add(integral.result.log_evidence, largest + rest.ln()), ..integral.result }
}

impl Integral<'_, '_> {
    fn isa(&self) -> InstructionSet {
        self.model.series.instruction_set()
    }

    fn glimpse(&self, sample: &Sample, log_scale: f64, chi_square: f64) -> Glimpse {
        let (nodes, weights) = (sample.panel.nodes(), sample.panel.weights());
        let log_density = self.prior.log_densities(self.isa(), &nodes);
        let log_width = Lanes::from_fn(|j| weights[j] / nodes[j]).ln(self.isa());
        let log_weights = Lanes::from_fn(|j| log_density[j] + log_width[j]);
        let (log_factor, shares) = weigh(self.isa(), &sample.scores, &log_weights);

        let top = sample.scores.max();
        let gain =
            HEADROOM.0 * refitted_gain(top / (1.0 - sampling_loss(sample.travel)), chi_square) + HEADROOM.1;
        let log_mass = log_scale + log_factor;
        Glimpse { sample: *sample, log_weights, shares, log_mass, log_bound: log_mass + gain - 0.5 * top }
    }

    fn matters(&self, glimpse: &Glimpse, seed: &Seed) -> bool {
        glimpse.log_bound > seed.log_reference + SKIP_PANEL.ln() - self.log_dilution
    }

    /// Adds a panel that matters. `loaded` says whether the probe still holds it.
    fn add(&mut self, glimpse: &Glimpse, mut seed: Seed, loaded: bool) {
        let Sample { panel, scores, travel } = glimpse.sample;
        let log_whole = seed.log_reference.max(self.result.log_evidence) - self.log_dilution;
        let allowed = |tolerance: f64, log_mass: f64| tolerance * (log_whole - log_mass).exp().max(1.0);
        let divisible = panel.width() > NARROWEST * panel.high
            && self.splits < MAX_SPLITS.max(self.prior.range.width() as usize);

        // Splitting is cheapest before the sum over θ, if the seed already shows the need.
        if divisible
            && narrowness(&glimpse.shares) + roughness(&scores) > allowed(FREQUENCY_ERROR, glimpse.log_mass)
        {
            return self.split(panel, seed, glimpse.log_mass, &glimpse.shares);
        }
        if !loaded {
            self.probe.load(&panel.nodes());
        }
        let log_mass = self.sum_over_noise(panel, &mut seed, &glimpse.log_weights, log_whole);

        let best = &self.visits[self.spread.best_visit];
        let mut shares = Lanes::default();
        for (visit, (_, share)) in self.visits.iter().zip(self.spread.shares()) {
            shares = Lanes::from_fn(|j| shares[j] + share * visit.shares[j]);
        }
        let visited = shares.sum();
        let shares = Lanes(shares.map(|share| share / visited));
        let top = best.scores.max();
        let hidden =
            refitted_gain(top / (1.0 - sampling_loss(travel)) - top, best.chi_square - top).min(700.0);
        let error = narrowness(&shares) * (hidden - 1.0).max(0.0).exp() + roughness(&best.scores);
        if divisible && (error > allowed(FREQUENCY_ERROR, log_mass) || hidden == 700.0 && top > 1.0) {
            seed.log_scale = log_mass - best.log_factor;
            seed.log_reference = seed.log_reference.max(log_mass);
            return self.split(panel, seed, log_mass, &shares);
        }
        self.result.log_evidence = log_add(self.result.log_evidence, log_mass);
        self.remember_best(panel, &seed);
    }

    /// Sums the loaded panel over θ, moving `seed` to the lattice that was needed and to its best node.
    fn sum_over_noise(&mut self, panel: Panel, seed: &mut Seed, log_weights: &Lanes, log_whole: f64) -> f64 {
        let log_share = weigh(self.isa(), &Lanes::default(), log_weights).0;
        let log_whole = log_whole - log_share;
        let visits = if seed.lattice == 0 { self.patience } else { usize::MAX };
        let scouts = self.scouts;
        let mut plan = Plan {
            seed: seed.node,
            scouts: if panel.low < self.faint { &scouts } else { &[] },
            log_share: SKIP_NODE.ln() - 0.35 * f64::from(seed.depth.min(4)),
            log_reference: log_whole,
            visits,
            climbs: MAX_CLIMBS,
        };
        let mut refinements = 0;
        loop {
            self.visits.clear();
            let lattice = &mut self.lattices[seed.lattice];
            let mut factor =
                PanelFactor { probe: self.probe, log_weights, log_share, visits: &mut self.visits };
            let finished =
                self.spread.run(lattice, self.model, Plan { seed: seed.node, ..plan }, &mut factor);
            seed.node = self.spread.best_node();
            let allowed = LATTICE_ERROR * (log_whole - self.spread.log_sum).exp().max(1.0);
            if finished
                && (refinements == MAX_REFINEMENTS || self.spread.coarseness(lattice, self.model) <= allowed)
            {
                return self.spread.log_sum + log_share;
            }
            lattice.rest(self.model);
            if finished {
                refinements += 1;
                self.refine(seed);
                plan.visits = usize::MAX;
            } else {
                self.recentre(seed, log_weights);
                (plan.visits, plan.climbs) = (usize::MAX, usize::MAX);
            }
        }
    }

    fn refine(&mut self, seed: &mut Seed) {
        let known = self.refinements.iter().find(|pair| pair.0 == seed.lattice).map(|pair| pair.1);
        let finer = known.unwrap_or_else(|| {
            self.refinements.push((seed.lattice, self.lattices.len()));
            self.lattices.push(self.lattices[seed.lattice].refined(self.model, seed.node));
            self.lattices.len() - 1
        });
        let theta = self.lattices[seed.lattice].theta(seed.node);
        (seed.lattice, seed.node) = (finer, self.lattices[finer].nearest(self.model, theta));
    }

    /// Gives the loaded panel a lattice about its own mode.
    fn recentre(&mut self, seed: &mut Seed, log_weights: &Lanes) {
        let (model, isa) = (self.model, self.isa());
        let mut whiteners = Default::default();
        let summit =
            maximise(self.lattices[seed.lattice].theta(seed.node), &UNBOUNDED, 0.05, |log_sigma, log_tau| {
                model.series.factor(log_sigma, log_tau, &mut whiteners);
                let signal = |j: usize| weigh(isa, &self.probe.scores(&whiteners[j]), log_weights).0;
                model.prior.weigh(
                    Lanes::from_fn(|j| whiteners[j].log_likelihood() + signal(j)),
                    log_sigma,
                    log_tau,
                )
            });
        self.lattices.push(Lattice::new(model, &summit));
        (seed.lattice, seed.node) = (self.lattices.len() - 1, Lattice::ORIGIN);
    }

    /// Adds the halves of a panel whose mass and its shares have been estimated.
    fn split(&mut self, panel: Panel, mut seed: Seed, log_mass: f64, shares: &Lanes) {
        seed.depth += 1;
        self.splits += 1;
        let nodes = panel.nodes();
        let mut halves = panel.split().map(|half| {
            let inside = |j: usize| if (half.low..half.high).contains(&nodes[j]) { shares[j] } else { 0.0 };
            (half, log_mass + Lanes::from_fn(inside).sum().ln())
        });
        // The heavier half goes first, so that the lighter is judged against more of the whole.
        halves.sort_by(|a, b| b.1.total_cmp(&a.1));
        let log_reference = seed.log_reference;
        for (half, log_expected) in halves {
            let whitener = self.lattices[seed.lattice].whitener(self.model, seed.node);
            let (sample, chi_square) = (self.probe.sample(half, whitener), whitener.chi_square());
            let mut glimpse = self.glimpse(&sample, seed.log_scale, chi_square);
            glimpse.log_bound = glimpse.log_bound.max(log_expected);
            // An unresolved peak that a node happened to hit made the whole look larger than it is.
            let excess = if log_mass > log_reference - 0.7 {
                (log_expected - glimpse.log_mass).clamp(0.0, 0.7)
            } else {
                0.0
            };
            seed.log_reference = log_reference - excess;
            if self.matters(&glimpse, &seed) {
                self.add(&glimpse, seed, true);
            } else {
                self.result.log_evidence = log_add(self.result.log_evidence, glimpse.log_mass);
            }
        }
    }

    fn remember_best(&mut self, panel: Panel, seed: &Seed) {
        let (lattice, nodes) = (&self.lattices[seed.lattice], panel.nodes());
        let (scores, prior) =
            (&self.visits[self.spread.best_visit].scores, self.prior.log_densities(self.isa(), &nodes));
        let signal = Lanes::from_fn(|j| 0.5 * scores[j] + prior[j]);
        let log_density = lattice.log_weight(seed.node) - lattice.log_cell() + signal.max();
        if log_density > self.result.best.log_density {
            let (cycles, step) = (nodes[signal.argmax()], panel.weights()[signal.argmax()]);
            self.result.best = Point { log_density, cycles, step, theta: lattice.theta(seed.node) };
        }
    }
}
