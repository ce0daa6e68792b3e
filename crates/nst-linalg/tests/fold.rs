//! The fold against the plain matched filter.

use std::f64::consts::PI;

use nst_linalg::*;

const POINTS: usize = 900;
const CYCLES: f64 = 7.3;
const ROWS: [usize; 5] = [0, 1, 6, 11, 15];

fn scattered(k: usize) -> f64 {
    ((k * k) as f64).sin()
}

fn dip(width: f64) -> Profile {
    Profile::from_fn(|phase| 1.0 / (1.0 + ((PI * phase).sin() / (0.5 * PI * width)).powi(6)))
}

/// Positions, values and errors. The points are uneven, and leave a gap.
fn curve() -> [Vec<f64>; 3] {
    let position = |i: usize| (i as f64 + 0.4 * scattered(i) + if i > 500 { 99.0 } else { 0.0 }) / 1000.0;
    let column = |value: &dyn Fn(usize) -> f64| (0..POINTS).map(value).collect();
    [column(&position), column(&|i| scattered(i + 5)), column(&|i| 0.7 + 0.2 * scattered(i + 9))]
}

/// b and g of two widths at each phase of some rows, by the fold with no discount, and by dense algebra.
fn products(isa: InstructionSet, sigma: f64, correlation: Correlation) -> Vec<Vec<[[f64; 2]; 2]>> {
    let [positions, value, error] = curve();
    let tau = 0.02;
    let entry = |i: usize, j: usize| {
        f64::from(i == j) * error[i].powi(2)
            + sigma * sigma * correlation.at((positions[i] - positions[j]) / tau)
    };
    let dense = Dense::from_fn(POINTS, entry).unwrap();
    let filter = MatchedFilter::new(&dense, &value).unwrap();
    let series = Series::new(&positions, &value, &error).unwrap();
    let whitener = series.whitener_of(&NoiseForm::new(correlation, 1.0), sigma.ln(), tau.ln());

    let profiles = [dip(0.03), dip(0.12)];
    let stencils = [Stencil::new(&profiles[0], 512), Stencil::new(&profiles[1], 128)];
    let phases: Vec<Lanes> =
        positions.iter().map(|x| Lanes::from_fn(|j| (CYCLES + j as f64 - 2.0) * x)).collect();
    let mut fold = Fold::new(isa, &stencils);
    fold.fill(
        &FoldNoise::new(&whitener),
        &Spots::new(isa, &stencils, &positions, &Lanes::splat(CYCLES), &phases),
        2,
    );
    let of_width = |(profile, stencil): (&Profile, &Stencil)| {
        fold.slide(stencil, [1.0; 3], &ROWS, 16);
        let mut pairs = Vec::new();
        for (row, [b, g]) in ROWS.into_iter().zip(fold.products()) {
            for j in 0..LANES {
                let delay = (row as f64 / 16.0 + j as f64) / 8.0;
                let column: Vec<f64> = positions.iter().map(|x| profile.value(CYCLES * x - delay)).collect();
                let fit = filter.fit(&[column]).unwrap();
                pairs.push([
                    [b[j], g[j]],
                    [fit.score / fit.amplitudes[0], fit.score / fit.amplitudes[0].powi(2)],
                ]);
            }
        }
        pairs
    };
    profiles.iter().zip(&stencils).map(of_width).collect()
}

/// The factor that best takes the fold's `k`th product to the plain one, and the share of that which is then left.
fn fit(pairs: &[[[f64; 2]; 2]], k: usize) -> [f64; 2] {
    let sum = |a: usize, b: usize| pairs.iter().map(|pair| pair[a][k] * pair[b][k]).sum::<f64>();
    [sum(0, 1) / sum(0, 0), (1.0 - sum(0, 1).powi(2) / (sum(0, 0) * sum(1, 1))).max(0.0).sqrt()]
}

#[test]
fn white_noise_needs_no_discount() {
    for isa in InstructionSet::available() {
        for pairs in products(isa, 1e-4, Correlation::TwoRates { share: 0.0, ratio: 0.3 }) {
            let ([unit, of_b], [square, of_g]) = (fit(&pairs, 0), fit(&pairs, 1));
            assert!(of_b < 0.03 && of_g < 0.01, "{of_b} {of_g}");
            assert!((square / unit.powi(2) - 1.0).abs() < 0.03, "{unit} {square}");
        }
    }
}

#[test]
fn red_noise_changes_the_lengths_by_about_one_factor_for_each_width() {
    for correlation in
        [Correlation::TwoRates { share: -0.36, ratio: 0.3 }, Correlation::Oscillator { quality: 1.0 }]
    {
        let discounts = products(InstructionSet::best(), 0.5, correlation).into_iter().map(|pairs| {
            let ([unit, of_b], [square, of_g]) = (fit(&pairs, 0), fit(&pairs, 1));
            assert!(of_b < 0.05 && of_g < 0.1, "{of_b} {of_g}");
            square / unit.powi(2)
        });
        let [narrow, wide] = discounts.collect::<Vec<_>>()[..] else { unreachable!() };
        assert!(wide < 0.7 * narrow && narrow < 1.0, "{narrow} {wide}");
    }
}

#[test]
fn each_cycle_gets_the_discount_of_its_pace() {
    let [positions, value, error] = curve();
    let noise = FoldNoise::new(&Series::new(&positions, &value, &error).unwrap().white());
    let stencils = [Stencil::new(&dip(0.1), 128)];
    let mut fold = Fold::new(InstructionSet::best(), &stencils);
    let phases: Vec<Lanes> = positions.iter().map(|x| Lanes::splat(CYCLES * x)).collect();
    for (pace, expected) in PACES.into_iter().zip([0.2, 0.5, 0.9]) {
        fold.fill(
            &noise,
            &Spots::new(InstructionSet::best(), &stencils, &positions, &Lanes::splat(CYCLES / pace), &phases),
            0,
        );
        let [plain, discounted] = [[1.0; 3], [0.2, 0.5, 0.9]].map(|discounts| {
            fold.slide(&stencils[0], discounts, &[3], 16);
            fold.products().next().unwrap()[1].sum()
        });
        assert!((discounted / plain - expected).abs() < 0.01, "{pace}: {discounted} {plain}");
    }
}

#[test]
fn the_rough_height_is_near_the_mean_of_the_scores() {
    let [positions, noise, error] = curve();
    let profile = dip(0.03);
    let stencils = [Stencil::new(&profile, 512)];
    let phases: Vec<Lanes> = positions.iter().map(|x| Lanes::splat(CYCLES * x)).collect();
    let prior = AmplitudePrior::new([0.08, 0.25, 0.75]);
    let rows: Vec<usize> = (0..32).collect();
    for depth in [0.0, 0.7, 2.0] {
        let value = |i: usize| noise[i] - depth * profile.value(CYCLES * positions[i] - 0.4);
        let series = Series::new(&positions, &(0..POINTS).map(value).collect::<Vec<_>>(), &error).unwrap();
        let mut fold = Fold::new(InstructionSet::best(), &stencils);
        let spots = Spots::new(InstructionSet::best(), &stencils, &positions, &Lanes::splat(CYCLES), &phases);
        fold.fill(&FoldNoise::new(&series.white()), &spots, 0);
        fold.slide(&stencils[0], [1.0; 3], &rows, 32);
        let scores = fold.scores(Some((&prior, Some(-1.0))));
        let mean = scores.iter().flat_map(|row| row.0).map(|score| (0.5 * score).exp()).sum::<f64>() / 256.0;
        let height = f64::from(fold.height(Some(&prior), Some(-1.0)));
        assert!((height - mean.ln()).abs() < 0.7, "{depth}: {height} {}", mean.ln());
    }
}
