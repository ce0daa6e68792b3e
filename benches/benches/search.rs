//! One curve, and a survey, on one thread.
#![allow(missing_docs)]

use std::time::Duration;

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use nst_evidence::{Analysis, NoisePrior, PeriodPrior};
use nst_linalg::InstructionSet;
use nst_search::simulate::{Cadence, MockSurvey, Sampling, Simulation};
use nst_search::{Curve, Search, Settings, Survey};
use nst_templates::{NullRecipe, Periodic};

fn one_thread() {
    // The second call finds the pool already made.
    let _ = rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global();
}

/// The Bayes factors of both templates.
fn curve(criterion: &mut Criterion) {
    one_thread();
    let mut group = criterion.benchmark_group("curve");
    let null = NullRecipe::default().draw("bench", 0, 50.0).unwrap();
    for points in [50, 100, 1000, 10_000, 100_000] {
        let curve = nst_benches::curve(points);
        for isa in InstructionSet::available() {
            group.bench_function(BenchmarkId::new(isa.name(), points), |bench| {
                bench.iter(|| {
                    let mut analysis = Analysis::new(&curve, &NoisePrior::paper(), &PeriodPrior::default())
                        .unwrap()
                        .with_instruction_set(isa);
                    (analysis.bayes_factor(&Periodic), analysis.bayes_factor(&null))
                });
            });
        }
    }
}

/// PTF-like curves from memory to q-values: cleaning, the prior, both templates and the fits.
fn survey(criterion: &mut Criterion) {
    one_thread();
    let mut group = criterion.benchmark_group("survey");
    for size in [250, 2500] {
        let mocks = MockSurvey::new(Simulation::default(), Sampling::Cadence(Cadence::Ptf), size).unwrap();
        let curves: Vec<Curve> = (0..size).map(|index| mocks.curve(index).unwrap()).collect();
        group.throughput(Throughput::Elements(size as u64));
        for (name, settings) in [("paper", Settings::paper()), ("defaults", Settings::default())] {
            group.bench_function(BenchmarkId::new(name, size), |bench| {
                bench.iter(|| Search::new(&curves, settings.clone(), None).unwrap().run(&curves).unwrap());
            });
        }
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().warm_up_time(Duration::from_millis(200)).measurement_time(Duration::from_secs(1)).sample_size(10);
    targets = curve, survey
}
criterion_main!(benches);
