//! The two statistics that maximise and do not integrate: the likelihood ratio and the white periodogram.

use std::collections::BTreeSet;

use nst_linalg::{LANES, Lanes, Whitener};
use nst_templates::Panel;

use crate::best::maximise::{Bounds, maximise};
use crate::best::{Climb, Peak};
use crate::prior::CyclePrior;
use crate::signal::Probe;
use crate::signal::resolution::sampling_loss;
use crate::signal::screen::{self, Screen};
use crate::walk::Model;

/// θ stays within this many of the prior's standard deviations.
const REACH: f64 = 6.0;
/// The values of ln τ from which the likelihood is climbed.
const ROWS: usize = 16;
/// With a signal removed less noise is left, so each row's best ln σ is lowered by these amounts.
const QUIETER: [f64; 4] = [0.0, 0.3, 0.8, 2.0];
/// At most this many peaks are climbed, and none that starts further than this below the highest.
const MAX_CLIMBS: usize = 40;
const MARGIN: f64 = 2.5;
/// Scans are twice as fine as the Bayes factor's first, because only the climbs refine them.
const MAX_PHASE_RANGE: f64 = 1.1;
/// A first climb ends within this share of its peak's score.
const ROUGH: f64 = 0.03;
/// A rough screen sees at least this share of a peak's height; of several harmonics, which it takes one by one, the second.
const SEEN: f64 = 0.6;
const SEEN_OF_HARMONICS: f64 = 0.5;
/// Its strips are swept exactly this many at a time.
const LOT: usize = 8;
/// The likelihood ratio sweeps this many of its highest strips under each of three noises, or the second number for a
/// shape with one amplitude. A long curve's peaks stand out more, and it gets only as many as hold the third number of points.
const HIGHEST_STRIPS: usize = 300;
const FEWEST_STRIPS: usize = 4;
const STRIP_POINTS: usize = 30_000;
/// It screens such a shape only past this many points times cycles times harmonics, a second's work.
const DEAR_PROFILE: f64 = 5e4;

/// The peaks among a panel's nodes. One at either end counts, as its neighbour in the next panel is unknown.
fn peaks(panel: Panel, heights: &Lanes) -> impl Iterator<Item = (usize, Peak)> {
    let is_top = |&j: &usize| {
        heights[j] >= heights[j.saturating_sub(1)] && heights[j] >= heights[(j + 1).min(LANES - 1)]
    };
    (0..LANES)
        .filter(is_top)
        .map(move |j| (j, Peak::near(panel.nodes()[j], panel.weights()[j].max(0.08 * panel.width()))))
}

/// The highest Lomb–Scargle score and its peak.
pub(crate) fn periodogram(model: &Model, prior: &CyclePrior, probe: &mut Probe) -> (f64, Peak) {
    let white = model.series.white();
    let panels = prior.panels();
    let subject = probe.subject();
    let screened =
        screen::divide(&subject, &panels).filter(|_| subject.shape.harmonics() > 0 || subject.is_folded);
    let exact = screened.map_or(&panels[..], |screened| screened.0);
    let mut best = climb_white((model, prior, &white), probe, exact, Peak::near(prior.range.high, 0.0));
    if let Some((_, range)) = screened {
        let strips = Screen::new(&subject, range, &[&white], false).strips;
        let seen = if subject.shape.harmonics() == 1 { SEEN } else { SEEN_OF_HARMONICS };
        let mut strips: Vec<(f64, Panel)> =
            strips.iter().map(|strip| (strip.tops[0].into(), strip.panel)).collect();
        let order =
            |a: &(f64, Panel), b: &(f64, Panel)| b.0.total_cmp(&a.0).then(a.1.low.total_cmp(&b.1.low));

        // The highest strip's peak rules out most of the others, which need then not be sorted.
        if let Some(&(_, panel)) = strips.iter().min_by(|a, b| order(a, b)) {
            best = climb_white((model, prior, &white), probe, &[panel], best);
            strips.retain(|strip| strip.0 >= seen * best.height && strip.1 != panel);
        }
        strips.sort_unstable_by(order);
        for lot in strips.chunks(LOT) {
            if lot[0].0 < seen * best.height {
                break;
            }
            let panels: Vec<Panel> = lot.iter().map(|strip| strip.1).collect();
            best = climb_white((model, prior, &white), probe, &panels, best);
        }
    }
    (2.0 * best.height, best)
}

/// The highest peak in `panels` under the errors alone, or the `best` so far.
fn climb_white(
    (model, prior, white): (&Model, &CyclePrior, &Whitener),
    probe: &mut Probe,
    panels: &[Panel],
    mut best: Peak,
) -> Peak {
    let mut starts = probe.flat_map(panels, |probe, panel, starts| {
        probe.for_each_part(panel, MAX_PHASE_RANGE, &mut |probe, panel, phase_range| {
            let scores = probe.scores(white);
            starts.extend(
                peaks(panel, &scores)
                    .map(|(j, peak)| (scores[j] / (1.0 - sampling_loss(1.2 * phase_range)), peak)),
            );
        });
    });
    starts.sort_by(|a, b| b.0.total_cmp(&a.0));
    for (bound, start) in starts {
        if bound <= 2.0 * best.height {
            break;
        }
        let mut climb = |share: f64, peak: Peak| {
            Climb { model, component: None, range: prior.range, prior: None, tolerance: share * bound }
                .in_frequency(probe, white, peak)
        };
        // A rough climb shows most peaks to be too low.
        let rough = climb(ROUGH, start);
        let peak = if rough.height + ROUGH * bound > best.height { climb(1e-5, rough) } else { rough };
        if peak.height > best.height {
            best = peak;
        }
    }
    best
}

/// The null likelihood's maximum, and a grid of θ along its ridge from which to look for a signal.
pub(crate) struct NullMaximum {
    bounds: Bounds,
    log_likelihood: f64,
    grid: Vec<[f64; 2]>,
}

impl NullMaximum {
    pub(crate) fn new(model: &Model) -> Self {
        let mean = model.prior.mean();
        let width = model.prior.width();
        let bounds = [0, 1].map(|k| [mean[k] - REACH * width[k], mean[k] + REACH * width[k]]);
        let across = |k: usize, share: f64| bounds[k][0] + share * (bounds[k][1] - bounds[k][0]);
        let objective =
            |log_sigma: &Lanes, log_tau: &Lanes| model.series.likelihoods(log_sigma, log_tau).log_likelihood;

        let guesses = Lanes::from_fn(|j| across(0, j as f64 / (LANES - 1) as f64));
        let ridge = (0..ROWS).map(|row| {
            let log_tau = across(1, row as f64 / (ROWS - 1) as f64);
            let start = [guesses[objective(&guesses, &Lanes::splat(log_tau)).argmax()], log_tau];
            maximise(start, &[bounds[0], [log_tau; 2]], 1e-3, objective)
        });
        let ridge: Vec<_> = ridge.collect();
        let is_top = |&row: &usize| {
            ridge[row.saturating_sub(1)..ROWS.min(row + 2)].iter().all(|next| next.value <= ridge[row].value)
        };
        let tops =
            (0..ROWS).filter(is_top).map(|row| maximise(ridge[row].theta, &bounds, 1e-5, objective).value);

        let mut grid = Vec::new();
        for [log_sigma, log_tau] in ridge.iter().map(|summit| summit.theta) {
            grid.extend(QUIETER.map(|lower| [(log_sigma - lower).max(bounds[0][0]), log_tau]));
        }
        grid.dedup();
        Self { bounds, log_likelihood: tops.fold(f64::NEG_INFINITY, f64::max), grid }
    }

    /// 2(max ln L₁ − max ln L₀), with the peak and θ of the first.
    pub(crate) fn likelihood_ratio(
        &self,
        model: &Model,
        prior: &CyclePrior,
        probe: &mut Probe,
    ) -> (f64, Peak, [f64; 2]) {
        let mut starts = self.starts(model, prior, probe);
        starts.sort_by(|a, b| b.0.total_cmp(&a.0));
        let highest = starts.first().map_or(0.0, |start| start.0);
        let floor = highest - MARGIN - 0.25 * (highest - self.log_likelihood).abs();

        let climb = Climb { model, component: None, range: prior.range, prior: None, tolerance: 1e-3 };
        let mut best = (Peak::near(prior.range.high, 0.0), model.prior.mean(), f64::NEG_INFINITY);
        for &(_, peak, theta) in starts.iter().take(MAX_CLIMBS).take_while(|start| start.0 >= floor) {
            let top = climb.in_all(probe, peak, theta, &self.bounds);
            if top.2 > best.2 {
                best = top;
            }
        }
        (2.0 * (best.2 - self.log_likelihood).max(0.0), best.0, best.1)
    }

    /// Every panel, or of a wide range the strips that are highest at a short, a middling or a long τ.
    fn panels(&self, model: &Model, prior: &CyclePrior, probe: &Probe) -> Vec<Panel> {
        let panels = prior.panels();
        let subject = probe.subject();
        let is_profile = subject.shape.harmonics() == 0;
        let work = (probe.points() * subject.shape.powers().len()) as f64 * prior.range.width();
        let Some((exact, range)) = screen::divide(&subject, &panels)
            .filter(|_| !is_profile || subject.is_folded || work > DEAR_PROFILE)
        else {
            return panels;
        };
        let whiteners = [1, 5, 9]
            .map(|tenths| self.grid[self.grid.len() * tenths / 10])
            .map(|theta| model.series.whitener(theta[0], theta[1]));
        let strips = Screen::new(&subject, range, &whiteners.each_ref(), false).strips;
        let affordable = (STRIP_POINTS / probe.points()).clamp(3 * FEWEST_STRIPS, HIGHEST_STRIPS);
        let count = if is_profile { FEWEST_STRIPS } else { affordable };
        let highest = |noise: usize| screen::highest(strips.iter().map(|strip| strip.tops[noise]), count);
        let places: BTreeSet<usize> = (0..whiteners.len()).flat_map(highest).collect();
        exact.iter().copied().chain(places.into_iter().map(|place| strips[place].panel)).collect()
    }

    /// The peaks of ln L₁ over the grid, each with its height and θ.
    fn starts(&self, model: &Model, prior: &CyclePrior, probe: &mut Probe) -> Vec<(f64, Peak, [f64; 2])> {
        // Short, middling and long τ are searched apart, as a peak can have a top in each. That also bounds the memory.
        let group = self.grid.len().div_ceil(3).min(2_000_000 / model.series.size() + 1);
        let panels = self.panels(model, prior, probe);
        let mut starts = Vec::new();
        for grid in self.grid.chunks(group) {
            let whiteners: Vec<Whitener> =
                grid.iter().map(|theta| model.series.whitener(theta[0], theta[1])).collect();
            starts.extend(probe.flat_map(&panels, |probe, panel, starts| {
                probe.for_each_part(panel, MAX_PHASE_RANGE, &mut |probe, panel, phase_range| {
                    let headroom = 0.5 * sampling_loss(phase_range);
                    let mut heights = Lanes::splat(f64::NEG_INFINITY);
                    let mut thetas = [grid[0]; LANES];
                    for (whitener, &theta) in whiteners.iter().zip(grid) {
                        for (j, score) in probe.scores(whitener).iter().enumerate() {
                            // Between the nodes a peak may be higher, but noise too quiet for the data must not gain by that.
                            let height =
                                whitener.log_likelihood() + 0.5 * score + (headroom * score).min(1.0);
                            if height > heights[j] {
                                heights[j] = height;
                                thetas[j] = theta;
                            }
                        }
                    }
                    starts.extend(peaks(panel, &heights).map(|(j, peak)| (heights[j], peak, thetas[j])));
                });
            }));
        }
        starts
    }
}
