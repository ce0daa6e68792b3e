//! Ends the work of some threads from outside, however deep in one curve they are.
//!
//! Every kernel starts by looking for an interrupt, and unwinds if there is one. So no integrator need know of them.

use std::any::Any;
use std::cell::OnceCell;
use std::panic::resume_unwind;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// Whether any was ever raised. Until then a check is one load.
static ANY: AtomicBool = AtomicBool::new(false);

thread_local! {
    static HEEDED: OnceCell<Interrupt> = const { OnceCell::new() };
}

/// A signal to stop. Its clones are the same signal.
#[derive(Clone, Debug, Default)]
pub struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    /// Makes this thread heed it for the rest of its life, unless it heeds another.
    pub fn heed(&self) {
        HEEDED.with(|heeded| drop(heeded.set(self.clone())));
    }

    /// Makes the threads that heed it unwind, with no message.
    pub fn raise(&self) {
        self.0.store(true, Ordering::Relaxed);
        ANY.store(true, Ordering::Relaxed);
    }

    /// Whether it was raised.
    pub fn is_raised(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    /// Goes on unwinding if `caught` is an interrupt, which is no failure of the work.
    pub fn pass_on(caught: Box<dyn Any + Send>) {
        if caught.is::<Self>() {
            resume_unwind(caught);
        }
    }

    /// Unwinds if this thread heeds one that was raised.
    #[inline(always)]
    pub(crate) fn check() {
        #[cold]
        fn look() {
            if let Some(raised) = HEEDED.with(|heeded| heeded.get().filter(|own| own.is_raised()).cloned()) {
                resume_unwind(Box::new(raised));
            }
        }
        if ANY.load(Ordering::Relaxed) {
            look();
        }
    }
}
