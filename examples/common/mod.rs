//! The command line of an example that comes in several sizes.

/// The value of the option on the command line, from `options` of (name, meaning, value); without one, `default`.
/// Any other command line prints the usage and ends the program, which is a success only for `--help`.
pub fn choose<T, const N: usize>(default: T, options: [(&str, &str, T); N]) -> T {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    if arguments.is_empty() {
        return default;
    }
    let mut usage = format!("usage: {} [OPTION]", env!("CARGO_CRATE_NAME"));
    for (name, meaning, value) in options {
        if arguments == [name] {
            return value;
        }
        usage += &format!("\n  {name:8} {meaning}");
    }
    println!("{usage}");
    std::process::exit(if arguments == ["--help"] { 0 } else { 2 })
}
