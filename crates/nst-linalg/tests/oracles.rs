//! Every fast path against a plain one: recursion against dense algebra, vectors against scalars.

use std::f64::consts::TAU;

use approx::assert_relative_eq;
use nst_linalg::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

#[derive(Clone, Debug)]
struct Data {
    time: Vec<f64>,
    value: Vec<f64>,
    error: Vec<f64>,
}

fn data() -> impl Strategy<Value = Data> {
    let gap = prop_oneof![1 => Just(0.0), 8 => 0.01..30.0, 1 => 100.0..400.0];
    prop::collection::vec((gap, 18.0..20.0, 0.01..0.3), 8..90).prop_map(|rows| Data {
        time: rows.iter().scan(0.0, |t, row| Some(std::mem::replace(t, *t + row.0))).collect(),
        value: rows.iter().map(|row| row.1).collect(),
        error: rows.iter().map(|row| row.2).collect(),
    })
}

impl Data {
    fn dense(&self, sigma: f64, tau: f64) -> Dense {
        let white = |i: usize, j: usize| if i == j { self.error[i].powi(2) } else { 0.0 };
        let red = |i: usize, j: usize| sigma * sigma * (-(self.time[i] - self.time[j]).abs() / tau).exp();
        Dense::from_fn(self.time.len(), |i, j| white(i, j) + red(i, j)).unwrap()
    }

    fn sines(&self, frequency: f64) -> [Vec<f64>; 2] {
        [f64::sin, f64::cos].map(|wave| self.time.iter().map(|t| wave(TAU * frequency * t)).collect())
    }

    fn series(&self, isa: InstructionSet) -> Series {
        Series::new(&self.time, &self.value, &self.error).unwrap().with_instruction_set(isa)
    }

    fn table(&self, isa: InstructionSet, frequencies: &[f64; 8]) -> SineTable {
        let mut table = SineTable::new(isa);
        table.fill(&self.time.iter().map(|t| Lanes::from_fn(|j| frequencies[j] * t)).collect::<Vec<_>>());
        table
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn recursion_equals_dense(data in data(), sigma in 0.0..2.0, log_tau in -2.0..9.0_f64) {
        let markov = Markov::new(&data.time, &data.error, sigma, log_tau.exp()).unwrap();
        let dense = data.dense(sigma, log_tau.exp());
        assert_relative_eq!(markov.log_determinant(), dense.log_determinant(), epsilon = 1e-9);
        let product = |c: &dyn Covariance| c.product(&data.value, &data.error).unwrap();
        assert_relative_eq!(product(&markov), product(&dense), epsilon = 1e-7, max_relative = 1e-9);
    }

    #[test]
    fn every_vector_path_equals_dense_and_scalar(
        data in data(),
        log_sigma in prop::array::uniform8(-4.0..1.0),
        log_tau in prop::array::uniform8(-1.0..9.0),
        frequencies in prop::array::uniform8(0.01..0.5),
    ) {
        let log_sigma = Lanes(log_sigma);
        let log_tau = Lanes(log_tau);
        let run = |isa| {
            let series = data.series(isa);
            let table = data.table(isa, &frequencies);


            let whiteners: [Whitener; LANES] = series.whiteners(&log_sigma, &log_tau, LANES).try_into().unwrap();
            assert_eq!(table.scores(&series.whitener(log_sigma[5], log_tau[5])), table.scores(&whiteners[5]));
            (series.likelihoods(&log_sigma, &log_tau).log_likelihood, whiteners.map(|w| (w.log_likelihood(), table.scores(&w))))
        };
        let scalar = run(InstructionSet::scalar());
        for isa in InstructionSet::available() {
            let (likelihoods, sweeps) = run(isa);
            for (k, (likelihood, scores)) in sweeps.iter().enumerate() {
                let dense = data.dense(log_sigma[k].exp(), log_tau[k].exp());
                let filter = MatchedFilter::new(&dense, &data.value).unwrap();
                assert_eq!(*likelihood, likelihoods[k]);
                assert_relative_eq!(*likelihood, filter.log_likelihood(), epsilon = 1e-9, max_relative = 1e-9);
                for j in 0..LANES {
                    let plain = filter.fit(&data.sines(frequencies[j])).unwrap().score;
                    assert_relative_eq!(scores[j], plain, epsilon = 1e-8, max_relative = 1e-8);
                    assert_relative_eq!(scores[j], scalar.1[k].1[j], epsilon = 1e-10, max_relative = 1e-10);
                }
            }
        }
    }

    #[test]
    fn turning_a_table_equals_filling_it(data in data(), frequencies in prop::array::uniform8(0.01..0.5), step in 0.0..0.1) {
        for isa in InstructionSet::available() {
            let mut table = data.table(isa, &frequencies);
            let white = data.series(isa).white();
            let turn = Turn::new(isa, data.time.iter().map(|t| step * t));
            (0..30).for_each(|_| table.turn(&turn));
            let filled = data.table(isa, &frequencies.map(|frequency| frequency + 30.0 * step));
            assert_relative_eq!(table.scores(&white)[..], filled.scores(&white)[..], epsilon = 1e-7, max_relative = 1e-8);
        }
    }

    #[test]
    fn sums_and_steps_across_lanes(rows in prop::collection::vec(prop::array::uniform8(-30.0..30.0_f64), 1..=8)) {
        for isa in InstructionSet::available() {
            let mut shares: Vec<Lanes> = rows.iter().copied().map(Lanes).collect();
            let step = |j: usize| rows.iter().map(|row| (row[j] - row[j.max(1) - 1]).abs()).fold(0.0, f64::max);
            assert_eq!(Lanes::largest_steps(isa, &shares), Lanes::from_fn(step));
            let sums = Lanes::log_sum_exp(isa, &mut shares);
            for (k, row) in rows.iter().enumerate() {
                let sum: f64 = row.iter().map(|x| x.exp()).sum();
                assert_relative_eq!(sums[k], sum.ln(), epsilon = 1e-13);
                assert_relative_eq!(shares[k][..], row.map(|x| x.exp() / sum)[..], max_relative = 1e-13);
            }
        }
    }

    #[test]
    fn moments_under_a_normal(
        nodes in prop::collection::vec(prop::array::uniform3(prop::array::uniform8(-3.0..3.0_f64)), 0..6),
        rho in -0.9..0.9_f64,
    ) {
        let mut expected = [0.0; 6];
        for [a, b, log_factor] in nodes.iter().flat_map(|eight| (0..8).map(|j| eight.map(|lanes| lanes[j]))) {
            let [u, v] = [(a - 0.3) / 0.8, (b + 0.2) / 1.7];
            let weight = (log_factor - 1.0 - 0.5 * (u * u - 2.0 * rho * u * v + v * v) / (1.0 - rho * rho)).exp();
            expected.iter_mut().zip([1.0, a, b, a * a, a * b, b * b]).for_each(|(sum, power)| *sum += weight * power);
        }
        let nodes: Vec<[Lanes; 3]> = nodes.iter().map(|eight| eight.map(Lanes)).collect();
        for isa in InstructionSet::available() {
            let found = Lanes::normal_moments(isa, &nodes, [0.3, -0.2], [0.8, 1.7], rho, -1.0);
            assert_relative_eq!(found[..], expected[..], epsilon = 1e-11);
        }
    }

    #[test]
    fn white_sweep_equals_diagonal(data in data(), frequencies in prop::array::uniform8(0.01..0.5)) {
        let diagonal = Diagonal::new(&data.error).unwrap();
        let filter = MatchedFilter::new(&diagonal, &data.value).unwrap();
        for isa in InstructionSet::available() {
            let white = data.series(isa).white();
            assert_relative_eq!(white.log_likelihood(), filter.log_likelihood(), max_relative = 1e-10);
            for (score, frequency) in data.table(isa, &frequencies).scores(&white).iter().zip(frequencies) {
                assert_relative_eq!(*score, filter.fit(&data.sines(frequency)).unwrap().score, max_relative = 1e-8);
            }
        }
    }

    #[test]
    fn elementary_functions_match_the_standard_library(x in prop::array::uniform8(-690.0..690.0_f64)) {
        for isa in InstructionSet::available() {
            let ln = Lanes(x.map(f64::exp)).ln(isa);
            let exp = Lanes(x).exp(isa);
            let mut rows = [Lanes(x), ln];
            Lanes::exp_all(isa, &mut rows);
            prop_assert_eq!(rows, [exp, ln.exp(isa)]);
            for j in 0..LANES {
                assert_relative_eq!(exp[j], x[j].exp(), epsilon = 0.0, max_relative = 1e-13);
                assert_relative_eq!(ln[j], x[j], epsilon = 1e-15, max_relative = 1e-15);
            }
        }
    }

    #[test]
    fn segment_counts_invert_the_running_sum(
        lengths in prop::collection::vec(0.05..3.0, 0..40),
        scale in prop::array::uniform8(0.0..90.0),
        x in prop::collection::vec(0.0..1.0, 20),
    ) {
        let function = SegmentCount::new(&lengths);
        for isa in InstructionSet::available() {
            let mut counts = vec![Lanes::default(); x.len()];
            function.counts(isa, &x, &Lanes(scale), &mut counts);
            for (x, counts) in x.iter().zip(counts) {
                for j in 0..LANES {
                    assert_relative_eq!(counts[j], function.count(x * scale[j]), epsilon = 1e-10);
                    assert_relative_eq!(function.length(counts[j]), x * scale[j], epsilon = 1e-10);
                }
            }
        }
    }

    #[test]
    fn a_fit_recovers_exact_amplitudes(data in data(), amplitudes in prop::array::uniform4(-2.0..2.0)) {
        let columns = [data.sines(0.031), data.sines(0.17)].concat();
        let value: Vec<f64> =
            (0..data.time.len()).map(|i| 7.0 + (0..4).map(|k| amplitudes[k] * columns[k][i]).sum::<f64>()).collect();
        let dense = data.dense(0.3, 50.0);
        let filter = MatchedFilter::new(&dense, &value).unwrap();
        let fit = filter.fit(&columns).unwrap();
        assert_relative_eq!(fit.amplitudes[..], amplitudes[..], epsilon = 1e-7);
        assert_relative_eq!(fit.mean, 7.0, epsilon = 1e-7);
        assert_relative_eq!(fit.score, filter.chi_square(), max_relative = 1e-9);
    }
}

#[test]
fn dead_directions_are_dropped() {
    let time: Vec<f64> = (0..40).map(f64::from).collect();
    let value = time.iter().map(|t| (0.5 * TAU * t).cos() + (t * t).sin()).collect();
    let data = Data { time, value, error: vec![0.1; 40] };
    let dense = data.dense(1.0, 5.0);
    let filter = MatchedFilter::new(&dense, &data.value).unwrap();
    let cosine_alone = filter.fit(&data.sines(0.5)[1..]).unwrap().score;
    assert_relative_eq!(filter.fit(&data.sines(0.5)).unwrap().score, cosine_alone, max_relative = 1e-10);
    assert_eq!(filter.fit(&data.sines(1.0)).unwrap().score, 0.0);
    for isa in InstructionSet::available() {
        let table = data.table(isa, &[0.5, 1.0, 1.5, 2.0, 0.0, 0.5, 0.5, 0.5]);
        let scores = table.scores(&data.series(isa).whitener(0.0, 5.0_f64.ln()));
        assert_relative_eq!(
            scores[..5],
            [cosine_alone, 0.0, cosine_alone, 0.0, 0.0][..],
            max_relative = 1e-10
        );
    }
}

#[test]
fn bad_covariances_say_where() {
    assert_eq!(Diagonal::new(&[1.0, 0.0]).unwrap_err(), Error::NotPositiveDefinite { row: 1 });
    assert_eq!(Markov::new(&[1.0, 0.0], &[1.0; 2], 1.0, 1.0).unwrap_err(), Error::Unsorted { row: 1 });
    let indefinite = Dense::from_fn(2, |i, j| if i == j { 1.0 } else { 2.0 });
    assert_eq!(indefinite.unwrap_err(), Error::NotPositiveDefinite { row: 1 });
    assert_eq!(
        Dense::from_fn(2, |i, _| 1.0 + i as f64).unwrap_err(),
        Error::NotSymmetric { row: 1, column: 0 }
    );
    assert!(Series::new(&[], &[], &[]).is_err());
}
