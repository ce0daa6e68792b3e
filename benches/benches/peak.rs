//! The sweep's rate of vector operations, against this core's measured peak of fused multiply-adds.
//!
//! The two are timed by turns and the best of each is kept, so that a noisy machine moves both alike.

use std::hint::black_box;
use std::time::Instant;

use nst_linalg::{InstructionSet, LANES};
use pulp::{Arch, Simd, WithSimd};

/// The multiplications and fused multiply-adds in a sweep, for each point and frequency.
const OPERATIONS: usize = 13;
/// Enough independent chains to fill every pipe, and few enough to stay in sixteen registers.
const CHAINS: usize = 12;
const ROUNDS: usize = 20_000;

/// Returns the number of lane operations that it did.
struct Chains;

impl WithSimd for Chains {
    type Output = usize;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> usize {
        let (factor, term) = black_box((simd.splat_f64s(0.999), simd.splat_f64s(0.001)));
        let mut chains = black_box([simd.splat_f64s(1.0); CHAINS]);
        for _ in 0..ROUNDS {
            for chain in &mut chains {
                *chain = simd.mul_add_e_f64s(*chain, factor, term);
            }
        }
        black_box(chains);
        ROUNDS * CHAINS * S::F64_LANES
    }
}

fn arch(isa: InstructionSet) -> Option<Arch> {
    match isa.name() {
        "scalar" => None,
        #[cfg(target_arch = "x86_64")]
        "avx2" => pulp::x86::V3::try_new().map(Arch::V3),
        _ => Some(Arch::new()),
    }
}

/// Operations a nanosecond.
fn rate(work: impl FnOnce() -> usize) -> f64 {
    let start = Instant::now();
    work() as f64 / start.elapsed().as_nanos() as f64
}

fn main() {
    println!("set     points  peak/ns  sweep/ns  of peak  ns a point and frequency");
    for (isa, arch) in InstructionSet::available().into_iter().filter_map(|isa| Some((isa, arch(isa)?))) {
        for points in [57, 200, 1000, 100_000] {
            let (table, whitener) = nst_benches::sweep(points, isa);
            let repeats = 200_000 / points;
            let sweeps = || {
                (0..repeats)
                    .map(|_| black_box(table.scores(black_box(&whitener))))
                    .fold(0, |sum, _| sum + points * LANES * OPERATIONS)
            };
            let mut peak = 0.0_f64;
            let mut sweep = 0.0_f64;
            for _ in 0..200 {
                peak = peak.max(rate(|| arch.dispatch(Chains)));
                sweep = sweep.max(rate(sweeps));
            }
            let share = 100.0 * sweep / peak;
            let each = OPERATIONS as f64 / sweep;
            println!("{:7} {points:6} {peak:8.1} {sweep:9.1} {share:7.0}% {each:8.2}", isa.name());
        }
    }
}
