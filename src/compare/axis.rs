//! An axis that fits its data, with round ticks.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scale {
    Linear,
    Decades,
    Doublings,
}

impl Scale {
    fn position(self, value: f64) -> f64 {
        if self == Self::Linear { value } else { value.log10() }
    }

    pub fn shows(self, value: f64) -> bool {
        self.position(value).is_finite()
    }
}

#[derive(Clone)]
pub struct Axis {
    scale: Scale,
    /// The positions of the two ends.
    span: Range<f64>,
}

impl Axis {
    pub fn fitting(scale: Scale, values: impl Iterator<Item = f64> + Clone) -> Self {
        let positions = values.map(|value| scale.position(value));
        let low = positions.clone().reduce(f64::min).unwrap_or(0.0);
        let high = positions.reduce(f64::max).unwrap_or(0.0);
        let least_span = if scale == Scale::Linear { 1.0 } else { 0.5 };
        let margin = (0.04 * (high - low)).max(0.5 * (least_span - (high - low)));
        Self { scale, span: low - margin..high + margin }
    }

    fn ticks(&self) -> Vec<f64> {
        let (Range { start, end }, width) = (self.span.clone(), self.span.end - self.span.start);
        let multiples =
            |step: f64| ((start / step).floor() as i32..=(end / step).ceil() as i32).map(f64::from);
        let mut ticks: Vec<f64> = match self.scale {
            Scale::Linear => {
                let unit = 10f64.powf((width / 8.0).log10().floor());
                let step = [1.0, 2.0, 5.0].map(|it| it * unit).into_iter().find(|step| width / step <= 8.0);
                let step = step.unwrap_or(10.0 * unit);
                multiples(step).map(|count| count * step).collect()
            }
            Scale::Doublings => multiples(2f64.log10()).map(f64::exp2).collect(),
            Scale::Decades if width < 2.5 => {
                multiples(1.0).flat_map(|power| [1.0, 2.0, 5.0].map(|it| it * 10f64.powf(power))).collect()
            }
            Scale::Decades => {
                let step = (width / 9.0).ceil();
                multiples(step).map(|count| 10f64.powf(count * step)).collect()
            }
        };
        ticks.retain(|&tick| self.span.contains(&self.scale.position(tick)));
        ticks
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (first, last): (i32, i32)) -> i32 {
        let fraction = (self.scale.position(*value) - self.span.start) / (self.span.end - self.span.start);
        first + (fraction * f64::from(last - first)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() { Vec::new() } else { self.ticks() }
    }

    fn range(&self) -> Range<f64> {
        let value = |position: f64| if self.scale == Scale::Linear { position } else { 10f64.powf(position) };
        value(self.span.start)..value(self.span.end)
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, value: &f64) -> String {
        let plain = self.scale != Scale::Decades || self.span.start > -3.01 && self.span.end < 4.0;
        if plain { ((value * 1e6).round() / 1e6).to_string() } else { format!("{value:.0e}") }
    }
}
