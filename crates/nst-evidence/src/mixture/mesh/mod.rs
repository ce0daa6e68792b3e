//! F(θ) = ∫ p(ln f) B(f, θ) d ln f, at one θ after another.
//!
//! A heavy panel is swept again at each θ where it could be a noticeable share of the whole evidence, and is
//! halved where its nodes do not resolve it. Elsewhere it keeps the share that it had at the neighbouring θ.

mod ledger;

use std::collections::BTreeMap;

use nst_linalg::{Lanes, SineTable, Whitener};
use nst_templates::Panel;

use super::scan::{Scan, Scanned, height, hidden, weigh};
use crate::atoms::Atoms;
use crate::prior::CyclePrior;
use crate::probe::Probe;
use crate::profiles::{Reduce, Terms};
use crate::quadrature::{log_add, narrowness, roughness};

/// A panel is swept at a θ if it could add this share of the whole evidence there. This sets most of the cost.
const SWEPT: f64 = 4e-4;
/// Noise nearby may raise a panel's ln B by this share of its peak's height. More sweeps panels that do not matter,
/// and less leaves stale a peak that has grown.
const NEARBY_GROWTH: f64 = 0.25;
/// A tall peak grows with the leader, whose rise is counted apart, so that allowance ends here.
const MOST_GROWTH: f64 = 3.0;
/// Its ln B may also rise by this much for each step in θ since it was swept, with the same trade.
const DRIFT: f64 = 0.3;
/// The error allowed to one panel from its nodes, as a share of F(θ). Each halving doubles the panel's sweeps.
const NODE_ERROR: f64 = 2e-3;
/// A θ that adds less than this share of the whole is allowed the error of one that adds this much. More saves
/// sweeps in the tails of θ, whose many errors have one sign and add up.
const TYPICAL_NODE: f64 = 0.04;
/// However little a θ adds, no panel may spoil its ln F by more than this: a climb must see which way is up.
const LOG_WORST_ERROR: f64 = 1.1;
/// No panel is halved below this width, relative to its number of cycles, or once there are this many.
const NARROWEST: f64 = 1e-11;
const MAX_PANELS: usize = 6000;
/// The sine tables that are kept hold at most this many points (26 MB).
const KEPT_POINTS: usize = 200_000;

/// A heavy panel, or a part of one.
struct Cell {
    panel: Panel,
    /// Each node's quadrature weight times the prior, and times the weight of a panel that stands for others.
    log_weights: Lanes,
    log_boost: f64,
    /// How far the points' phases move apart across the panel, in cycles.
    phase_range: f64,
    table: Option<SineTable>,
    /// The scores of its last sweep and, for a profile, their terms.
    scores: Lanes,
    terms: Option<Terms>,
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
    /// How much its ln B may have risen since that sweep: the leader's rises, and a [`DRIFT`] for each step.
    rise: f64,
}

/// The heavy panels' part of F at one θ.
#[derive(Clone, Debug, Default)]
pub(super) struct Spectrum {
    pub(super) log_sum: f64,
    terms: Vec<Term>,
}

/// How exact F must be at one θ.
#[derive(Clone, Copy)]
pub(super) enum Precision {
    /// Its error is a small share of itself, or of the sum with this logarithm if that is more.
    ShareOf(f64),
    /// No panel is halved, and no grid of phases refined.
    Rough,
}

/// The panels of one template on one curve, and every sweep of them.
pub(super) struct Mesh<'a, 'p> {
    prior: &'a CyclePrior,
    pub(super) probe: &'a mut Probe<'p>,
    scan: &'a Scan,
    /// The sweeps that come from the scan, by their panels' places in it.
    roots: BTreeMap<usize, usize>,
    cells: Vec<Cell>,
    sweeps: Vec<Sweep>,
    /// The logarithms of [`SWEPT`] and [`NODE_ERROR`], as this curve needs them.
    log_swept: f64,
    log_node_error: f64,
    kept_points: usize,
    /// The sweeps at the latest θ. Its memory is reused.
    fresh: Vec<usize>,
}

impl<'a, 'p> Mesh<'a, 'p> {
    /// A mesh that has no panels yet. `strictness` multiplies the tolerance of a single θ.
    pub(super) fn new(
        prior: &'a CyclePrior,
        probe: &'a mut Probe<'p>,
        scan: &'a Scan,
        strictness: f64,
    ) -> Self {
        Self {
            prior,
            probe,
            scan,
            roots: BTreeMap::new(),
            cells: Vec::with_capacity(3 * scan.heavy.len()),
            sweeps: Vec::with_capacity(2048),
            log_swept: (SWEPT * scan.slack * strictness).ln(),
            log_node_error: (NODE_ERROR * scan.slack).ln(),
            kept_points: 0,
            fresh: Vec::new(),
        }
    }

    /// The spectrum that the scan saw in its panels at `places`, each with the log of a further weight. There must be one.
    pub(super) fn scanned(&mut self, places: impl Iterator<Item = (usize, f64)>) -> Spectrum {
        let sweeps: Vec<usize> = places.map(|(place, further)| self.root(place, further)).collect();
        self.spectrum(&sweeps, Vec::new())
    }

    /// Whether the scan's panel at `place` is here already, so that its weight can no longer change.
    pub(super) fn holds(&self, place: usize) -> bool {
        self.roots.contains_key(&place)
    }

    /// The scan's sweep of the panel at `place`.
    fn root(&mut self, place: usize, further: f64) -> usize {
        if !self.roots.contains_key(&place) {
            let Scanned { sample, log_bound, log_boost, .. } = self.scan.panels[place];
            let cell = self.add_cell(sample.panel, sample.phase_range, log_boost + further);
            let (log_mass, shares) =
                weigh(self.probe.instruction_set(), &sample.scores, &self.cells[cell].log_weights);
            self.roots.insert(place, self.sweeps.len());
            self.sweeps.push(Sweep { cell, log_mass, log_bound: log_bound + further, shares });
        }
        self.roots[&place]
    }

    /// The logarithm of the most that `spectrum`'s sum could be under other noise.
    pub(super) fn log_bound(&self, spectrum: &Spectrum) -> f64 {
        spectrum.terms.iter().map(|term| self.sweeps[term.sweep].log_bound).fold(f64::NEG_INFINITY, log_add)
    }

    fn add_cell(&mut self, panel: Panel, phase_range: f64, log_boost: f64) -> usize {
        let log_weights = self.prior.log_weights(self.probe.instruction_set(), panel);
        let log_weights = Lanes(log_weights.map(|log_weight| log_weight + log_boost));
        self.cells.push(Cell {
            panel,
            log_weights,
            log_boost,
            phase_range,
            table: None,
            scores: Lanes::default(),
            terms: None,
            halves: None,
        });
        self.cells.len() - 1
    }

    /// Some panels' spectrum under `whitener`, given their spectrum at a θ `near` it.
    ///
    /// `log_whole` is the F at which this θ alone would equal the whole evidence.
    pub(super) fn integrate(&mut self, whitener: &Whitener, near: &Spectrum, log_whole: f64) -> Spectrum {
        let by_share = |a: &usize, b: &usize| near.terms[*a].share.total_cmp(&near.terms[*b].share);
        let leader = (0..near.terms.len()).max_by(by_share).unwrap_or(0);
        let Sweep { cell, log_mass: log_before, .. } = self.sweeps[near.terms[leader].sweep];

        // The leader is always swept. How it has changed says how much the others may have.
        let mut fresh = std::mem::take(&mut self.fresh);
        fresh.clear();
        let precision = Precision::ShareOf(log_whole + TYPICAL_NODE.ln());
        let log_leader = self.refine(cell, whitener, near.log_sum.min(log_whole), precision, &mut fresh);
        let rise = log_leader - log_before;
        let mut log_sum = log_leader.max(near.log_sum + rise.min(0.0));

        // rise ← rise + the leader's rise + DRIFT, and a panel is swept if bound · e^rise is noticeable.
        let mut stale = Vec::with_capacity(near.terms.len() + 4);
        for (_, term) in near.terms.iter().enumerate().filter(|entry| entry.0 != leader) {
            let term = Term { rise: term.rise + rise + DRIFT, ..*term };
            let Sweep { cell, log_bound, .. } = self.sweeps[term.sweep];
            let log_noticeable = (log_whole.max(log_sum) + self.log_swept).min(log_sum + LOG_WORST_ERROR);
            if log_bound + term.rise.max(0.0) > log_noticeable {
                log_sum = log_sum.max(self.refine(cell, whitener, log_sum, precision, &mut fresh));
            } else {
                stale.push(term);
            }
        }
        self.fresh = fresh;
        self.spectrum(&self.fresh, stale)
    }

    /// The spectrum of the cells of `roots`, all swept under `whitener`, in order of frequency.
    pub(super) fn resolve(
        &mut self,
        whitener: &Whitener,
        roots: &Spectrum,
        precision: Precision,
    ) -> Spectrum {
        let mut order = roots.terms.clone();
        order.sort_by(|a, b| b.share.total_cmp(&a.share));
        let mut fresh = Vec::with_capacity(2 * order.len());
        let mut log_sum = f64::NEG_INFINITY;
        for term in order {
            let cell = self.sweeps[term.sweep].cell;
            let log_mass = self.refine(cell, whitener, log_sum, precision, &mut fresh);
            log_sum = log_add(log_sum, log_mass);
        }
        let low = |sweep: &usize| self.cells[self.sweeps[*sweep].cell].panel.low;
        fresh.sort_by(|a, b| low(a).total_cmp(&low(b)));
        self.spectrum(&fresh, Vec::new())
    }

    /// Every atom of the `spectrum` that was last [resolved](Self::resolve).
    pub(super) fn atoms(&self, spectrum: &Spectrum) -> Vec<Atoms> {
        let mut atoms = Vec::with_capacity(spectrum.len());
        for term in &spectrum.terms {
            let Cell { panel, log_weights, scores, terms, .. } = &self.cells[self.sweeps[term.sweep].cell];
            let cycles = panel.nodes();
            match terms {
                Some(terms) => terms.list(&cycles, log_weights, &mut atoms),
                None => {
                    let log_bayes = Lanes(scores.map(|score| 0.5 * score));
                    atoms.push(Atoms { cycles, variant: 0, delay: 0, log_bayes, log_weights: *log_weights });
                }
            }
        }
        atoms
    }

    /// Joins `fresh` sweeps with `stale` terms, which keep their shares of the sum:
    /// F = Σ fresh masses / (1 − Σ stale shares).
    fn spectrum(&self, fresh: &[usize], stale: Vec<Term>) -> Spectrum {
        let fresh_share = 1.0 - stale.iter().map(|term| term.share).sum::<f64>();
        let largest =
            fresh.iter().map(|&sweep| self.sweeps[sweep].log_mass).fold(f64::NEG_INFINITY, f64::max);
        let term =
            |&sweep: &usize| Term { sweep, share: (self.sweeps[sweep].log_mass - largest).exp(), rise: 0.0 };
        let first_fresh = stale.len();
        let mut terms = stale;
        terms.extend(fresh.iter().map(term));
        let sum = terms[first_fresh..].iter().map(|term| term.share).sum::<f64>() / fresh_share;
        terms[first_fresh..].iter_mut().for_each(|term| term.share /= sum);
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
        precision: Precision,
        fresh: &mut Vec<usize>,
    ) -> f64 {
        let scores = self.scores(cell, whitener, precision);
        self.cells[cell].scores = scores;
        let Cell { panel, log_weights, phase_range, .. } = &self.cells[cell];
        let (log_mass, shares) = weigh(self.probe.instruction_set(), &scores, log_weights);
        let height = height(&scores);
        let hidden = hidden(height, *phase_range);

        // The error that is allowed, over this panel's mass.
        let log_own = log_mass.max(log_sum);
        let log_allowed = match precision {
            Precision::ShareOf(log_scale) => {
                (log_own.max(log_scale) + self.log_node_error).min(log_own + LOG_WORST_ERROR) - log_mass
            }
            Precision::Rough => f64::INFINITY,
        };

        // A narrow peak's error is a share of the mass that it may hide; a kink's, of the mass that is seen:
        //     narrowness · e^unseen + roughness ≥ allowed,
        // here divided by e^unseen, lest it overflow. Narrowness already allows for a factor e of what is hidden.
        // Neither estimate exceeds one, so they are not computed where an error of e^unseen is allowed.
        let unseen = (hidden - 1.0).max(0.0);
        let can_matter = unseen > log_allowed;
        let error = || narrowness(&shares) + roughness(&scores) * (-unseen).exp();
        let is_unresolved = can_matter && error() >= (log_allowed - unseen).max(-700.0).exp();
        if is_unresolved && let Some(mut halves) = self.halve(cell, *panel) {
            // The half that looks heavier goes first, so that the lighter is judged against it.
            if shares[..4].iter().sum::<f64>() < 0.5 {
                halves.reverse();
            }
            let first = self.refine(halves[0], whitener, log_sum, precision, fresh);
            let second = self.refine(halves[1], whitener, log_sum.max(first), precision, fresh);
            return log_add(first, second);
        }
        let log_bound = log_mass + hidden.min(height) + (NEARBY_GROWTH * height).min(MOST_GROWTH);
        fresh.push(self.sweeps.len());
        self.sweeps.push(Sweep { cell, log_mass, log_bound, shares });
        log_mass
    }

    /// The halves of a cell, unless it may not be divided.
    fn halve(&mut self, cell: usize, panel: Panel) -> Option<[usize; 2]> {
        let is_divisible = panel.width() > NARROWEST * panel.high && self.cells.len() < MAX_PANELS;
        if self.cells[cell].halves.is_none() && is_divisible {
            // Each half's phase range is known once it is loaded.
            let log_boost = self.cells[cell].log_boost;
            self.cells[cell].halves =
                Some(panel.split().map(|half| self.add_cell(half, f64::NAN, log_boost)));
        }
        self.cells[cell].halves
    }

    /// The scores, 2 ln B(f, θ), at a cell's nodes.
    fn scores(&mut self, cell: usize, whitener: &Whitener, precision: Precision) -> Lanes {
        let cell = &mut self.cells[cell];
        if let Some(table) = &cell.table {
            return self.probe.scores_of(table, whitener);
        }
        cell.phase_range = self.probe.hold(cell.panel);
        if let Some(profiles) = self.probe.profiles() {
            let reduce = if matches!(precision, Precision::Rough) { Reduce::RoughSum } else { Reduce::Sum };
            let (scores, terms) = profiles.sums(whitener, reduce);
            cell.terms = Some(terms);
            return scores;
        }
        let has_room = |table: &(_, usize)| self.kept_points + table.1 <= KEPT_POINTS;
        if let Some((table, points)) = self.probe.table().filter(has_room).filter(|_| !self.scan.is_dear) {
            cell.table = Some(table.clone());
            self.kept_points += points;
        }
        self.probe.scores(whitener)
    }
}

impl Spectrum {
    /// How many cells it has.
    pub(super) fn len(&self) -> usize {
        self.terms.len()
    }

    /// Each sweep that F is made of, with its share.
    pub(super) fn terms(&self) -> impl Iterator<Item = (usize, f64)> {
        self.terms.iter().map(|term| (term.sweep, term.share))
    }
}
