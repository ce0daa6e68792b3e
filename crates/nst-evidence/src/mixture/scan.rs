//! The first look at every frequency, which decides where the effort goes.
//!
//! Each panel is swept under the most probable noise without a signal: the peak of the component with the most
//! evidence. Most cannot matter under any noise: these are *light*, and keep that one value. The rest are *heavy*,
//! and are integrated over the noise.
//!
//! That noise may have absorbed a real signal, whose peak then looks low. So each panel is also swept under two
//! *probe noises* that are too quiet to absorb one, and the best peaks under each noise become *candidates*.

use std::ops::Range;

use nst_linalg::{InstructionSet, Lanes, Whitener};
use nst_templates::Panel;

use super::noises::Noises;
use super::sample;
use crate::prior::CyclePrior;
use crate::probe::{Probe, Sample};
use crate::quadrature::{CROWD, HEADROOM_FACTOR, HEADROOM_OFFSET, log_add, refitted_gain, sampling_loss};
use crate::screen::{self, Representative};

/// A panel that cannot exceed this share of the scan's sum is light. It trades sweeps against a bias in ln B of
/// about the light panels' summed share.
const LIGHT: f64 = 1.5e-3;
/// About this many heavy panels stand for any more, which bounds the cost of a range with no peak that stands out. For
/// a range that was screened it is the second number, unless it is one of sines and packs stand in for the mesh.
const MAX_HEAVY: usize = 512;
const MAX_HEAVY_IF_SCREENED: usize = 64;
/// Packs only sketch the posterior in frequency. Where that is wanted they are not used, but for a profile on this many points.
const ALWAYS_DEAR: usize = 300;
/// One in this many of those is taken for its high bound, and stands for itself alone.
const HIGHEST_OF_HEAVY: usize = 5;
/// The others are sampled by their mass times this power of their headroom, whose log counts up to the second number.
const HEADROOM_IN_SIZE: f64 = 0.3;
const MOST_HEADROOM: f64 = 10.0;
/// A template is taken to explain at most this share of χ², which keeps a bound finite.
const MOST_EXPLAINED: f64 = 0.999;
/// A peak is a candidate if it gains this much log likelihood under a probe noise (on a short curve, a quarter for
/// each point). Less spends trials on noise; more misses the second modes of weak signals.
const LEAST_GAIN: f64 = 8.0;
/// The same trade under the most probable noise, for a peak's height.
const LEAST_HEIGHT: f64 = 2.0;
/// A candidate takes the panels within this many cycles of its top, which hold all of its peak.
const PEAK_REACH: f64 = 0.3;
/// A shape with one amplitude is integrated to about 0.05: its tolerances are this much wider.
const PROFILE_SLACK: f64 = 2.0;

/// How a panel is to be scanned.
#[derive(Clone, Copy)]
pub(super) struct Note {
    /// The logarithm of its weight, which is zero unless it stands for others.
    pub(super) log_boost: f64,
    /// Whether it is swept under the probe noises too.
    pub(super) is_probed: bool,
}

/// One panel under the most probable noise.
pub(super) struct Scanned {
    pub(super) sample: Sample,
    /// The logarithm of its part of F.
    pub(super) log_mass: f64,
    /// What that could be under other noise, at best.
    pub(super) log_bound: f64,
    /// The logarithm of its weight, which both of those include, if it stands for other panels too.
    pub(super) log_boost: f64,
    /// Its highest node under each probe noise, and then under the most probable noise.
    tops: [Top; 3],
}

/// A peak that may prefer other noise than the rest of the range does.
pub(super) struct Candidate {
    /// The places of its panels.
    pub(super) panels: Range<usize>,
    /// The probe noise that named it, or none for the most probable noise.
    pub(super) probe_noise: Option<usize>,
}

/// The outcome of the scan.
pub(super) struct Scan {
    /// In order of frequency.
    pub(super) panels: Vec<Scanned>,
    /// The places of the heavy panels, ascending.
    pub(super) heavy: Vec<usize>,
    /// About how many of those may be integrated.
    most_heavy: usize,
    /// The logarithm of F.
    pub(super) log_sum: f64,
    /// Multiplies the tolerances: below one when many panels share the mass, above for shapes that are dear.
    pub(super) slack: f64,
    /// Whether F takes so many sweeps that packs should stand in for the mesh.
    pub(super) is_dear: bool,
}

/// The height of a panel's peak in ln B. Integrated amplitudes lower all its scores alike, by the Occam factor.
pub(super) fn height(scores: &Lanes) -> f64 {
    0.5 * (scores.max() - scores.iter().copied().fold(0.0, f64::min))
}

/// How much higher than its nodes a peak may be between them.
pub(super) fn hidden(height: f64, phase_range: f64) -> f64 {
    let loss = sampling_loss(phase_range);
    height * loss / (1.0 - loss)
}

/// The logarithm of a panel's mass, and each node's share of it.
pub(super) fn weigh(isa: InstructionSet, scores: &Lanes, log_weights: &Lanes) -> (f64, Lanes) {
    let terms = Lanes::from_fn(|j| 0.5 * scores[j] + log_weights[j]);
    let largest = terms.max();
    let masses = Lanes::from_fn(|j| terms[j] - largest).exp(isa);
    let sum = masses.sum();
    let inverse = 1.0 / sum;
    (largest + sum.ln(), Lanes::from_fn(|j| masses[j] * inverse))
}

/// A panel's highest node, rated by the log likelihood that it would gain if the noise could be rescaled.
#[derive(Clone, Copy)]
struct Top {
    rating: f64,
    /// Whether it explains enough of the curve to change the noise that is left.
    is_tall: bool,
    cycles: f64,
}

impl Top {
    const NONE: Self = Self { rating: f64::NEG_INFINITY, is_tall: false, cycles: 0.0 };

    fn new(panel: Panel, scores: &Lanes, log_weights: &Lanes, whitener: &Whitener, points: usize) -> Self {
        let lane = scores.argmax();
        let explained = (scores[lane] / whitener.chi_square()).min(1.0 - 1e-12);
        let gain = -0.5 * points as f64 * (-explained).ln_1p();
        Self {
            rating: gain + log_weights[lane],
            is_tall: gain > LEAST_GAIN.min(0.25 * points as f64),
            cycles: panel.nodes()[lane],
        }
    }
}

/// The numbers of cycles at both ends of the best `count` peaks under each noise.
pub(super) fn flanks(panels: &[Scanned], count: usize) -> impl Iterator<Item = f64> {
    let best = move |noise: usize| {
        let ratings = panels.iter().map(|panel| panel.tops[noise].rating as f32);
        screen::highest(ratings, count).into_iter().map(move |place| panels[place].tops[noise])
    };
    let tall = (0..3).flat_map(best).filter(|top| top.is_tall);
    tall.flat_map(|top| [top.cycles - PEAK_REACH, top.cycles + PEAK_REACH])
}

impl Scan {
    /// Sweeps `panels` under each of the `noises`.
    pub(super) fn new(
        prior: &CyclePrior,
        probe: &mut Probe,
        panels: &[Panel],
        noises: &Noises,
        lists_masses: bool,
    ) -> Self {
        let Noises { likeliest, probe_noises, least_ratings, is_white, .. } = noises;
        let isa = probe.instruction_set();
        let points = probe.points();
        let assess = |probe: &mut Probe, sample: Sample, Note { log_boost, is_probed }| {
            let log_weights = prior.log_weights(isa, sample.panel);
            let log_mass = weigh(isa, &sample.scores, &log_weights).0 + log_boost;

            // Once the signal is fitted, the noise is free to shrink, which raises the peak.
            let seen = height(&sample.scores);
            let score = 2.0 * (seen + hidden(seen, sample.phase_range));
            let chi_square = likeliest.chi_square();
            let refitted = refitted_gain(score.min(MOST_EXPLAINED * chi_square), chi_square).max(seen);
            let log_bound = log_mass - seen + HEADROOM_FACTOR * refitted + HEADROOM_OFFSET;

            // Under the most probable noise, a peak is rated by its height alone: most of it may be absorbed.
            let tallest = Top {
                rating: sample.scores.max(),
                is_tall: seen > LEAST_HEIGHT,
                cycles: sample.panel.nodes()[sample.scores.argmax()],
            };
            let probed = |k: usize| {
                let noise = &probe_noises[k];
                let top = Top::new(sample.panel, &probe.broad_scores(noise), &log_weights, noise, points);
                Top { is_tall: top.is_tall && top.rating > least_ratings[k], ..top }
            };
            let [first, second] = if is_probed { [0, 1].map(probed) } else { [Top::NONE; 2] };
            let tallest = if log_boost > 0.0 { Top::NONE } else { tallest };
            Scanned { sample, log_mass, log_bound, log_boost, tops: [first, second, tallest] }
        };
        let subject = probe.subject();
        let mut scan = |panels: &[(Panel, Note)]| probe.scan_with(panels, prior.faint(), likeliest, assess);
        let screened = screen::divide(&subject, panels);
        let exact = screened.map_or(panels, |screened| screened.0);
        let mut panels = scan(
            &exact.iter().map(|&panel| (panel, Note { log_boost: 0.0, is_probed: true })).collect::<Vec<_>>(),
        );
        if let Some((_, range)) = screened {
            let screen = (&subject, prior, range);
            if *is_white {
                sample::extend(&mut panels, screen, [likeliest], scan);
            } else {
                sample::extend(&mut panels, screen, [likeliest, &probe_noises[0], &probe_noises[1]], scan);
            }
        }

        // With n panels of equal mass, (Σ √share)² is n.
        let largest = panels.iter().map(|panel| panel.log_mass).fold(f64::NEG_INFINITY, f64::max);
        let roots: Vec<f64> = panels.iter().map(|panel| (0.5 * (panel.log_mass - largest)).exp()).collect();
        let sum: f64 = roots.iter().map(|root| root * root).sum();
        let crowding = (roots.iter().sum::<f64>().powi(2) / sum / CROWD).max(1.0);
        let is_profile = probe.profiles().is_some();
        let slack = if is_profile { PROFILE_SLACK } else { 1.0 };

        let least = largest + (sum * LIGHT * slack / crowding).ln();
        let heavy = (0..panels.len()).filter(|&k| panels[k].log_bound > least).collect();
        let is_screened = screened.is_some();
        let is_dear =
            if lists_masses { is_profile && points >= ALWAYS_DEAR } else { is_screened || is_profile };
        let most_crowded = if is_screened { MAX_HEAVY_IF_SCREENED } else { MAX_HEAVY };
        let most_heavy = if is_dear && !is_profile { MAX_HEAVY } else { most_crowded };
        let slack = slack / crowding.min(most_crowded as f64 / CROWD);
        Self { panels, heavy, most_heavy, log_sum: largest + sum.ln(), slack, is_dear }
    }

    /// Those of the heavy panels at `places` that are to be integrated, each with the logarithm of a further weight.
    pub(super) fn thinned(&self, isa: InstructionSet, mut places: Vec<usize>) -> Vec<(usize, f64)> {
        let panels = &self.panels;
        if places.len() <= self.most_heavy {
            return places.into_iter().map(|place| (place, 0.0)).collect();
        }
        let own_bound = |place: usize| panels[place].log_bound - panels[place].log_boost;
        places.sort_by(|&a, &b| own_bound(b).total_cmp(&own_bound(a)));
        let (highest, rest) = places.split_at(self.most_heavy / HIGHEST_OF_HEAVY);

        // A panel that could rise further varies more with the noise, so it stands for less.
        let log_size = |&place: &usize| {
            let Scanned { log_mass, log_bound, .. } = panels[place];
            log_mass + HEADROOM_IN_SIZE * (log_bound - log_mass).min(MOST_HEADROOM)
        };
        let (sizes, _) = screen::relative_sizes(isa, rest.iter().map(log_size).collect());
        let run = sizes.iter().sum::<f64>() / (self.most_heavy - highest.len()) as f64;
        let weighted = |chosen: Representative| {
            let log_masses = rest[chosen.run].iter().map(|&place| panels[place].log_mass);
            let place = rest[chosen.place];
            (place, log_masses.fold(f64::NEG_INFINITY, log_add) - panels[place].log_mass)
        };
        let sample = screen::representatives(&sizes, run).into_iter().map(weighted);
        highest.iter().map(|&place| (place, 0.0)).chain(sample).collect()
    }

    /// The best `count` peaks under each noise, best first. One that overlaps an earlier one is left out.
    pub(super) fn candidates(&self, count: usize) -> Vec<Candidate> {
        let panels = &self.panels;
        let mut candidates: Vec<Candidate> = Vec::new();
        let mut named: [Vec<Range<usize>>; 3] = Default::default();
        for _ in 0..count {
            for (noise, named) in named.iter_mut().enumerate() {
                let top = |place: usize| panels[place].tops[noise];
                let unnamed =
                    (0..panels.len()).filter(|place| !named.iter().any(|places| places.contains(place)));
                let unnamed = unnamed.filter(|&place| top(place).rating != f64::NEG_INFINITY);
                let Some(best) = unnamed.max_by(|&a, &b| top(a).rating.total_cmp(&top(b).rating)) else {
                    continue;
                };
                let first =
                    panels.partition_point(|other| other.sample.panel.high <= top(best).cycles - PEAK_REACH);
                let end =
                    panels.partition_point(|other| other.sample.panel.low < top(best).cycles + PEAK_REACH);
                named.push(first..end);

                let is_free = |place: &usize| !candidates.iter().any(|other| other.panels.contains(place));
                if top(best).is_tall && is_free(&best) {
                    let first = (first..=best).rev().take_while(is_free).last().unwrap_or(best);
                    let last = (best..end).take_while(is_free).last().unwrap_or(best);
                    candidates.push(Candidate {
                        panels: first..last + 1,
                        probe_noise: (noise < 2).then_some(noise),
                    });
                }
            }
        }
        candidates
    }
}
