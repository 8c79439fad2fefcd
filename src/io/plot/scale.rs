//! An axis of a picture: where a value goes, and the round values that label it.

/// The most steps between ticks on an axis.
const TICKS: f64 = 9.0;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Real,
    /// Ticks at integers only.
    Whole,
    /// The ends are decimal logarithms.
    Logarithmic,
}

#[derive(Clone)]
pub(super) struct Scale {
    pub(super) label: String,
    start: f64,
    end: f64,
    kind: Kind,
}

impl Scale {
    /// From the least to the largest of some finite values. If those differ by rounding only, a range around them.
    pub(super) fn tight(label: &str, values: impl IntoIterator<Item = f64>) -> Self {
        // Differences of these cannot overflow.
        let values = values.into_iter().map(|value| value.clamp(-1e307, 1e307));
        let (start, end) = values.fold((f64::MAX, f64::MIN), |(start, end), x| (start.min(x), end.max(x)));
        let size = start.abs().max(end.abs());
        let margin = match size {
            ..1e-300 => 1.0,
            _ if end - start < 1e-12 * size => 0.1 * size,
            _ => 0.0,
        };
        Self { label: label.into(), start: start - margin, end: end + margin, kind: Kind::Real }
    }

    /// Around some positive values, over at least a factor of ten.
    pub(super) fn logarithmic(label: &str, values: impl Iterator<Item = f64>) -> Self {
        let scale = Self::tight(label, values.map(f64::log10));
        let margin = (1.0 - (scale.end - scale.start)).max(0.0) / 2.0;
        Self { start: scale.start - margin, end: scale.end + margin, kind: Kind::Logarithmic, ..scale }
            .padded()
    }

    pub(super) fn padded(self) -> Self {
        let margin = 0.04 * (self.end - self.start);
        Self { start: self.start - margin, end: self.end + margin, ..self }
    }

    pub(super) fn whole(self) -> Self {
        Self { kind: Kind::Whole, ..self }
    }

    pub(super) fn reversed(self) -> Self {
        Self { start: self.end, end: self.start, ..self }
    }

    /// 0 at the start of the axis, 1 at its end.
    pub(super) fn share(&self, value: f64) -> f64 {
        let value = if self.kind == Kind::Logarithmic { value.log10() } else { value };
        ((value - self.start) / (self.end - self.start)).clamp(0.0, 1.0)
    }

    /// The share and the text of each tick.
    pub(super) fn ticks(&self) -> Vec<(f64, String)> {
        let (low, high) = (self.start.min(self.end), self.start.max(self.end));
        let least = ((high - low) / TICKS).max(if self.kind == Kind::Real { 0.0 } else { 1.0 });
        let power = least.log10().floor() as i32;
        let steps = [(1.0, power), (2.0, power), (5.0, power)]
            .map(|(digit, power)| (digit * 10f64.powi(power), power));
        let (step, power) =
            steps.into_iter().find(|&(step, _)| step >= least).unwrap_or((10f64.powi(power + 1), power + 1));
        let multiples = (low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64;
        let values = multiples.take(2 * TICKS as usize).map(|n| n as f64 * step);
        let ticks: Vec<_> = match self.kind {
            // A short axis is marked at 2 and 5 times the powers of ten as well.
            Kind::Logarithmic if high - low < 2.2 => {
                let powers = low.floor() as i32..=high as i32;
                let marks = powers.flat_map(|power| [1.0, 2.0, 5.0].map(|digit: f64| (digit, power)));
                let marks = marks
                    .map(|(digit, power)| (digit.log10() + f64::from(power), scientific(digit, power, 0)));
                marks.filter(|(at, _)| (low..=high).contains(at)).collect()
            }
            Kind::Logarithmic => values.map(|value| (value, scientific(1.0, value as i32, 0))).collect(),
            _ => values.map(|value| (value, number(value, low.abs().max(high.abs()), power))).collect(),
        };
        ticks
            .into_iter()
            .map(|(at, text)| ((at - self.start) / (self.end - self.start), text.replace('-', "−")))
            .collect()
    }
}

/// `value` to the digit of `10^last`, in the style that suits values up to `size`.
fn number(value: f64, size: f64, last: i32) -> String {
    let first = size.log10().floor() as i32;
    if (-3..5).contains(&first) {
        format!("{value:.0$}", (-last).max(0) as usize)
    } else if value == 0.0 {
        "0".into()
    } else {
        let text = scientific(value.abs() / 10f64.powi(first), first, (first - last).max(0) as usize);
        if value < 0.0 { format!("-{text}") } else { text }
    }
}

/// Such as `2.5×10⁻⁷`, or `10⁴`.
fn scientific(mantissa: f64, power: i32, decimals: usize) -> String {
    let raised =
        |c: char| c.to_digit(10).and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize)).unwrap_or('⁻');
    let power: String = power.to_string().chars().map(raised).collect();
    match format!("{mantissa:.decimals$}").as_str() {
        "1" => format!("10{power}"),
        mantissa => format!("{mantissa}×10{power}"),
    }
}
