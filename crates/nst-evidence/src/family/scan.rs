//! The first look at every frequency, under the [most probable noise and the scouts](super::scouts).
//!
//! The range is cut into *cells*. Those of the first few cycles are swept exactly. The others are the strips of a rough
//! [screen](crate::signal::screen): one that may hold much is then swept exactly too, and the rest are sampled.
//! An oscillator needs no screen, since its cells widen with its peaks.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use nst_linalg::{InstructionSet, LANES, Lanes, Whitener};
use nst_templates::Panel;

use super::draw::{Draw, Residuals, Weighed};
use super::foothold::Foothold;
use super::mesh::{Mesh, Sweep, height, log_mass};
use super::scouts::Scouts;
use crate::logs::log_add;
use crate::prior::CyclePrior;
use crate::signal::screen::{self, Screen, Strip};
use crate::signal::{Atoms, MAX_PHASE_RANGE, Probe};

/// A peak is tall if it gains this much log likelihood under each scout, or has this height under the most probable noise.
/// Less spends climbs on noise; more misses the modes of weak signals.
const TALL: [f32; 3] = [8.0, 8.0, 2.5];

/// Some cells, by their places in the scan, each with its sweeps under one noise.
pub(super) type Cells = BTreeMap<usize, Vec<Sweep>>;

/// The logarithm of their part of F.
pub(super) fn log_mass_of_cells(cells: &Cells) -> f64 {
    cells.values().map(|sweeps| log_mass(sweeps)).fold(f64::NEG_INFINITY, log_add)
}

pub(super) struct Scan {
    pub(super) scouts: Scouts,
    /// The first cells. The screen's strips follow them.
    first: Vec<Panel>,
    screen: Screen,
    /// The screen's ln B of each strip, and the logarithm of the prior's mass there, eight strips to a row.
    rows: Vec<(Lanes, Lanes)>,
    /// The cells with a tall peak under each scout, and under the most probable noise, tallest first.
    pub(super) peaks: [Vec<usize>; 3],
    /// Of those that have been climbed, by their places and the noise.
    pub(super) footholds: Mutex<BTreeMap<(usize, usize), Arc<Foothold>>>,
}

/// The frequencies that stand for the strips which were not swept.
#[derive(Default)]
pub(super) struct Drawn {
    pub(super) atoms: Vec<Atoms>,
    /// Each frequency's own interval, and the logarithm of its part of F with that of those it stands for.
    pub(super) masses: Vec<(Panel, f64)>,
    /// The logarithm of the screen's sum over those strips, and the variance of the frequencies' sum in that unit.
    pub(super) log_rough: f64,
    pub(super) variance: f64,
}

impl Scan {
    /// Also returns the first cells.
    pub(super) fn new(mesh: &mut Mesh, scouts: Scouts) -> (Self, Cells) {
        let panels = widened(mesh.prior.panels(), mesh.probe);
        let subject = mesh.probe.subject();
        let (first, range) =
            if subject.oscillator.is_some() { (&panels[..], None) } else { screen::split(&panels) };

        // If it can be rescaled, a noise gains −½N ln(1 − s) where a template removes the share s of its χ².
        let points = mesh.probe.points() as f32;
        let gain = |score: f32, noise: &Whitener| {
            let s = score / noise.chi_square() as f32;
            0.5 * points * s * (1.0 + s * (0.5 + s))
        };
        let mut tops = vec![[0.0_f32; 3]; first.len()];
        let mut log_priors = vec![f64::NEG_INFINITY; first.len()];
        let mut cells = Cells::new();
        for (place, &panel) in first.iter().enumerate() {
            let rate = |probe: &Probe, sweep: &Sweep| {
                let [slow, fast] = scouts
                    .whiteners
                    .each_ref()
                    .map(|scout| gain(probe.rough_scores(scout).max() as f32, scout));
                let own = [slow, fast, height(&sweep.log_bayes) as f32];
                tops[place] = std::array::from_fn(|noise| tops[place][noise].max(own[noise]));
                log_priors[place] = sweep.log_weights.iter().copied().fold(log_priors[place], log_add);
            };
            cells.insert(place, mesh.sweep_with(panel, &scouts.likeliest, f64::MIN, rate));
        }

        let [slow, fast] = &scouts.whiteners;
        let noises = &[&scouts.likeliest, slow, fast][..if scouts.is_white { 1 } else { 3 }];
        let screen = range.map(|range| Screen::new(&subject, range, noises, true)).unwrap_or_default();
        let floor = screen.strips.iter().map(|strip| strip.tops[0]).fold(0.0, f32::min);
        tops.extend(screen.strips.iter().map(|strip| {
            let height = strip.tops[0] - floor;
            let of_scout = |k: usize| {
                noises.get(k).map_or(gain(2.0 * height, noises[0]), |scout| gain(2.0 * strip.tops[k], scout))
            };
            [of_scout(1), of_scout(2), height]
        }));
        let rows: Vec<_> =
            screen.strips.chunks(LANES).map(|strips| row(subject.isa, mesh.prior, strips)).collect();
        log_priors.extend(rows.iter().flat_map(|row| row.1.0));

        // Under the most probable noise most of a peak may be absorbed, so its height alone ranks it.
        let peaks = [0, 1, 2].map(|noise| {
            let rate = |(tops, &log_prior): (&[f32; 3], &f64)| {
                tops[noise] + if noise < 2 { log_prior as f32 } else { 0.0 }
            };
            let least = TALL[noise].min(0.25 * points);
            tall_peaks(&tops.iter().zip(&log_priors).map(rate).collect::<Vec<_>>(), |place| {
                tops[place][noise] > least
            })
        });
        (Self { scouts, first: first.to_vec(), screen, rows, peaks, footholds: Mutex::default() }, cells)
    }

    pub(super) fn len(&self) -> usize {
        self.first.len() + self.screen.strips.len()
    }

    pub(super) fn panel(&self, place: usize) -> Panel {
        self.first.get(place).copied().unwrap_or_else(|| self.screen.strips[place - self.first.len()].panel)
    }

    /// The cell that holds a frequency of the range.
    pub(super) fn place_of(&self, cycles: f64) -> usize {
        let in_first = self.first.partition_point(|panel| panel.high < cycles);
        (in_first + self.screen.strips.partition_point(|strip| strip.panel.high < cycles)).min(self.len() - 1)
    }

    /// The first cells again, for another pass.
    pub(super) fn first_cells(&self, mesh: &mut Mesh) -> Cells {
        self.first.iter().map(|&panel| mesh.sweep(panel, &self.scouts.likeliest)).enumerate().collect()
    }

    /// The screen's estimate of the logarithm of a strip's part of F.
    pub(super) fn rough_log_mass(&self, place: usize) -> f64 {
        let strip = place - self.first.len();
        let (log_bayes, log_weights) = &self.rows[strip / LANES];
        log_bayes[strip % LANES] + log_weights[strip % LANES]
    }

    /// Adds to `cells` every strip that may hold much, and returns the shares that the *light* ones have of the whole range.
    pub(super) fn sweep_heavy_strips(&self, mesh: &mut Mesh, cells: &mut Cells) -> Weighed {
        let strips = 0..self.screen.strips.len();
        let mut rows = self.rows.clone();
        // A strip that the screen could not compute may hold anything, and the heaviest has the best period.
        let mut heavy: Vec<usize> =
            strips.clone().filter(|&k| self.screen.strips[k].tops[0].is_infinite()).collect();
        heavy.extend(screen::highest(
            strips.clone().map(|k| self.rough_log_mass(self.first.len() + k) as f32),
            1,
        ));
        loop {
            for &strip in &heavy {
                rows[strip / LANES].1[strip % LANES] = f64::NEG_INFINITY;
                let sweeps = mesh.sweep(self.screen.strips[strip].panel, &self.scouts.likeliest);
                cells.insert(self.first.len() + strip, sweeps);
            }
            // What is swept may prove lower than the screen had it, and then other strips become heavy.
            let swept = cells.values().flatten().map(|sweep| (sweep.log_bayes, sweep.log_weights));
            let light = Weighed::new(mesh.probe.instruction_set(), rows.iter().copied().chain(swept));
            heavy = strips
                .clone()
                .filter(|&k| light.sizes[k / LANES][k % LANES] > mesh.tolerances.part)
                .collect();
            if heavy.is_empty() {
                return light;
            }
        }
    }

    /// Samples the frequencies of the `light` strips that are not among the `swept` cells. The whole F is about exp(`log_whole`).
    pub(super) fn draw(
        &self,
        mesh: &mut Mesh,
        light: &Weighed,
        swept: &[usize],
        log_whole: f64,
        mut draw: Draw,
    ) -> Drawn {
        let count = (light.log_sum - log_whole).min(0.0).exp() / mesh.tolerances.atom;
        let mut swept = swept.iter().filter_map(|place| place.checked_sub(self.first.len())).peekable();
        let mut taken = Vec::new();
        let mut share = 0.0;
        for strip in (0..self.screen.strips.len()).filter(|strip| swept.next_if_eq(strip).is_none()) {
            let (row, lane) = (strip / LANES, strip % LANES);
            share += light.shares[row][lane];
            if draw.passes_over(count * light.sizes[row][lane]) {
                continue;
            }
            for (interval, log_bayes, of_strip) in self.screen.frequencies(strip) {
                let chance = (count * light.sizes[row][lane] * of_strip).clamp(0.0, 1.0);
                if draw.takes(chance) {
                    let log_weight = self.rows[row].1[lane] - (self.screen.per_strip as f64 * chance).ln();
                    taken.push(Taken { interval, log_bayes, log_weight });
                }
            }
        }
        Drawn::new(mesh, &self.scouts.likeliest, &taken, light.log_sum + share.ln())
    }
}

/// A frequency of the screen, with its rough ln B, and with the weight of those that it stands for.
struct Taken {
    interval: Panel,
    log_bayes: f64,
    log_weight: f64,
}

impl Drawn {
    fn new(mesh: &mut Mesh, whitener: &Whitener, taken: &[Taken], log_rough: f64) -> Self {
        // The weights are scaled so that the screen's own sum comes out right.
        let rough_share = |taken: &Taken| (taken.log_bayes + taken.log_weight - log_rough).exp();
        let log_excess = taken.iter().map(rough_share).sum::<f64>().ln();
        let mut drawn = Self { log_rough, ..Self::default() };
        let mut residuals = Residuals::default();
        for taken in taken.chunks(LANES) {
            let in_lane = |j: usize| &taken[j.min(taken.len() - 1)];
            let cycles = Lanes::from_fn(|j| in_lane(j).interval.low.midpoint(in_lane(j).interval.high));
            let rough = Lanes::from_fn(|j| in_lane(j).log_bayes);
            let log_weights = Lanes::from_fn(|j| {
                taken.get(j).map_or(f64::NEG_INFINITY, |taken| taken.log_weight - log_excess)
            });
            let (log_bayes, atoms) =
                mesh.probe.screened_atoms(whitener, &cycles, &rough, &log_weights, mesh.tolerances.fineness);
            drawn.atoms.extend(atoms);
            for (j, taken) in taken.iter().enumerate() {
                let log_mass = log_bayes[j] + log_weights[j];
                drawn.masses.push((taken.interval, log_mass));
                residuals.add((log_mass - log_rough).exp(), rough_share(taken));
            }
        }
        Self { variance: residuals.variance(), ..drawn }
    }
}

/// `panels`, joined wherever the signal's peaks are so wide that eight nodes still see them.
fn widened(mut panels: Vec<Panel>, probe: &Probe) -> Vec<Panel> {
    panels.dedup_by(|next, last| {
        let coherence = probe.coherence(last.low);
        let joins =
            coherence < 0.5 && last.width() > 1.0 && (next.high - last.low) * coherence < MAX_PHASE_RANGE;
        if joins {
            last.high = next.high;
        }
        joins
    });
    panels
}

/// The screen's ln B of up to eight `strips`, and the logarithms of the prior's mass in them.
fn row(isa: InstructionSet, prior: &CyclePrior, strips: &[Strip]) -> (Lanes, Lanes) {
    let strip = |j: usize| &strips[j.min(strips.len() - 1)];
    let middles = Lanes::from_fn(|j| strip(j).panel.low.midpoint(strip(j).panel.high));
    let log_widths = Lanes::from_fn(|j| strip(j).panel.width() / middles[j]).ln(isa);
    let log_densities = prior.log_densities(isa, &middles);
    let log_fills = Lanes::from_fn(|j| strip(j).fill.into()).ln(isa);
    let is_known = |j: usize| strips.get(j).is_some_and(|strip| strip.tops[0].is_finite());
    (
        Lanes::from_fn(|j| if is_known(j) { f64::from(strip(j).tops[0]) + log_fills[j] } else { 0.0 }),
        Lanes::from_fn(|j| if is_known(j) { log_densities[j] + log_widths[j] } else { f64::NEG_INFINITY }),
    )
}

/// The tall cells that have no lower `ratings` than their neighbours, the highest first.
fn tall_peaks(ratings: &[f32], is_tall: impl Fn(usize) -> bool) -> Vec<usize> {
    // Few cells pass, and which do cannot be predicted, so there is one branch for all three tests.
    let is_peak = |&place: &usize| {
        let [before, after] = [place.saturating_sub(1), (place + 1).min(ratings.len() - 1)];
        is_tall(place) & (ratings[place] >= ratings[before]) & (ratings[place] >= ratings[after])
    };
    let mut peaks: Vec<usize> = (0..ratings.len()).filter(is_peak).collect();
    peaks.sort_by(|&a, &b| ratings[b].total_cmp(&ratings[a]));
    peaks
}
