//! Runs Rust work without the GIL, so that Ctrl-C still gets through, and turns its errors into exceptions.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::time::Duration;

use anyhow::Result;
use nst_linalg::Interrupt;
use nst_search::{Search, Spelling, Supervisor};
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

/// Tells Python how far a search is, and cancels it once Python has stopped waiting.
#[derive(Default)]
pub(crate) struct Watch {
    interrupt: Interrupt,
    /// The stage's name, and its steps if they can be counted.
    stage: Mutex<(String, usize)>,
    done: AtomicUsize,
}

impl Watch {
    fn progress(&self) -> (String, usize, usize) {
        let (name, steps) = self.stage.lock().unwrap_or_else(PoisonError::into_inner).clone();
        (name, self.done.load(Ordering::Relaxed), steps)
    }
}

impl Supervisor for Watch {
    fn is_cancelled(&self) -> bool {
        self.interrupt.is_raised()
    }

    fn begin(&self, _: &Search, _: usize, total: usize) -> Result<(), nst_search::Error> {
        self.stage("Searching", total);
        Ok(())
    }

    fn stage(&self, name: &str, steps: usize) {
        self.done.store(0, Ordering::Relaxed);
        *self.stage.lock().unwrap_or_else(PoisonError::into_inner) = (name.into(), steps);
    }

    fn advance(&self) {
        self.done.fetch_add(1, Ordering::Relaxed);
    }
}

/// Runs `work` on `threads` threads, or on all cores for zero. The pool is the call's own, so forking is safe.
pub(crate) fn run<T: Send + 'static>(
    python: Python,
    threads: usize,
    work: impl FnOnce(&Watch) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    run_showing(python, threads, None, work)
}

/// The same, while `show` is called again and again with the stage, the steps done and all its steps.
pub(crate) fn run_showing<T: Send + 'static>(
    python: Python,
    threads: usize,
    show: Option<&Bound<PyAny>>,
    work: impl FnOnce(&Watch) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    let watch = Arc::new(Watch::default());
    let interrupt = watch.interrupt.clone();
    let builder = rayon::ThreadPoolBuilder::new().num_threads(threads).panic_handler(drop);
    let builder = builder.start_handler(move |_| interrupt.heed());
    let pool = builder.build().map_err(|error| PyRuntimeError::new_err(error.to_string()))?;
    let (sender, receiver) = mpsc::channel();
    let receiver = Mutex::new(receiver);
    let theirs = watch.clone();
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
                let shown = || show.map_or(Ok(()), |show| show.call1(watch.progress()).map(drop));
                let polled = python.check_signals().and_then(|()| shown());
                polled.inspect_err(|_| watch.interrupt.raise())?
            }
        }
    }
}
