//! The joined Bayes factor against a plain sum: a point for every band, dense algebra, and fixed grids.

use std::f64::consts::TAU;

use nst_evidence::{Component, FamilyPrior, NoisePrior};
use nst_gp::{Drw, Kernel, Measurement, Quantity};
use nst_linalg::{Covariance, Dense};
use nst_templates::{Periodic, Template, stream};
use rand::RngExt;
use rand_distr::StandardNormal;

use crate::{Cleaned, Curve, Search, Settings, SurveyPrior};

const FREQUENCIES: usize = 160;
/// The grid in θ has this step, in the prior's widths, and so many steps each way.
const GRID: (f64, i32) = (0.6, 7);

/// Three bands, each of which is taken on a night with this `chance`, and a fourth of two points.
fn object(seed: u64, chance: f64, amplitude: f64) -> Curve {
    let mut random = stream(seed, "dense", "", 0);
    let nights: Vec<f64> = (0..30).map(|k| f64::from(40 * k + random.random_range(0..38))).collect();
    let noise = Drw::new(0.15, 300.0).unwrap().draw(&nights, &mut random);
    let mut rows = vec![Vec::new(); 4];
    for (k, (&night, noise)) in nights.iter().zip(noise).enumerate() {
        let always = if k % 13 == 9 { 3 } else { random.random_range(0..3) };
        for (band, ratio) in [1.3, 1.0, 0.8, 0.7].into_iter().enumerate() {
            let error = random.random_range(0.02..0.08);
            let shared = noise + amplitude * (TAU * night / 330.0).sin();
            let value = 18.0 + band as f64 + ratio * shared + error * random.sample::<f64, _>(StandardNormal);
            if band == always || (band < 3 && random.random_bool(chance)) {
                rows[band].push(Measurement { time: night + 0.002 * band as f64, value, error });
            }
        }
    }
    let band = |(name, rows)| Curve::from_rows("object", name, rows, Quantity::Magnitude);
    Curve::join(["g", "r", "i", "z"].into_iter().zip(rows).map(band).collect())
}

fn log_sum_exp(terms: &[f64]) -> f64 {
    let top = terms.iter().copied().fold(f64::MIN, f64::max);
    top + terms.iter().map(|term| (term - top).exp()).sum::<f64>().ln()
}

/// ln of the likelihood of whitened `data`, less constants, with the amplitudes of whitened `columns` integrated out
/// under normal priors of these `precisions`. A precision of zero is a flat prior.
fn marginal(columns: &[&[f64]], precisions: &[f64], data: &[f64]) -> f64 {
    let dot = |u: &[f64], v: &[f64]| u.iter().zip(v).map(|(a, b)| a * b).sum::<f64>();
    let entry = |a: usize, b: usize| dot(columns[a], columns[b]) + f64::from(a == b) * precisions[a];
    let normal = Dense::from_fn(columns.len(), entry).unwrap();
    let along: Vec<f64> = columns.iter().map(|column| dot(column, data)).collect();
    let log_prior: f64 =
        precisions.iter().filter(|&&precision| precision > 0.0).map(|precision| precision.ln()).sum();
    0.5 * (normal.product(&along, &along).unwrap() - dot(data, data) - normal.log_determinant() + log_prior)
}

fn log_bayes(cleaned: &Cleaned, prior: &FamilyPrior, settings: &Settings, template: &dyn Template) -> f64 {
    let nights = &cleaned.data;
    let points = &cleaned.joint.as_ref().unwrap().bands;
    let night_of = |time: &f64| nights.time().iter().position(|night| (night - time).abs() < 0.5).unwrap();
    let night: Vec<usize> = points.time().iter().map(night_of).collect();
    let mut weights = vec![0.0; nights.len()];
    night.iter().zip(points.error()).for_each(|(&night, error)| weights[night] += error.powi(-2));

    let range = settings.periods.cycles(nights.span()).unwrap();
    let step = (range.high / range.low).ln() / FREQUENCIES as f64;
    let cycles: Vec<f64> = (0..FREQUENCIES).map(|k| range.low * ((k as f64 + 0.5) * step).exp()).collect();
    let periods: Vec<f64> = cycles.iter().map(|cycles| nights.span() / cycles).collect();
    let densities = settings.periods.log_densities(nights.span(), &periods).unwrap();
    let positions = nights.positions();

    let mut null = Vec::new();
    let mut signal = Vec::new();
    let nodes = || (-GRID.1..=GRID.1).map(|k| GRID.0 * f64::from(k));
    for (component, (a, b)) in prior.components().iter().flat_map(|component| {
        nodes().flat_map(|a| nodes().map(move |b| (a, b))).map(move |node| (component, node))
    }) {
        let centre = component.prior.median().logs();
        let theta = [centre[0] + a * component.prior.width()[0], centre[1] + b * component.prior.width()[1]];

        // Whatever a night's error has beyond its bands' own is shared by them.
        let entry = |i: usize, j: usize| {
            let lag = (nights.time()[night[i]] - nights.time()[night[j]]) / theta[1].exp();
            let shared = (component.error_scale * nights.error()[night[i]]).powi(2) - 1.0 / weights[night[i]];
            (2.0 * theta[0]).exp() * component.kernel.correlation().at(lag)
                + f64::from(night[i] == night[j]) * shared
                + f64::from(i == j) * points.error()[i].powi(2)
        };
        let covariance = Dense::from_fn(points.len(), entry).unwrap();
        let white = |entry: &dyn Fn(usize) -> f64| {
            let mut column: Vec<f64> = (0..points.len()).map(entry).collect();
            covariance.whiten(&mut column);
            column
        };
        let data = white(&|i| points.value()[i] - 19.0);
        let [g, r, i, z] = [0, 1, 2, 3].map(|band| white(&|i| f64::from(points.groups()[i] == band)));
        let weight =
            component.weight.ln() + component.prior.log_density(theta) - 0.5 * covariance.log_determinant();
        null.push(weight + marginal(&[&g, &r, &i, &z], &[0.0; 4], &data));
        for (&cycles, density) in cycles.iter().zip(&densities) {
            let [sine, cosine] = [f64::sin, f64::cos]
                .map(|wave| white(&|i| wave(TAU * template.phase(positions[night[i]], cycles))));
            for ratio in [9.0, 3.0, 1.0] {
                let precision = (ratio / nights.standard_deviation()).powi(2);
                let precisions = [0.0, 0.0, 0.0, 0.0, precision, precision];
                let likelihood = marginal(&[&g, &r, &i, &z, &sine, &cosine], &precisions, &data);
                signal.push(weight + density + (step / 3.0).ln() + likelihood);
            }
        }
    }
    log_sum_exp(&signal) - log_sum_exp(&null)
}

#[test]
fn the_joined_bayes_factor_equals_a_dense_sum() {
    let scales = NoisePrior::new(Drw::new(0.15, 300.0).unwrap(), [0.3, 0.6], 0.3).unwrap();
    let components =
        [(Kernel::Walk, 1.3), (Kernel::Soft, 1.0)].map(|(kernel, k)| Component::new(kernel, k, 0.5, scales));
    let prior = FamilyPrior::new(components.into()).unwrap();
    let mut settings = Settings::default();
    settings.periods.min_period = 200.0;
    let search = Search::with_prior(settings, SurveyPrior::family_everywhere(prior.clone()), None).unwrap();
    for (seed, chance, amplitude) in [(0, 0.0, 0.0), (1, 0.0, 0.3), (2, 0.4, 0.0), (3, 0.9, 0.3)] {
        let object = object(seed, chance, amplitude);
        let cleaned = search.clean(&object);
        assert!(
            cleaned.data.len() >= 29 && (cleaned.joint.as_ref().unwrap().bands.len() > 30) == (chance > 0.0)
        );
        let scored = search.score(&object).scored.unwrap();
        let null = search.settings().null_template.draw("object", 0, 7.0).unwrap();
        let (template, score) = if seed == 2 {
            (&null as &dyn Template, scored.null_score())
        } else {
            (&Periodic as _, scored.score)
        };
        let expected = log_bayes(
            &cleaned,
            &prior.with_own_error_scale(&cleaned.data).unwrap(),
            search.settings(),
            template,
        );
        println!("{score:.4} against {expected:.4}");
        assert!((score - expected).abs() < 0.03, "{score} against {expected}");
    }
}
