//! Runs Rust work without the GIL, so that Ctrl-C still gets through, and turns its errors into exceptions.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use anyhow::Result;
use nst_search::{Spelling, Supervisor};
use pyo3::exceptions::{PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

const POLL: Duration = Duration::from_millis(50);

/// The exception for an error, with the settings that it names spelled as keywords.
pub(crate) fn exception(error: anyhow::Error) -> PyErr {
    let message = Spelling::Keyword.apply(&error.to_string());
    if error.is::<std::io::Error>() {
        return PyOSError::new_err(message);
    }
    match error.downcast() {
        // What Python raised in a callback goes back to it unchanged.
        Ok(nst_search::Error::Caller(cause)) => {
            cause.downcast().map_or(PyValueError::new_err(message), |raised| *raised)
        }
        _ => PyValueError::new_err(message),
    }
}

/// Set once Python has stopped waiting, which cancels a search.
#[derive(Clone, Default)]
pub(crate) struct Interrupt(Arc<AtomicBool>);

impl Supervisor for Interrupt {
    fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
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
    let (sender, receiver) = mpsc::channel();
    let interrupt = Interrupt::default();
    let receiver = Mutex::new(receiver);
    let theirs = interrupt.clone();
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
