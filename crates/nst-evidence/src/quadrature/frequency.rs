//! Z₁ = ∬ L₀ exp(q/2) p(θ) p(ln f), panel by panel.

use nst_linalg::{InstructionSet, LANES, Lanes};
use nst_templates::Panel;

use super::lattice::{Lattice, Model};
use super::log_add;
use super::resolution::{narrowness, refitted_gain, roughness, sampling_loss};
use super::spread::{Factor, Plan, Spread};
use crate::NoisePosterior;
use crate::maximise::{UNBOUNDED, maximise, stencil};
use crate::prior::CyclePrior;
use crate::probe::{Probe, Sample};

// Each tolerance is a share of the whole evidence.
/// A panel that cannot exceed this is not integrated over θ: its Bayes factor at one θ stands for all.
const SKIP_PANEL: f64 = 8e-3;
/// A node predicted to add less than this is not visited.
const SKIP_NODE: f64 = 1.4e-3;
/// The error allowed to one panel from its frequencies, and from its lattice.
const FREQUENCY_ERROR: f64 = 1.5e-3;
const LATTICE_ERROR: f64 = 1e-2;

/// A shape with one amplitude is integrated to about 0.05 and not 0.01: its tolerances are this much wider.
const PROFILE_SLACK: f64 = 3.0;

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

/// The log of each node's term: q/2 plus its log weight.
#[inline]
fn log_terms(scores: &Lanes, log_weights: &Lanes) -> Lanes {
    Lanes::from_fn(|j| 0.5 * scores[j] + log_weights[j])
}

/// The log of the sum of a panel's terms.
fn log_total(isa: InstructionSet, scores: &Lanes, log_weights: &Lanes) -> f64 {
    Lanes::log_sum_exp(isa, &mut [log_terms(scores, log_weights)])[0]
}

/// For each node visited in a sum over θ: the panel's scores, and each frequency's share of their sum.
#[derive(Default)]
struct Visits {
    scores: Vec<Lanes>,
    shares: Vec<Lanes>,
}

/// One panel's Bayes factor as a function of θ.
struct PanelFactor<'a, 'p> {
    probe: &'a Probe<'p>,
    /// Scaled to add up to one.
    log_weights: Lanes,
    /// The scores at the first node, if they are known already.
    first: Option<Lanes>,
    visits: &'a mut Visits,
}

impl Factor for PanelFactor<'_, '_> {
    #[inline]
    fn log_factors(&mut self, lattice: &mut Lattice, model: &Model, nodes: &[u32]) -> Lanes {
        let Visits { scores, shares } = &mut *self.visits;
        let start = scores.len();
        lattice.prepare(model, nodes);
        scores.extend(nodes.iter().map(|&node| {
            self.first.take().unwrap_or_else(|| self.probe.scores(lattice.whitener(model, node)))
        }));
        shares.extend(scores[start..].iter().map(|scores| log_terms(scores, &self.log_weights)));
        Lanes::log_sum_exp(model.series.instruction_set(), &mut shares[start..])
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
    visits: Visits,
    /// Where else a panel's mode may be: at short τ, or back at the null's mode.
    scouts: [[f64; 2]; 2],
    /// Panels beyond this many cycles have too little prior to be worth a scout.
    faint: f64,
    /// The visits that a sum on the null posterior's lattice may make.
    patience: usize,
    /// Tightens the tolerances when many panels share the mass.
    log_dilution: f64,
    /// Loosens them for shapes whose sweeps are dear.
    slack: f64,
    splits: usize,
    masses: Option<&'a mut Vec<(Panel, Lanes)>>,
    result: Evidence,
}

/// Integrates the template in `probe` over `panels` and noise. If `masses` is given, it receives every
/// panel with the log of each node's term.
pub(crate) fn log_evidence(
    noise: &mut NoisePosterior,
    prior: &CyclePrior,
    probe: &mut Probe,
    panels: &[Panel],
    masses: Option<&mut Vec<(Panel, Lanes)>>,
) -> Evidence {
    let log_scale = noise.log_evidence();
    let NoisePosterior { model, lattices, spread, mode_node, visits, .. } = noise;
    let scouts = [lattices[0].scout(model, *mode_node), lattices[0].theta(*mode_node)];
    let whitener = lattices[0].whitener(model, *mode_node);
    let (samples, chi_square) = (probe.scan(panels, prior.faint(), whitener), whitener.chi_square());

    let best = Point {
        log_density: f64::NEG_INFINITY,
        cycles: prior.range.high,
        step: 0.0,
        theta: model.prior.mean(),
    };
    let slack = if probe.profiles().is_some() { PROFILE_SLACK } else { 1.0 };
    let mut integral = Integral {
        model,
        prior,
        probe,
        lattices,
        refinements: Vec::new(),
        spread,
        visits: Visits { scores: Vec::with_capacity(48), shares: Vec::with_capacity(48) },
        scouts,
        faint: prior.faint(),
        patience: 60 + 4 * *visits,
        log_dilution: 0.0,
        slack,
        splits: 0,
        masses,
        result: Evidence { log_evidence: f64::NEG_INFINITY, best },
    };
    let mut glimpses = Vec::with_capacity(samples.len());
    samples
        .chunks(LANES)
        .for_each(|samples| glimpses.extend(integral.glimpses(samples, log_scale, chi_square)));
    let largest = glimpses.iter().map(|glimpse| glimpse.log_mass).fold(f64::NEG_INFINITY, f64::max);
    let mut roots = Vec::with_capacity(glimpses.len());
    for glimpses in glimpses.chunks(LANES) {
        roots.extend(
            &Lanes::from_fn(|j| 0.5 * (glimpses[j % glimpses.len()].log_mass - largest)).exp(integral.isa())
                [..glimpses.len()],
        );
    }
    let (sum, sum_of_roots): (f64, f64) =
        (roots.iter().map(|root: &f64| root * root).sum(), roots.iter().sum());
    integral.log_dilution = (sum_of_roots * sum_of_roots / sum / 8.0).max(1.0).ln();

    let seed =
        Seed { lattice: 0, node: *mode_node, log_scale, log_reference: largest + f64::ln(sum), depth: 0 };
    let (mut heavy, mut rest) = (Vec::with_capacity(LANES * 4), 0.0);
    for (glimpse, root) in glimpses.iter().zip(roots) {
        if integral.matters(glimpse, &seed) {
            heavy.push(glimpse)
        } else {
            rest += root * root;
            integral.record(glimpse.sample.panel, glimpse.log_mass, &glimpse.shares);
        }
    }
    heavy.sort_by(|a, b| b.log_mass.total_cmp(&a.log_mass));
    for glimpse in heavy {
        integral.add(glimpse, seed, false);
    }
    integral.lattices.truncate(1);
    Evidence {
        log_evidence: log_add(integral.result.log_evidence, largest + f64::ln(rest)),
        ..integral.result
    }
}

impl Integral<'_, '_> {
    fn isa(&self) -> InstructionSet {
        self.model.series.instruction_set()
    }

    /// Weighs up to eight panels that were sampled at one node.
    fn glimpses(&self, samples: &[Sample], log_scale: f64, chi_square: f64) -> impl Iterator<Item = Glimpse> {
        let mut log_weights = [Lanes::default(); LANES];
        log_weights
            .iter_mut()
            .zip(samples)
            .for_each(|(row, sample)| *row = self.prior.log_weights(self.isa(), sample.panel));
        let mut shares = [Lanes::default(); LANES];
        (0..samples.len()).for_each(|k| shares[k] = log_terms(&samples[k].scores, &log_weights[k]));
        let log_factors = Lanes::log_sum_exp(self.isa(), &mut shares[..samples.len()]);
        samples.iter().enumerate().map(move |(k, sample)| {
            let (top, log_mass) = (sample.scores.max(), log_scale + log_factors[k]);
            let gain = HEADROOM.0 * refitted_gain(top / (1.0 - sampling_loss(sample.travel)), chi_square)
                + HEADROOM.1;
            Glimpse {
                sample: *sample,
                log_weights: log_weights[k],
                shares: shares[k],
                log_mass,
                log_bound: log_mass + gain - 0.5 * top,
            }
        })
    }

    fn matters(&self, glimpse: &Glimpse, seed: &Seed) -> bool {
        glimpse.log_bound > seed.log_reference + (SKIP_PANEL * self.slack).ln() - self.log_dilution
    }

    /// Adds a panel that matters. `loaded` says whether the probe still holds it.
    fn add(&mut self, glimpse: &Glimpse, mut seed: Seed, loaded: bool) {
        let Sample { panel, scores, travel } = glimpse.sample;
        let log_whole = seed.log_reference.max(self.result.log_evidence) - self.log_dilution;
        let tolerance = FREQUENCY_ERROR * self.slack;
        let allowed = |log_mass: f64| tolerance * (log_whole - log_mass).exp().max(1.0);
        let divisible = panel.width() > NARROWEST * panel.high
            && self.splits < MAX_SPLITS.max(self.prior.range.width() as usize);

        // Splitting is cheapest before the sum over θ, if the seed already shows the need.
        if divisible && narrowness(&glimpse.shares) + roughness(&scores) > allowed(glimpse.log_mass) {
            return self.split(panel, seed, glimpse.log_mass, &glimpse.shares);
        }
        if !loaded {
            self.probe.reload(panel);
        }
        let log_mass = self.sum_over_noise(glimpse, &mut seed, log_whole);

        let best = &self.visits.scores[self.spread.best_visit];
        let mut shares = Lanes::default();
        for (visit, (_, share)) in self.visits.shares.iter().zip(self.spread.shares()) {
            shares = Lanes::from_fn(|j| shares[j] + share * visit[j]);
        }
        let visited = shares.sum();
        let shares = Lanes(shares.map(|share| share / visited));
        let top = best.max();
        let hidden = refitted_gain(
            top / (1.0 - sampling_loss(travel)) - top,
            self.lattices[seed.lattice].chi_square(seed.node) - top,
        )
        .min(700.0);
        let error = narrowness(&shares) * (hidden - 1.0).max(0.0).exp() + roughness(best);
        if divisible && (error > allowed(log_mass) || hidden == 700.0 && top > 1.0) {
            seed.log_scale = log_mass - log_total(self.isa(), best, &glimpse.log_weights);
            seed.log_reference = seed.log_reference.max(log_mass);
            return self.split(panel, seed, log_mass, &shares);
        }
        self.result.log_evidence = log_add(self.result.log_evidence, log_mass);
        self.record(panel, log_mass, &shares);
        self.remember_best(panel, &seed);
    }

    /// Sums the loaded panel over θ, moving `seed` to the lattice that was needed and to its best node.
    fn sum_over_noise(&mut self, glimpse: &Glimpse, seed: &mut Seed, log_whole: f64) -> f64 {
        let (Sample { panel, scores, .. }, log_weights) = (glimpse.sample, &glimpse.log_weights);
        let (log_share, mut first) = (
            log_total(self.isa(), &Lanes::default(), log_weights),
            Some(scores).filter(|_| self.probe.profiles().is_none() || panel.low < self.faint),
        );
        let log_whole = log_whole - log_share;
        let visits = if seed.lattice == 0 { self.patience } else { usize::MAX };
        let scouts = self.scouts;
        let mut plan = Plan {
            seed: seed.node,
            scouts: if panel.low < self.faint { &scouts } else { &[] },
            log_share: (SKIP_NODE * self.slack).ln() - 0.35 * f64::from(seed.depth.min(4)),
            log_reference: log_whole,
            visits,
            climbs: MAX_CLIMBS,
        };
        let mut refinements = 0;
        loop {
            self.lattices
                .iter_mut()
                .enumerate()
                .filter(|other| other.0 != seed.lattice)
                .for_each(|other| other.1.rest(self.model));
            self.visits.scores.clear();
            self.visits.shares.clear();
            let lattice = &mut self.lattices[seed.lattice];
            let scaled = Lanes(log_weights.map(|log_weight| log_weight - log_share));
            let mut factor = PanelFactor {
                probe: self.probe,
                log_weights: scaled,
                first: first.take(),
                visits: &mut self.visits,
            };
            let finished =
                self.spread.run(lattice, self.model, Plan { seed: seed.node, ..plan }, &mut factor);
            seed.node = self.spread.best_node();
            let allowed = LATTICE_ERROR * (log_whole - self.spread.log_sum).exp().max(1.0);
            if finished
                && (refinements == MAX_REFINEMENTS || self.spread.coarseness(lattice, self.model) <= allowed)
            {
                return self.spread.log_sum + log_share;
            }
            if finished {
                refinements += 1;
                self.refine(seed);
                plan.visits = usize::MAX;
            } else {
                self.lattices.iter_mut().for_each(|lattice| lattice.rest(self.model));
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

        let summit =
            maximise(self.lattices[seed.lattice].theta(seed.node), &UNBOUNDED, 0.05, |log_sigma, log_tau| {
                model.prior.weigh(
                    stencil(&model.series, log_sigma, log_tau, |whitener| {
                        log_total(isa, &self.probe.scores(whitener), log_weights)
                    }),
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
            let Some(mut glimpse) = self.glimpses(&[sample], seed.log_scale, chi_square).next() else {
                continue;
            };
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
                self.record(half, glimpse.log_mass, &glimpse.shares);
            }
        }
    }

    fn record(&mut self, panel: Panel, log_mass: f64, shares: &Lanes) {
        self.masses
            .iter_mut()
            .for_each(|masses| masses.push((panel, Lanes(shares.map(|share| log_mass + share.ln())))));
    }

    fn remember_best(&mut self, panel: Panel, seed: &Seed) {
        let (lattice, nodes) = (&self.lattices[seed.lattice], panel.nodes());
        let (scores, prior) =
            (&self.visits.scores[self.spread.best_visit], self.prior.log_densities(self.isa(), &nodes));
        let signal = Lanes::from_fn(|j| 0.5 * scores[j] + prior[j]);
        let log_density = lattice.log_weight(seed.node) - lattice.log_cell() + signal.max();
        if log_density > self.result.best.log_density {
            let (cycles, step) = (nodes[signal.argmax()], panel.weights()[signal.argmax()]);
            self.result.best = Point { log_density, cycles, step, theta: self.spread.centre(lattice) };
        }
    }
}
