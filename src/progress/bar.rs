//! A progress bar on the terminal.

use super::{Event, Observer};
use indicatif::{ProgressBar, ProgressStyle};
use std::{
    io::{IsTerminal, stderr, stdout},
    ops::ControlFlow,
};

const TICKS: u64 = 1000;

/// An [`Observer`] that draws a bar on standard error, and clears it when the work ends.
///
/// It draws nothing unless both standard output and standard error are terminals.
#[derive(Debug, Default)]
pub struct Bar {
    drawn: Option<ProgressBar>,
}

impl Bar {
    /// A bar that appears at the first event.
    pub fn new() -> Self {
        Self::default()
    }
}

impl Observer for Bar {
    fn observe(&mut self, event: Event) -> ControlFlow<()> {
        let position = (event.fraction() * TICKS as f64) as u64;
        let bar = self.drawn.get_or_insert_with(|| open(position));
        if !bar.is_hidden() {
            bar.set_message(event.to_string());
            bar.set_position(position);
        }
        ControlFlow::Continue(())
    }

    fn finish(&mut self) {
        if let Some(bar) = self.drawn.take() {
            bar.finish_and_clear();
        }
    }
}

fn open(position: u64) -> ProgressBar {
    if !(stdout().is_terminal() && stderr().is_terminal()) {
        return ProgressBar::hidden();
    }
    let style = ProgressStyle::with_template("{bar:30} {percent:>3}% {eta:>4} left  {wide_msg}");
    let bar = ProgressBar::new(TICKS).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    // A run that goes on from an earlier time starts part of the way, which says nothing of its speed.
    bar.set_position(position);
    bar.reset_eta();
    bar
}
