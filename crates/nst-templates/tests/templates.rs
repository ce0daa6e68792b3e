//! What every template promises.

use approx::assert_relative_eq;
use nst_linalg::{InstructionSet, Lanes};
use nst_templates::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn recipe(random: bool, beta: f64, seed: u64) -> NullRecipe {
    let mut recipe = NullRecipe::default();
    recipe.cycle_lengths = if random { CycleLengths::Random } else { CycleLengths::Paper };
    recipe.beta = beta;
    recipe.seed = seed;
    recipe
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..Default::default() })]

    #[test]
    fn beta_zero_is_periodic(random: bool, seed: u64, position in 0.0..=1.0, cycles in 0.1..200.0) {
        let null = recipe(random, 0.0, seed).draw("a", 0, 200.0).unwrap();
        assert_relative_eq!(null.phase(position, cycles), Periodic.phase(position, cycles), max_relative = 1e-13);
    }

    #[test]
    fn the_span_holds_exactly_the_cycles_asked_for(random: bool, seed: u64, beta in 0.0..=1.0, cycles in 0.1..200.0) {
        let null = recipe(random, beta, seed).draw("a", 0, 200.0).unwrap();
        let phases: Vec<f64> = (0..=100).map(|i| null.phase(f64::from(i) / 100.0, cycles)).collect();
        assert_eq!(phases[0], 0.0);
        assert_relative_eq!(phases[100], cycles, max_relative = 1e-12);
        assert!(phases.windows(2).all(|pair| pair[1] > pair[0]));
    }

    #[test]
    fn lanes_equal_single_phases(random: bool, seed: u64, cycles in prop::array::uniform8(0.1..60.0)) {
        let null = recipe(random, 1.0, seed).draw("a", 0, 60.0).unwrap();
        let positions: Vec<f64> = (0..=40).map(|i| f64::from(i) / 40.0).collect();
        for isa in InstructionSet::available() {
            let mut phases = vec![Lanes::default(); positions.len()];
            null.phases(isa, &positions, &Lanes(cycles), &mut phases);
            for (&position, row) in positions.iter().zip(phases) {
                assert_relative_eq!(row[..], cycles.map(|c| null.phase(position, c))[..], epsilon = 1e-11);
            }
        }
    }

    #[test]
    fn tiles_cover_the_interval_and_integrate_polynomials(low in 0.1..20.0_f64, width in 1e-9..30.0) {
        let whole = Panel { low, high: low + width };
        let panels: Vec<Panel> = whole.tiles(2.0).flat_map(Panel::split).collect();
        assert!(panels.windows(2).all(|pair| pair[0].high == pair[1].low && pair[0].width() > 0.0));
        let sum: f64 = panels.iter().map(|p| Lanes::from_fn(|j| p.weights()[j] * p.nodes()[j].powi(15)).sum()).sum();
        assert_relative_eq!(sum, (whole.high.powi(16) - low.powi(16)) / 16.0, max_relative = 1e-9);
    }
}

#[test]
fn cycles_end_where_their_lengths_say() {
    let null = NullTemplate::new(&[1.0, 3.0, 2.0]).unwrap();
    let phases = [0.2, 0.5, 0.8, 0.9].map(|position| null.phase(position, 2.5));
    assert_relative_eq!(phases[..], [1.0, 1.5, 2.0, 2.25][..], epsilon = 1e-14);
}

#[test]
fn draws_depend_on_seed_id_and_realisation_alone() {
    let lengths =
        |seed, id, realisation, cycles| recipe(false, 1.0, seed).lengths(id, realisation, cycles).unwrap();
    let first = lengths(0, "a", 0, 500.0);
    assert_eq!(first[..7], PAPER_LENGTHS);
    assert_eq!(first[..22], lengths(0, "a", 0, 20.0));
    assert!(first[7..].iter().all(|p| (0.577..1.733).contains(p)));
    for other in [lengths(1, "a", 0, 9.0), lengths(0, "b", 0, 9.0), lengths(0, "a", 1, 9.0)] {
        assert_ne!(first[7], other[7]);
    }
    // Stored results depend on this value never changing.
    assert_eq!(first[7], 1.2828411947560734);
}

#[test]
fn bad_descriptions_are_errors() {
    assert_eq!(recipe(true, 1.5, 0).draw("a", 0, 5.0).unwrap_err(), Error::Beta(1.5));
    assert!(matches!(NullTemplate::new(&[1.0, -1.0]), Err(Error::CycleLength { index: 1, .. })));
    assert!(matches!(NullRecipe::default().draw("a", 0, 1e12), Err(Error::TooManyCycles { .. })));
}

#[test]
fn a_template_that_was_drawn_too_short_does_not_turn_periodic() {
    let short = NullRecipe::default().draw("a", 3, 2.0).unwrap();
    let long = NullRecipe::default().draw("a", 3, 5000.0).unwrap();
    let positions = [0.0, 0.13, 0.5, 0.99, 1.0, 1.6];
    for cycles in [1.5, 3.5, 4.5, 40.0, 1000.0] {
        let mut phases = [nst_linalg::Lanes::default(); 6];
        short.phases(
            nst_linalg::InstructionSet::best(),
            &positions,
            &nst_linalg::Lanes::splat(cycles),
            &mut phases,
        );
        for (&position, in_lanes) in positions.iter().zip(phases) {
            assert_eq!(short.phase(position, cycles), long.phase(position, cycles));
            assert!((in_lanes[0] - long.phase(position, cycles)).abs() < 1e-9);
        }
    }
}
