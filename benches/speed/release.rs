//! Races against the first release, which is unpacked from the git history and serves today's cases.

use crate::{
    Result,
    rival::{Case, Rival, race},
};
use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};

const COMMIT: &str = "8471ca6";
/// Where its pages lie changes a process's time by a tenth, so each row is the median of so many races.
const HEATS: usize = 5;

/// What has been made faster since.
pub fn many_terms() -> Result<()> {
    compare(&[
        Case("heston", 2, 3, 5),
        Case("heston", 2, 3, 8),
        Case("rotation", 2, 2, 6),
        Case("rotation", 2, 2, 9),
        Case("poisson", 5, 2, 6),
    ])
}

/// Each kind of case that the release's own benchmark has.
pub fn regressions() -> Result<()> {
    let mut cases = vec![
        Case("laplacian", 5, 3, 5),
        Case("laplacian", 6, 2, 5),
        Case("laplacian", 3, 2, 8),
        Case("laplacian", 2, 1, 12),
        Case("laplacian", 2, 2, 3),
        Case("mass", 4, 2, 6),
        Case("mass", 6, 1, 6),
        Case("step", 6, 2, 5),
        Case("solve", 2, 2, 10),
        Case("solve", 3, 2, 7),
        Case("solve", 4, 2, 6),
        Case("hats", 2, 1, 13),
        Case("hats", 6, 1, 6),
        Case("hats", 10, 1, 3),
        Case("lagrange", 2, 2, 10),
        Case("lagrange_peak", 2, 2, 6),
        Case("peak", 2, 2, 7),
        Case("peak", 4, 2, 4),
        Case("point", 2, 2, 12),
        Case("point", 4, 2, 7),
    ];
    for kind in ["setup", "projection", "iteration"] {
        cases.extend([(2, 12), (4, 7), (6, 4)].map(|(dim, level)| Case(kind, dim, 2, level)));
    }
    compare(&cases)
}

fn compare(cases: &[Case]) -> Result<()> {
    const TOLERANCE: f64 = 1e-8;
    let manifest = unpack()?;
    println!("| case | D, degree, level | ours, ms | {COMMIT}, ms | times faster (range) | distances |");
    for &case in cases {
        let mut heats = Vec::new();
        for _ in 0..HEATS {
            let mut rivals = [Rival::ours(case, 1)?, Rival::in_package(&manifest, case, 1)?];
            for rival in &mut rivals {
                rival.tolerance = TOLERANCE;
                // Neither is timed while the other is still built or set up.
                rival.run()?;
            }
            let runs = race(&mut rivals)?;
            heats.push((runs[1].seconds / runs[0].seconds, runs));
        }
        heats.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (ratio, runs) = &heats[HEATS / 2];
        let [ours, theirs] = [0, 1].map(|i| 1e3 * runs[i].seconds);
        let (least, most) = (heats[0].0, heats[HEATS - 1].0);
        let distances = match runs[0].distance > 0.0 {
            true => format!("{:.2e}, {:.2e}", runs[0].distance, runs[1].distance),
            false => String::new(),
        };
        println!("| {case} | {ours:.3} | {theirs:.3} | {ratio:.2} ({least:.2} to {most:.2}) | {distances} |");
    }
    Ok(())
}

/// The manifest of a copy of the release, whose benchmark has today's cases.
fn unpack() -> Result<PathBuf> {
    let checkout = Path::new(env!("CARGO_MANIFEST_DIR"));
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(COMMIT);
    let archive = folder.with_extension("tar");
    fs::create_dir_all(&folder)?;
    let mut git = Command::new("git");
    git.current_dir(checkout).args(["archive", COMMIT, "--output"]).arg(&archive);
    let mut tar = Command::new("tar");
    tar.current_dir(&folder).arg("-xf").arg(&archive);
    if !(git.status()?.success() && tar.status()?.success()) {
        return Err(format!("{COMMIT} cannot be unpacked: run this in a clone with the whole history").into());
    }
    fs::write(folder.join("benches/speed/cases.rs"), include_str!("cases.rs"))?;
    Ok(folder.join("Cargo.toml"))
}
