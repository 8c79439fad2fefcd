//! Speed and memory, beside QuantLib if Python has it, and beside ASGarD if its installed prefix is given:
//!
//! ```sh
//! cargo bench --bench speed -- [--asgard PREFIX] [PART…]
//! ```
//!
//! Each rival is a process. They take turns, and a time is the least of all turns. `docs/performance.md` has the
//! method and the results.

mod cases;
#[cfg(feature = "mpi")]
mod cluster;
mod limits;
mod peers;
mod pricing;
mod release;
mod rival;
mod scaling;

use std::path::PathBuf;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

type Part<'a> = (&'a str, &'a dyn Fn() -> Result<()>);

fn main() -> Result<()> {
    let mut arguments: Vec<String> =
        std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    match arguments.first().map(String::as_str) {
        Some("--serve") => return cases::serve(&arguments[1..]),
        #[cfg(feature = "mpi")]
        Some("--job") => return cluster::serve(&arguments[1..]),
        _ => {}
    }
    let mut prefix = None;
    if let Some(index) = arguments.iter().position(|argument| argument == "--asgard") {
        prefix = arguments.drain(index..arguments.len().min(index + 2)).nth(1).map(PathBuf::from);
    }
    let asgard = prefix.as_deref().map(rival::build_asgard).transpose()?;
    let parts: &[Part] = &[
        ("options", &pricing::options),
        ("applies", &|| peers::applies(asgard.as_deref())),
        ("solves", &|| peers::solves(asgard.as_deref())),
        ("release", &release::many_terms),
        ("regressions", &release::regressions),
        ("sprs", &peers::against_sprs),
        ("declared", &peers::declared),
        ("threads", &scaling::threads),
        ("sizes", &scaling::sizes),
        ("points", &scaling::points),
        ("hats", &scaling::hats),
        ("adapted", &scaling::adapted),
        #[cfg(feature = "mpi")]
        ("ranks", &cluster::ranks),
    ];
    let names: Vec<&str> = parts.iter().map(|(name, _)| *name).collect();
    if let Some(unknown) = arguments.iter().find(|argument| !names.contains(&argument.as_str())) {
        return Err(format!("there is no part {unknown}; choose among {names:?}").into());
    }
    for (name, run) in parts {
        if arguments.is_empty() || arguments.iter().any(|chosen| chosen == name) {
            println!("\n## {name}\n");
            run()?;
        }
    }
    Ok(())
}
