//! Runs Rust work without the GIL, so that Ctrl-C still gets through, and turns its errors into exceptions.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use anyhow::Result;
use nst_search::{Curve, Survey};
use pyo3::exceptions::{PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

const POLL: Duration = Duration::from_millis(50);

pub(crate) fn exception(error: anyhow::Error) -> PyErr {
    // The first paragraph of a message about flags is the one that applies to keywords too.
    let message = error.to_string();
    let message = message
        .trim_start_matches("error: ")
        .split("\n\nUsage")
        .next()
        .unwrap_or_default()
        .split("\n\nFor more")
        .next()
        .unwrap_or_default()
        .to_owned();
    if error.is::<std::io::Error>() { PyOSError::new_err(message) } else { PyValueError::new_err(message) }
}

/// Set once Python has stopped waiting.
#[derive(Clone, Default)]
pub(crate) struct Interrupt(Arc<AtomicBool>);

/// A survey that stops supplying curves once it is interrupted, which ends the search.
pub(crate) struct Interruptible<'a>(pub(crate) &'a dyn Survey, pub(crate) &'a Interrupt);

impl Survey for Interruptible<'_> {
    fn size(&self) -> usize {
        self.0.size()
    }

    fn name(&self, index: usize) -> (&str, &str) {
        self.0.name(index)
    }

    fn curve(&self, index: usize) -> Result<Curve, nst_search::Error> {
        if self.1.0.load(Ordering::Relaxed) {
            Err(std::io::Error::from(std::io::ErrorKind::Interrupted).into())
        } else {
            self.0.curve(index)
        }
    }
}

/// Runs `work` on `threads` threads, or on all cores for zero. The pool is the call's own, so forking is safe.
pub(crate) fn run<T: Send + 'static>(
    python: Python,
    threads: usize,
    work: impl FnOnce(&Interrupt) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    let builder = rayon::ThreadPoolBuilder::new().num_threads(threads).panic_handler(drop);
    let pool = builder.build().map_err(|error| PyRuntimeError::new_err(error.to_string()))?;
    let ((sender, receiver), interrupt) = (mpsc::channel(), Interrupt::default());
    let (receiver, theirs) = (Mutex::new(receiver), interrupt.clone());
    // After an interrupt nobody is listening.
    pool.spawn(move || drop(sender.send(work(&theirs))));
    loop {
        match python.detach(|| {
            receiver
                .lock()
                .map_or(Err(mpsc::RecvTimeoutError::Disconnected), |receiver| receiver.recv_timeout(POLL))
        }) {
            Ok(outcome) => return outcome.map_err(exception),
            Err(mpsc::RecvTimeoutError::Disconnected) => {
                return Err(PyRuntimeError::new_err("nst failed unexpectedly"));
            }
            Err(mpsc::RecvTimeoutError::Timeout) => {
                python.check_signals().inspect_err(|_| interrupt.0.store(true, Ordering::Relaxed))?
            }
        }
    }
}
