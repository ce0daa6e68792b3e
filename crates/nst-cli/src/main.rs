//! The `nst-cli` program.

/// A curve makes a few hundred short-lived allocations, on which the system's allocator spends 5% of a search.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    nst_io::silence_decoder_panics();
    nst_cli::run(std::env::args_os()).into()
}
