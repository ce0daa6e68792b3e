//! The vector kernels on each instruction set. An element is one point at one frequency or noise model.
#![allow(missing_docs)]

use std::hint::black_box;
use std::time::Duration;

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use nst_linalg::{InstructionSet, LANES, Lanes, Series, SineTable};

const POINTS: [usize; 5] = [50, 200, 1000, 10_000, 100_000];

fn by_points(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("kernel");
    for (isa, points) in
        InstructionSet::available().into_iter().flat_map(|isa| POINTS.map(|points| (isa, points)))
    {
        let id = |name: &str| BenchmarkId::new(format!("{name}/{}", isa.name()), points);
        group.throughput(Throughput::Elements((points * LANES) as u64));
        let (mut table, whitener) = nst_benches::sweep(points, isa);
        group.bench_function(id("sweep"), |bench| bench.iter(|| table.scores(black_box(&whitener))));

        let curve = nst_benches::curve(points);
        let phases: Vec<Lanes> = curve.time().iter().map(|&time| Lanes::splat(time)).collect();
        group.bench_function(id("sines"), |bench| bench.iter(|| table.fill(black_box(&phases))));

        let series =
            Series::new(curve.time(), curve.value(), curve.error()).unwrap().with_instruction_set(isa);
        let log_sigma = Lanes::splat(-2.3);
        let log_tau = Lanes::splat(4.8);
        group.bench_function(id("likelihood"), |bench| {
            bench.iter(|| series.likelihoods(black_box(&log_sigma), &log_tau))
        });
    }
}

/// A whole spectrum of 200 points: phases, sines and one sweep for each eight frequencies.
fn by_frequencies(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("spectrum");
    let positions = nst_benches::curve(200).positions();
    for isa in InstructionSet::available() {
        let whitener = nst_benches::sweep(200, isa).1;
        let mut table = SineTable::new(isa);
        let mut phases = vec![Lanes::default(); positions.len()];
        for frequencies in [100_usize, 1000, 10_000, 100_000] {
            let mut highest = |first: usize| {
                let cycles = Lanes::from_fn(|j| 0.25 * (first + j) as f64);
                nst_templates::Template::phases(
                    &nst_templates::Periodic,
                    isa,
                    &positions,
                    &cycles,
                    &mut phases,
                );
                table.fill(&phases);
                table.scores(&whitener).max()
            };
            group.throughput(Throughput::Elements((200 * frequencies) as u64));
            group.bench_function(BenchmarkId::new(isa.name(), frequencies), |bench| {
                bench.iter(|| (0..frequencies).step_by(LANES).map(&mut highest).fold(0.0, f64::max));
            });
        }
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().warm_up_time(Duration::from_millis(200)).measurement_time(Duration::from_millis(600)).sample_size(10);
    targets = by_points, by_frequencies
}
criterion_main!(benches);
