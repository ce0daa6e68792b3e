//! The rough sweep in single precision, against the exact one.

use std::f64::consts::TAU;

use nst_linalg::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// The exact scores at sixteen frequencies, halved.
fn exact(time: &[f64], frequencies: &[f64; ROUGH_LANES], score: impl Fn(&SineTable) -> Lanes) -> Vec<f64> {
    let eight = |frequencies: &[f64]| {
        let mut table = SineTable::default();
        table.fill(&time.iter().map(|t| Lanes::from_fn(|j| frequencies[j] * t)).collect::<Vec<_>>());
        score(&table).map(|score| 0.5 * score)
    };
    frequencies.chunks(LANES).flat_map(eight).collect()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 60, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..Default::default() })]

    #[test]
    fn rough_heights_are_the_exact_ones(
        rows in prop::collection::vec((0.01..30.0, -1.0..1.0, 0.02..0.3), 20..90),
        share in prop::sample::select(vec![0.0, 0.15, -0.36]),
        log_tau in -1.0..6.0,
        lowest in 0.05..5.0,
    ) {
        let time: Vec<f64> = rows.iter().scan(0.0, |time, row| Some(std::mem::replace(time, *time + row.0))).collect();
        let (value, error): (Vec<f64>, Vec<f64>) = rows.iter().map(|row| (row.1, row.2)).unzip();
        let form = NoiseForm::new(Correlation::TwoRates { share, ratio: 0.3 }, 1.0);
        let whitener = Series::new(&time, &value, &error).unwrap().whitener_of(&form, -0.7, log_tau);
        let prior = AmplitudePrior::new([0.3; 3]);
        let noises = [RoughNoise::new(&whitener, None), RoughNoise::new(&whitener, Some(&prior))];

        // The table is filled below the frequencies that are wanted, and turned up to them.
        const STEP: f64 = 0.003;
        let frequencies: [f64; ROUGH_LANES] = std::array::from_fn(|j| lowest + 1e-4 * j as f64);
        let phases: Vec<Wide> = time.iter().map(|t| Wide(frequencies.map(|f| ((f - STEP) * t).fract() as f32))).collect();
        let angles: Vec<[f32; 2]> = time.iter().map(|t| [f64::sin, f64::cos].map(|wave| wave(TAU * STEP * t) as f32)).collect();
        let [first, second] = [1.0, 2.0].map(|k| exact(&time, &frequencies.map(|f| k * f), |table| table.scores(&whitener)));
        let log_bayes = exact(&time, &frequencies, |table| table.integrated_scores(&whitener, &prior));
        for isa in InstructionSet::available() {
            let mut table = RoughTable::new(isa);
            let mut heights = [[0.0; ROUGH_LANES]; 3];
            table.fill(&phases);
            table.turn(&angles);
            table.heights(&[1.0], &noises, &mut heights[..2]);
            table.heights(&[1.0, 0.25], &noises[..1], &mut heights[2..]);
            for j in 0..ROUGH_LANES {
                // Three equal variances give their mean in full, where the rough sweep expects half of it.
                let expected = [first[j], log_bayes[j] - 0.7, first[j] + second[j]];
                for (heights, expected) in heights.iter().zip(expected) {
                    let error = (f64::from(heights[j]) - expected).abs();
                    prop_assert!(error < 0.02 + 1e-3 * expected.abs(), "{}: {} for {expected}", isa.name(), heights[j]);
                }
            }
        }
    }

    #[test]
    fn two_noises_that_share_the_lanes_each_give_their_own_heights(
        rows in prop::collection::vec((0.01..30.0, -1.0..1.0, 0.02..0.3), 20..90),
        share in prop::sample::select(vec![0.0, -0.36]),
    ) {
        let time: Vec<f64> = rows.iter().scan(0.0, |time, row| Some(std::mem::replace(time, *time + row.0))).collect();
        let (value, error): (Vec<f64>, Vec<f64>) = rows.iter().map(|row| (row.1, row.2)).unzip();
        let series = Series::new(&time, &value, &error).unwrap();
        let form = NoiseForm::new(Correlation::TwoRates { share, ratio: 0.3 }, 1.0);
        let whiteners = [series.whitener(-1.0, 2.0), series.whitener_of(&form, -0.5, 4.0)];
        let frequencies: [f64; ROUGH_LANES] = std::array::from_fn(|j| 0.3 + 0.01 * j as f64);
        let phases: Vec<Wide> = time.iter().map(|t| Wide(frequencies.map(|f| (f * t).fract() as f32))).collect();
        let expected = whiteners.each_ref().map(|whitener| exact(&time, &frequencies, |table| table.scores(whitener)));
        for isa in InstructionSet::available() {
            let mut table = RoughTable::new(isa);
            let mut heights = [[0.0; ROUGH_LANES]];
            table.fill(&phases);
            table.heights(&[1.0], &[RoughNoise::new(&whiteners[0], None).sharing_with(&whiteners[1])], &mut heights);
            for (j, &height) in heights[0].iter().enumerate() {
                let expected = expected[j % 2][j];
                prop_assert!((f64::from(height) - expected).abs() < 0.02 + 1e-3 * expected, "{}: {height} for {expected}", isa.name());
            }
        }
    }

    #[test]
    fn harmonics_together_give_the_exact_heights(
        rows in prop::collection::vec((0.01..30.0, -1.0..1.0, 0.02..0.3), 20..90),
        share in prop::sample::select(vec![0.0, -0.36]),
        harmonics in 1..6_usize,
    ) {
        let time: Vec<f64> = rows.iter().scan(0.0, |time, row| Some(std::mem::replace(time, *time + row.0))).collect();
        let (value, error): (Vec<f64>, Vec<f64>) = rows.iter().map(|row| (row.1, row.2)).unzip();
        let form = NoiseForm::new(Correlation::TwoRates { share, ratio: 0.3 }, 1.0);
        let whitener = Series::new(&time, &value, &error).unwrap().whitener_of(&form, -0.5, 2.0);
        let prior = AmplitudePrior::new([0.06, 0.2, 0.6]);
        let frequencies: [f64; ROUGH_LANES] = std::array::from_fn(|j| 0.3 + 0.01 * j as f64);
        let phases: Vec<Wide> = time.iter().map(|t| Wide(frequencies.map(|f| (f * t).fract() as f32))).collect();
        for isa in InstructionSet::available() {
            let mut table = RoughTable::new(isa);
            table.fill(&phases);
            let heights = Together::new(harmonics).heights(&table, &RoughNoise::new(&whitener, Some(&prior)));
            for (heights, frequencies) in heights.chunks(LANES).zip(frequencies.chunks(LANES)) {
                let mut exact = SineTable::with_harmonics(isa, harmonics);
                exact.fill(&time.iter().map(|t| Lanes::from_fn(|j| frequencies[j] * t)).collect::<Vec<_>>());
                for (&height, score) in heights.iter().zip(exact.integrated_scores(&whitener, &prior).0) {
                    prop_assert!((f64::from(height) - 0.5 * score).abs() < 0.02 + 1e-3 * score.abs(), "{}: {height} {score}", isa.name());
                }
            }
        }
    }

    #[test]
    fn lanes_near_or_far_apart_give_the_plain_counts(
        lengths in prop::collection::vec(0.2..3.0, 0..400),
        spread in prop::sample::select(vec![0.3, 2.0, 70.0]),
    ) {
        let function = SegmentCount::new(&lengths);
        let x: Vec<f64> = (0..=100).map(|k| f64::from(k) / 100.0).collect();
        let scale = Lanes::from_fn(|j| 5.0 + spread * (3 * j % LANES) as f64);
        for isa in InstructionSet::available() {
            let mut counts = vec![Lanes::default(); x.len()];
            function.counts(isa, &x, &scale, &mut counts);
            for (x, counts) in x.iter().zip(&counts) {
                for (scale, count) in scale.iter().zip(**counts) {
                    prop_assert!((count - function.count(x * scale)).abs() < 1e-9, "{}", isa.name());
                }
            }
        }
    }

    #[test]
    fn rough_counts_are_the_exact_ones(lengths in prop::collection::vec(0.58..1.73, 400), start in 10.0..300.0) {
        let function = SegmentCount::new(&lengths);
        let x: Vec<f64> = (0..=100).map(|k| f64::from(k) / 100.0).collect();
        let scale: [f64; ROUGH_LANES] = std::array::from_fn(|j| function.length(start + j as f64 / 8.0));
        for isa in InstructionSet::available() {
            let mut counts = vec![Wide::default(); x.len()];
            function.rough_counts(isa, &x, &scale, &mut counts);
            let mut misses = 0;
            for (x, counts) in x.iter().zip(&counts) {
                for (scale, &count) in scale.iter().zip(&counts.0) {
                    let error = function.count(x * scale) - f64::from(count);
                    misses += usize::from((error - error.round()).abs() > 1e-4);
                }
            }
            prop_assert!(misses <= x.len() * ROUGH_LANES / 100, "{}: {misses}", isa.name());
        }
    }
}
