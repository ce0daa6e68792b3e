//! Scores a chirp with the periodic template and with one of the user's own.

use nst_evidence::{Analysis, NoisePrior, PeriodPrior};
use nst_gp::LightCurve;
use nst_templates::{Periodic, Template};

/// A signal whose frequency doubles across the span.
struct Chirp;

impl Template for Chirp {
    fn phase(&self, position: f64, cycles: f64) -> f64 {
        cycles * position * (2.0 + position) / 3.0
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let time: Vec<f64> = (0..=150).map(|k| 10.0 * f64::from(k)).collect();
    let value = |t: &f64| {
        19.0 + 0.2 * (std::f64::consts::TAU * Chirp.phase(t / 1500.0, 9.0)).sin() + 0.07 * (t * t).sin()
    };
    let curve = LightCurve::new(&time, &time.iter().map(value).collect::<Vec<_>>(), &[0.05; 151])?;

    let mut analysis = Analysis::new(&curve, &NoisePrior::wide(&curve), &PeriodPrior::default())?;
    for (name, template) in [("periodic", &Periodic as &dyn Template), ("chirp", &Chirp)] {
        let score = analysis.bayes_factor(template);
        println!(
            "{name:8}: ln B = {:.1} at {:.2} cycles",
            score.value,
            analysis.fit(template, &score)?.cycles
        );
    }
    Ok(())
}
