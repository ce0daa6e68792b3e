//! Searches a mock survey, and counts how many of its discoveries are real.

use nst_search::simulate::{Amplitude, Cadence, MockSurvey, Sampling, Simulation};
use nst_search::{Error, Search, Settings, Survey};

fn main() -> Result<(), Error> {
    let mut simulation = Simulation::default();
    simulation.signal_fraction = 0.03;
    simulation.amplitude = Amplitude::Absolute(0.2);
    let survey = MockSurvey::new(simulation, Sampling::Cadence(Cadence::Lsst), 2000)?;

    let results = Search::new(&survey, Settings::default(), None)?.run(&survey)?;
    println!("{}", results.summary.verdict);

    let mut real = 0;
    for index in 0..survey.size() {
        let (curve, truth) = survey.generate(index)?;
        let q_value =
            results.rows.iter().find(|row| row.id == curve.id).and_then(|row| row.scored.as_ref()?.q_value);
        real += usize::from(truth.signal.is_some() && q_value.is_some_and(|q| q <= 0.1));
    }
    println!("{real} of them hold one of the 60 injected signals.");
    Ok(())
}
