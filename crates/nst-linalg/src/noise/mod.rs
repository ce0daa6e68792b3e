//! From a series and a noise model to a likelihood and a [`Whitener`](whitener::Whitener), eight models at a time.

pub(crate) mod filter;
pub(crate) mod form;
mod kalman;
pub(crate) mod levelling;
mod many_offsets;
pub(crate) mod series;
pub(crate) mod single;
pub(crate) mod transitions;
pub(crate) mod two_state;
mod walk;
pub(crate) mod whitener;
