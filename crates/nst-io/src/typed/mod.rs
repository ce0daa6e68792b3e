//! Formats whose cells have types, and may be lists: FITS, VOTable and Parquet.

#[cfg(feature = "parquet")]
mod arrow_schema;
mod binary;
mod cards;
pub(crate) mod fits;
#[cfg(feature = "parquet")]
pub(crate) mod parquet;
#[cfg(feature = "parquet")]
mod parquet_header;
#[cfg(feature = "votable")]
pub(crate) mod votable;
#[cfg(feature = "votable")]
mod xml;

thread_local! {
    static DECODING: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}

/// Makes the process's panic hook keep quiet about the Parquet decoder, which panics on some damaged files.
/// The reader turns those panics into errors with or without this. It is for programs, not libraries, to call.
pub fn silence_decoder_panics() {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !DECODING.get() {
            report(panic);
        }
    }));
}
