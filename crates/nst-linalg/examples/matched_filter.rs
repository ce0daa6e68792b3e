//! Fits a trend and a step under correlated noise, by the O(N) recursion and by dense algebra.

use nst_linalg::{Covariance, Dense, Error, Markov, MatchedFilter};

fn main() -> Result<(), Error> {
    let time: Vec<f64> = (0..200).map(f64::from).collect();
    let step: Vec<f64> = time.iter().map(|&t| f64::from(t > 120.0)).collect();
    let data: Vec<f64> =
        time.iter().zip(&step).map(|(t, step)| 3.0 + 0.01 * t + 0.5 * step + 0.1 * (t * t).sin()).collect();

    let markov = Markov::new(&time, &[0.1; 200], 0.2, 30.0)?;
    let dense = Dense::from_fn(200, |i, j| {
        0.04 * (-(time[i] - time[j]).abs() / 30.0).exp() + 0.01 * f64::from(i == j)
    })?;
    for (name, covariance) in [("recursion", &markov as &dyn Covariance), ("dense", &dense)] {
        let fit = MatchedFilter::new(covariance, &data)?.fit(&[&time, &step])?;
        println!("{name:9}: slope and step {:.4?}, drop in chi-square {:.3}", fit.amplitudes, fit.score);
    }
    Ok(())
}
