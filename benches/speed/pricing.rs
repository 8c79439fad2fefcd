//! The time to an accurate price, beside QuantLib if Python has it.

#[allow(dead_code)]
#[path = "../../examples/options.rs"]
mod example;

use crate::Result;
use example::Row;
use std::{path::Path, process::Command};

/// Each problem with an error to reach.
const GOALS: [(&str, f64); 5] =
    [("heston", 1.3e-3), ("heston", 1e-4), ("basket3", 5e-4), ("basket4", 1e-3), ("basket5", 1e-3)];

/// QuantLib's rows, or none if the interpreter in `PYTHON`, by default `python3`, lacks it.
fn quantlib() -> Result<Vec<Row>> {
    let python = std::env::var_os("PYTHON").unwrap_or("python3".into());
    let probe = Command::new(&python).args(["-c", "import QuantLib"]).output();
    if !probe.is_ok_and(|output| output.status.success()) {
        println!("{python:?} has no QuantLib; `pip install QuantLib` adds it.\n");
        return Ok(Vec::new());
    }
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/speed/quantlib.py");
    let output = Command::new(python).arg(script).env("OMP_NUM_THREADS", "1").output()?;
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&output.stderr).into());
    }
    let parse = |line: &str| match line.split(' ').collect::<Vec<_>>()[..] {
        [name, error, seconds] => {
            Ok(Row { name: name.into(), error: error.parse()?, seconds: seconds.parse()? })
        }
        _ => Err(format!("QuantLib's script printed `{line}`").into()),
    };
    String::from_utf8(output.stdout)?.lines().filter(|line| !line.starts_with('#')).map(parse).collect()
}

/// The time of the first grid that meets `goal`, if the next finer one meets it too.
fn time_to(rows: &[Row], name: &str, goal: f64) -> Option<f64> {
    let own: Vec<&Row> = rows.iter().filter(|row| row.name == name).collect();
    own.windows(2).find(|pair| pair.iter().all(|row| row.error <= goal)).map(|pair| pair[0].seconds)
}

pub fn options() -> Result<()> {
    let rival = quantlib()?;
    let ours = example::scan(usize::MAX)?;
    println!("| case | error | ours, ms | QuantLib, ms | times faster |\n| --- | --- | --- | --- | --- |");
    for (name, goal) in GOALS {
        let times = [&ours, &rival].map(|rows| time_to(rows, name, goal));
        let ratio = times[0].zip(times[1]).map(|(ours, rival)| format!("{:.1}", rival / ours));
        let [ours, rival] = times.map(|time| time.map_or("none".into(), |time| format!("{:.1}", 1e3 * time)));
        println!("| {name} | {goal:.1e} | {ours} | {rival} | {} |", ratio.unwrap_or_default());
    }
    Ok(())
}
