//! The `nst-cli` program.

/// A curve makes a few hundred short-lived allocations, on which the system's allocator spends 5% of a search.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    // The Parquet decoder panics on some damaged files. The reader catches that and reports the file.
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !nst_io::is_decoding() {
            report(panic);
        }
    }));
    nst_cli::run(std::env::args_os()).into()
}
