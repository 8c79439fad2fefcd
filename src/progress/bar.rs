//! A progress bar on the terminal.

use super::{Event, Observer};
use indicatif::{HumanDuration, ProgressBar, ProgressStyle};
use std::{
    io::{IsTerminal, stderr, stdout},
    ops::ControlFlow,
    time::{Duration, Instant},
};

const TICKS: u64 = 1000;
/// A bar that was cleared is drawn again no sooner than this, so that a loop of short steps does not wait for the terminal.
const LEAST_INTERVAL: Duration = Duration::from_millis(20);

/// An [`Observer`] that draws a bar on standard error. It clears the bar whenever the library returns to your program, so
/// you can print between steps.
///
/// It draws nothing unless both standard output and standard error are terminals.
#[derive(Debug, Default)]
pub struct Bar {
    drawn: Option<ProgressBar>,
    /// When it was last put on the terminal.
    opened: Option<Instant>,
    work: Option<Work>,
}

/// What is known of the work under way. It outlasts the pauses.
#[derive(Debug)]
struct Work {
    /// When the first event came, and its fraction. A run that goes on from an earlier time starts part of the way.
    first: (Instant, f64),
    latest: Event,
}

impl Work {
    fn time_left(&self) -> Option<Duration> {
        let (start, first) = self.first;
        let done = self.latest.fraction();
        Duration::try_from_secs_f64(start.elapsed().as_secs_f64() * (1.0 - done) / (done - first)).ok()
    }
}

impl Bar {
    /// A bar that appears at the first event.
    pub fn new() -> Self {
        Self::default()
    }

    fn draw(&mut self) {
        let Some(work) = &self.work else { return };
        if self.drawn.is_none() && self.opened.is_none_or(|opened| opened.elapsed() >= LEAST_INTERVAL) {
            self.opened = Some(Instant::now());
            self.drawn = Some(open((work.latest.fraction() * TICKS as f64) as u64));
        }
        if let Some(bar) = self.drawn.as_ref().filter(|bar| !bar.is_hidden()) {
            let left = work.time_left().map_or("?".into(), |left| format!("{:#}", HumanDuration(left)));
            bar.set_message(format!("{left:>4} left  {}", work.latest));
            bar.set_position((work.latest.fraction() * TICKS as f64) as u64);
        }
    }
}

impl Observer for Bar {
    fn observe(&mut self, event: Event) -> ControlFlow<()> {
        let first = self.work.take().map(|work| work.first).filter(|first| first.1 <= event.fraction());
        self.work = Some(Work { first: first.unwrap_or((Instant::now(), event.fraction())), latest: event });
        self.draw();
        ControlFlow::Continue(())
    }

    fn finish(&mut self) {
        self.pause();
        // A visit goes on after each of its times.
        self.work.take_if(|work| !matches!(work.latest, Event::Step { time, end, .. } if time < end));
    }

    fn pause(&mut self) {
        if let Some(bar) = self.drawn.take() {
            bar.finish_and_clear();
        }
    }

    fn resume(&mut self) {
        self.draw();
    }
}

fn open(position: u64) -> ProgressBar {
    if !(stdout().is_terminal() && stderr().is_terminal()) {
        return ProgressBar::hidden();
    }
    let style = ProgressStyle::with_template("{bar:30} {percent:>3}% {wide_msg}");
    ProgressBar::new(TICKS)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_position(position)
}
