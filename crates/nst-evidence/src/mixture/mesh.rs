//! F(θ) = ∫ p(ln f) B(f, θ) d ln f, at one θ after another.
//!
//! A scan under one noise model sorts the panels of frequency into light and heavy. The light ones cannot
//! matter, and keep the scan's value at every θ. A heavy one is swept again wherever it could be a noticeable
//! share of the whole evidence, and halved where its nodes do not resolve it; elsewhere it keeps the value that
//! it had at the neighbouring θ.

use nst_linalg::{InstructionSet, Lanes, SineTable, Whitener};
use nst_templates::Panel;

use crate::prior::CyclePrior;
use crate::probe::{Probe, Sample};
use crate::quadrature::{log_add, narrowness, refitted_gain, roughness, sampling_loss};

/// A panel that cannot exceed this share of the scan's sum, under any noise, is light.
const LIGHT: f64 = 2e-3;
/// A heavy panel is swept at a θ if it could add this share of the whole evidence there.
const SWEPT: f64 = 4e-4;
/// The error allowed to one panel from its nodes, as a share of F(θ)…
const NODE_ERROR: f64 = 2e-3;
/// …or of this share of the whole evidence, if that is more. The errors at different θ add up, with one sign.
const TYPICAL_NODE: f64 = 0.04;
/// Other noise may raise a panel's ln B by this multiple of its peak's height, and by this much more. The first
/// is for a scan, which stands for every θ; the second for a sweep, which stands for its neighbours.
const SCAN_HEADROOM: (f64, f64) = (0.5, 0.5);
const SWEEP_HEADROOM: (f64, f64) = (0.25, 0.0);
/// The tallest peaks are heavy however little prior they have, since noise may have absorbed most of them.
const TALLEST: usize = 2;
/// At most this many panels are heavy, which bounds the cost of a range with no peak that stands out.
const MAX_HEAVY: usize = 512;
/// No panel is halved below this width, relative to its number of cycles, or once there are this many.
const NARROWEST: f64 = 1e-11;
const MAX_PANELS: usize = 6000;
/// The sine tables that are kept hold at most this many points (26 MB).
const KEPT_POINTS: usize = 200_000;
/// A shape with one amplitude is integrated to about 0.05: its tolerances are this much wider.
const PROFILE_SLACK: f64 = 2.0;

/// A heavy panel, or a part of one.
struct Cell {
    panel: Panel,
    /// Each node's quadrature weight times the prior.
    log_weights: Lanes,
    /// How far the points' phases move apart across the panel, in cycles.
    travel: f64,
    table: Option<SineTable>,
    halves: Option<[usize; 2]>,
}

/// One cell under one noise model.
#[derive(Clone, Copy)]
struct Sweep {
    cell: usize,
    /// The logarithm of its part of F.
    log_mass: f64,
    /// What that could be under noise nearby, at best.
    log_bound: f64,
    /// Each node's share of the mass.
    shares: Lanes,
}

/// One panel's part of F at one θ.
#[derive(Clone, Copy, Debug)]
struct Term {
    /// The sweep that measured it: at this θ, or at the last one where it mattered.
    sweep: usize,
    /// Its share of F.
    share: f64,
    /// How much the leading panel's ln B has risen since that sweep. This one's may have risen as much.
    rise: f64,
}

/// The heavy panels' part of F at one θ.
#[derive(Clone, Debug, Default)]
pub(super) struct Spectrum {
    pub(super) log_sum: f64,
    terms: Vec<Term>,
}

/// The panels of one template on one curve, and every sweep of them.
pub(super) struct Mesh<'a, 'p> {
    prior: &'a CyclePrior,
    probe: &'a mut Probe<'p>,
    cells: Vec<Cell>,
    sweeps: Vec<Sweep>,
    /// The light panels' part of F.
    pub(super) log_light: f64,
    /// Each light panel with the logarithm of each node's part of F, if they were asked for.
    pub(super) light: Vec<(Panel, Lanes)>,
    /// Multiplies the tolerances: below one when many panels share the mass, above for shapes that are dear.
    slack: f64,
    kept_points: usize,
}

/// The height of a panel's peak in ln B. Integrated amplitudes lower all its scores alike, by the Occam factor.
fn height(scores: &Lanes) -> f64 {
    0.5 * (scores.max() - scores.iter().copied().fold(0.0, f64::min))
}

/// How much higher than its nodes a peak may be between them.
fn hidden(height: f64, travel: f64) -> f64 {
    let loss = sampling_loss(travel);
    height * loss / (1.0 - loss)
}

/// The logarithm of a panel's mass, and each node's share of it.
fn weigh(isa: InstructionSet, scores: &Lanes, log_weights: &Lanes) -> (f64, Lanes) {
    let mut terms = [Lanes::from_fn(|j| 0.5 * scores[j] + log_weights[j])];
    let log_mass = Lanes::log_sum_exp(isa, &mut terms)[0];
    (log_mass, terms[0])
}

impl<'a, 'p> Mesh<'a, 'p> {
    /// Scans `panels` under `whitener`. Returns the mesh, and the heavy panels' spectrum under that noise.
    pub(super) fn scan(
        prior: &'a CyclePrior,
        probe: &'a mut Probe<'p>,
        panels: &[Panel],
        whitener: &Whitener,
        lists_light: bool,
    ) -> (Self, Spectrum) {
        let isa = probe.instruction_set();
        let samples = probe.scan(panels, prior.faint(), whitener);
        let weighed = |sample: &Sample| weigh(isa, &sample.scores, &prior.log_weights(isa, sample.panel));
        let log_masses: Vec<f64> = samples.iter().map(|sample| weighed(sample).0).collect();
        let log_bound = |k: usize| {
            // Once the signal is fitted, the noise is free to shrink, which raises the peak.
            let seen = height(&samples[k].scores);
            let score = 2.0 * (seen + hidden(seen, samples[k].travel));
            let refitted =
                refitted_gain(score.min(0.999 * whitener.chi_square()), whitener.chi_square()).max(seen);
            log_masses[k] - seen + (1.0 + SCAN_HEADROOM.0) * refitted + SCAN_HEADROOM.1
        };
        let log_bounds: Vec<f64> = (0..samples.len()).map(log_bound).collect();

        // With n panels of equal mass, (Σ √share)² is n. Past eight, their errors add up to too much.
        let largest = log_masses.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let roots: Vec<f64> = log_masses.iter().map(|log_mass| (0.5 * (log_mass - largest)).exp()).collect();
        let sum: f64 = roots.iter().map(|root| root * root).sum();
        let crowding = (roots.iter().sum::<f64>().powi(2) / sum / 8.0).max(1.0);
        let slack = if probe.profiles().is_some() { PROFILE_SLACK } else { 1.0 } / crowding;

        let least = largest + (sum * LIGHT * slack).ln();
        let mut heavy: Vec<usize> = (0..samples.len()).filter(|&k| log_bounds[k] > least).collect();
        heavy.sort_by(|&a, &b| log_bounds[b].total_cmp(&log_bounds[a]));
        heavy.truncate(MAX_HEAVY);
        heavy.extend(highest(samples.len(), 1, |k| log_masses[k]));
        heavy.extend(highest(samples.len(), TALLEST, |k| samples[k].scores.max()));
        heavy.sort_unstable();
        heavy.dedup();

        let mut mesh = Self {
            prior,
            probe,
            cells: Vec::with_capacity(3 * heavy.len()),
            sweeps: Vec::with_capacity(2048),
            log_light: f64::NEG_INFINITY,
            light: Vec::new(),
            slack,
            kept_points: 0,
        };
        let mut light_sum = 0.0;
        for (k, sample) in samples.iter().enumerate() {
            if heavy.binary_search(&k).is_ok() {
                let cell = mesh.add_cell(sample.panel, sample.travel);
                let (log_mass, shares) = weighed(sample);
                mesh.sweeps.push(Sweep { cell, log_mass, log_bound: log_bounds[k], shares });
                continue;
            }
            light_sum += roots[k] * roots[k];
            if lists_light {
                let log_terms = weighed(sample).1.map(|share| log_masses[k] + share.ln());
                mesh.light.push((sample.panel, Lanes(log_terms)));
            }
        }
        mesh.log_light = largest + light_sum.ln();
        let fresh: Vec<usize> = (0..mesh.sweeps.len()).collect();
        let spectrum = mesh.spectrum(&fresh, Vec::new(), f64::NEG_INFINITY);
        (mesh, spectrum)
    }

    fn add_cell(&mut self, panel: Panel, travel: f64) -> usize {
        let log_weights = self.prior.log_weights(self.probe.instruction_set(), panel);
        self.cells.push(Cell { panel, log_weights, travel, table: None, halves: None });
        self.cells.len() - 1
    }

    /// The heavy panels under `whitener`, given their spectrum at a θ `near` it.
    ///
    /// `log_whole` is the F at which this θ alone would equal the whole evidence.
    pub(super) fn integrate(&mut self, whitener: &Whitener, near: &Spectrum, log_whole: f64) -> Spectrum {
        let by_share = |a: &usize, b: &usize| near.terms[*a].share.total_cmp(&near.terms[*b].share);
        let leader = (0..near.terms.len()).max_by(by_share).unwrap_or(0);
        let before = self.sweeps[near.terms[leader].sweep];

        // The leader is always swept. How it has changed says how much the others may have.
        let mut fresh = Vec::with_capacity(near.terms.len() + 4);
        let log_leader =
            self.refine(before.cell, whitener, near.log_sum.min(log_whole), log_whole, &mut fresh);
        let rise = log_leader - before.log_mass;
        let mut log_sum = log_leader.max(near.log_sum + rise.min(0.0));

        let log_share = (SWEPT * self.slack).ln();
        let mut stale = Vec::with_capacity(near.terms.len() + 4);
        for (_, term) in near.terms.iter().enumerate().filter(|entry| entry.0 != leader) {
            let term = Term { rise: term.rise + rise, ..*term };
            let Sweep { cell, log_bound, .. } = self.sweeps[term.sweep];
            if log_bound + term.rise.max(0.0) > log_whole.max(log_sum) + log_share {
                log_sum = log_sum.max(self.refine(cell, whitener, log_sum, log_whole, &mut fresh));
            } else {
                stale.push(term);
            }
        }
        self.spectrum(&fresh, stale, near.log_sum)
    }

    /// Joins `fresh` sweeps with `stale` terms, whose shares are of `log_before`.
    fn spectrum(&self, fresh: &[usize], mut stale: Vec<Term>, log_before: f64) -> Spectrum {
        let stale_share: f64 = stale.iter().map(|term| term.share).sum();
        let log_stale = log_before + stale_share.ln();
        let largest = fresh.iter().map(|&sweep| self.sweeps[sweep].log_mass).fold(log_stale, f64::max);
        let rescale = if stale_share > 0.0 { (log_stale - largest).exp() } else { 0.0 };
        for term in &mut stale {
            term.share = term.share / stale_share.max(f64::MIN_POSITIVE) * rescale;
        }
        let mut terms = stale;
        let term =
            |&sweep: &usize| Term { sweep, share: (self.sweeps[sweep].log_mass - largest).exp(), rise: 0.0 };
        terms.extend(fresh.iter().map(term));
        let sum: f64 = terms.iter().map(|term| term.share).sum();
        terms.iter_mut().for_each(|term| term.share /= sum);
        Spectrum { log_sum: largest + sum.ln(), terms }
    }

    /// Sweeps a cell, or its halves if it is unresolved, adds those sweeps to `fresh`, and returns their log mass.
    ///
    /// `log_sum` is F at this θ, as far as it is known.
    fn refine(
        &mut self,
        cell: usize,
        whitener: &Whitener,
        log_sum: f64,
        log_whole: f64,
        fresh: &mut Vec<usize>,
    ) -> f64 {
        let scores = self.scores(cell, whitener);
        let Cell { panel, log_weights, travel, .. } = &self.cells[cell];
        let (log_mass, shares) = weigh(self.probe.instruction_set(), &scores, log_weights);
        let height = height(&scores);
        let hidden = hidden(height, *travel);

        // A narrow peak's error is a share of the mass that it may hide; a kink's, of the mass that is seen.
        let log_scale = log_mass.max(log_sum).max(log_whole + TYPICAL_NODE.ln());
        let log_allowed = log_scale - log_mass + (NODE_ERROR * self.slack).ln();
        let unseen = (hidden - 1.0).max(0.0);
        let is_unresolved = unseen > log_allowed
            && narrowness(&shares) * unseen.min(700.0).exp() + roughness(&scores)
                > log_allowed.min(700.0).exp();
        if is_unresolved && let Some(mut halves) = self.halve(cell, *panel) {
            // The heavier half goes first, so that the lighter is judged against it.
            if shares[..4].iter().sum::<f64>() < 0.5 {
                halves.reverse();
            }
            let first = self.refine(halves[0], whitener, log_sum, log_whole, fresh);
            let second = self.refine(halves[1], whitener, log_sum.max(first), log_whole, fresh);
            return log_add(first, second);
        }
        let log_bound = log_mass + hidden.min(height) + SWEEP_HEADROOM.0 * height + SWEEP_HEADROOM.1;
        fresh.push(self.sweeps.len());
        self.sweeps.push(Sweep { cell, log_mass, log_bound, shares });
        log_mass
    }

    /// The halves of a cell, unless it may not be divided.
    fn halve(&mut self, cell: usize, panel: Panel) -> Option<[usize; 2]> {
        let is_divisible = panel.width() > NARROWEST * panel.high && self.cells.len() < MAX_PANELS;
        if self.cells[cell].halves.is_none() && is_divisible {
            // Each half's travel is known once it is loaded.
            self.cells[cell].halves = Some(panel.split().map(|half| self.add_cell(half, f64::NAN)));
        }
        self.cells[cell].halves
    }

    /// 2 ln B at a cell's nodes.
    fn scores(&mut self, cell: usize, whitener: &Whitener) -> Lanes {
        let cell = &mut self.cells[cell];
        if let Some(table) = &cell.table {
            return self.probe.scores_of(table, whitener);
        }
        let sample = self.probe.sample(cell.panel, whitener);
        cell.travel = sample.travel;
        if let Some((table, points)) =
            self.probe.table().filter(|table| self.kept_points + table.1 <= KEPT_POINTS)
        {
            cell.table = Some(table.clone());
            self.kept_points += points;
        }
        sample.scores
    }

    /// An empty account of how much of the posterior each sweep holds.
    pub(super) fn ledger(&self) -> Vec<f64> {
        vec![0.0; self.sweeps.len()]
    }

    /// The posterior's mass at the nodes of the finest panels, in order of frequency, from a filled `ledger`.
    pub(super) fn masses(&self, ledger: &[f64]) -> Vec<(Panel, Lanes)> {
        let mut masses = vec![Lanes::default(); self.cells.len()];
        for (sweep, &mass) in self.sweeps.iter().zip(ledger) {
            // Every sweep leaves a trace, so that a half which only discarded nodes measured still has a shape.
            let mass = mass + f64::MIN_POSITIVE.sqrt();
            masses[sweep.cell] = Lanes::from_fn(|j| masses[sweep.cell][j] + mass * sweep.shares[j]);
        }

        // Halves come after their cell. What a cell holds whole is spread as its halves' own mass is.
        let mut totals: Vec<f64> = masses.iter().map(Lanes::sum).collect();
        for (k, cell) in self.cells.iter().enumerate().rev() {
            totals[k] += cell.halves.map_or(0.0, |[low, high]| totals[low] + totals[high]);
        }
        let mut factors = vec![1.0; self.cells.len()];
        let mut finest = Vec::with_capacity(self.cells.len());
        for (k, cell) in self.cells.iter().enumerate() {
            let Some([low, high]) = cell.halves else {
                finest.push((cell.panel, Lanes(masses[k].map(|mass| mass * factors[k]))));
                continue;
            };
            factors[low] = factors[k] * (totals[k] / (totals[low] + totals[high]));
            factors[high] = factors[low];
        }
        finest.sort_by(|a, b| a.0.low.total_cmp(&b.0.low));
        finest
    }

    /// Each sweep's share of its mass that lies within `range`.
    pub(super) fn shares_within(&self, range: Panel) -> Vec<f64> {
        let is_within = |cycles: f64| f64::from((range.low..=range.high).contains(&cycles));
        let masks: Vec<Lanes> =
            self.cells.iter().map(|cell| Lanes(cell.panel.nodes().map(is_within))).collect();
        self.sweeps
            .iter()
            .map(|sweep| Lanes::from_fn(|j| sweep.shares[j] * masks[sweep.cell][j]).sum())
            .collect()
    }
}

impl Spectrum {
    /// Each sweep that F is made of, with its share.
    pub(super) fn terms(&self) -> impl Iterator<Item = (usize, f64)> {
        self.terms.iter().map(|term| (term.sweep, term.share))
    }
}

/// Of `0..size`, the `count` with the highest `key`.
fn highest(size: usize, count: usize, key: impl Fn(usize) -> f64) -> Vec<usize> {
    let mut keyed: Vec<(f64, usize)> = (0..size).map(|k| (key(k), k)).collect();
    if count < size {
        keyed.select_nth_unstable_by(count, |a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
    }
    keyed.into_iter().take(count).map(|entry| entry.1).collect()
}
