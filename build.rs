//! Gives the compiler's threads a larger stack in release builds.
//!
//! With the default of 2 MB, LLVM 22 overflows it while it optimises this crate, in `MemorySSAUpdater::recursePhi`. The
//! stack is only reserved, and a program that depends on the crate does not see the variable.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if std::env::var("PROFILE").is_ok_and(|profile| profile == "release") {
        println!("cargo::rustc-env=RUST_MIN_STACK={}", 256 << 20);
    }
}
