//! The other periods that a few brief events allow: those whose further events would all fall in gaps.
//!
//! The posterior does not show them. A shape's width is a share of its cycle, so the period that happens to suit the
//! events' duration takes all the mass.

use nst_evidence::SignalFit;
use nst_gp::LightCurve;

/// A waveform is sampled at this many phases.
const PHASES: usize = 1000;
/// With more events than this, the posterior is left to speak.
const MOST_EVENTS: usize = 4;
/// The interval between events is divided into at most this many periods.
const MOST_PARTS: u64 = 1000;

/// An eclipse or a flare, in cycles.
struct Event {
    phase: f64,
    /// At half of its height.
    half_width: f64,
}

impl Event {
    /// That of the waveform of `fit`. None unless it stands out on one side only.
    fn of(fit: &SignalFit) -> Option<Self> {
        let values: Vec<f64> = (0..PHASES).map(|k| fit.waveform.value(k as f64 / PHASES as f64)).collect();
        let level = *values.clone().select_nth_unstable_by(PHASES / 2, f64::total_cmp).1;
        let top =
            (0..PHASES).max_by(|&a, &b| (values[a] - level).abs().total_cmp(&(values[b] - level).abs()))?;
        let height = |k: usize| (values[k % PHASES] - level) / (values[top] - level);
        let after = (1..PHASES).take_while(|step| height(top + step) > 0.5).count() as f64;
        let before = (1..PHASES).take_while(|step| height(top + PHASES - step) > 0.5).count() as f64;
        (0..PHASES).all(|k| height(k) > -0.5).then_some(Self {
            phase: (top as f64 + 0.5 * (after - before)) / PHASES as f64,
            half_width: 0.5 * (after + before + 1.0) / PHASES as f64,
        })
    }
}

fn common_divisor(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { common_divisor(b, a % b) }
}

/// The periods, down to the `shortest`, that put events where `fit` does in `data` and nowhere else. They descend.
pub(super) fn aliases(data: &LightCurve, fit: &SignalFit, shortest: f64) -> Vec<f64> {
    let Some(Event { phase, half_width }) = Event::of(fit) else { return Vec::new() };
    let is_in_event =
        |cycles: f64, period: f64| (cycles - period * (cycles / period).round()).abs() < half_width;
    let cycles = data.time().iter().map(|time| (time - data.time()[0]) / fit.period - phase);
    let (inside, outside): (Vec<f64>, Vec<f64>) = cycles.partition(|&cycles| is_in_event(cycles, 1.0));
    let mut seen: Vec<f64> = inside.into_iter().map(f64::round).collect();
    seen.dedup();
    if !(2..=MOST_EVENTS).contains(&seen.len()) {
        return Vec::new();
    }

    // Every interval between the events that were seen is a multiple of this one.
    let interval = seen.iter().map(|cycle| (cycle - seen[0]) as u64).fold(0, common_divisor);
    let periods =
        (1..=MOST_PARTS).filter(|&parts| parts != interval).map(|parts| interval as f64 / parts as f64);
    periods
        .take_while(|period| period * fit.period >= shortest)
        .filter(|&period| !outside.iter().any(|cycles| is_in_event(cycles - seen[0], period)))
        .map(|period| period * fit.period)
        .collect()
}
