//! An interrupt ends the threads that heed it, and no others.

use std::panic::catch_unwind;
use std::thread;

use nst_linalg::{Interrupt, Series};

fn work() -> f64 {
    Series::new(&[0.0, 1.0, 2.0], &[0.1, 0.3, 0.2], &[0.1; 3]).unwrap().whitener(0.0, 0.0).log_likelihood()
}

#[test]
fn only_the_threads_that_heed_it_unwind() {
    let [raised, other] = [Interrupt::default(), Interrupt::default()];
    raised.raise();
    let outcomes = [raised, other].map(|interrupt| {
        let guarded = move || {
            interrupt.heed();
            catch_unwind(work).map_err(Interrupt::pass_on)
        };
        thread::spawn(guarded).join().ok()
    });
    assert_eq!(outcomes, [None, Some(Ok(work()))]);
}
