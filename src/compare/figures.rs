//! What goes into each picture.

use super::axis::Scale;
use super::plot::{BLACK, Panel, Series};
use super::study::{Variant, distinct};
use super::{Comparison, Row};
use crate::{Method, Weights};

/// One series for each variant that `keep` lets through. A variant has one look in all panels.
fn series(rows: &[Row], keep: impl Fn(Variant) -> bool, point: impl Fn(&Row) -> (f64, f64)) -> Vec<Series> {
    let variant = |row: &Row| (row.method, row.weights);
    let variants = distinct(&Vec::from_iter(rows.iter().map(variant)));
    let methods = distinct(&Vec::from_iter(rows.iter().map(|row| row.method)));
    let one = |this @ (method, weights): Variant| {
        let siblings = Vec::from_iter(variants.iter().filter(|other| other.0 == method));
        let label = match weights.filter(|_| siblings.len() > 1 || weights != method.default_weights()) {
            Some(weights) => format!("{method}, {weights} weights"),
            None => method.to_string(),
        };
        let colour = methods.iter().position(|&other| other == method).unwrap_or(0);
        let marker = colour + siblings.iter().position(|&&other| other == this).unwrap_or(0);
        Series {
            label,
            colour: Some(colour % BLACK),
            marker: Some(marker),
            points: rows.iter().filter(|row| variant(row) == this).map(&point).collect(),
        }
    };
    variants.iter().copied().filter(|&variant| keep(variant)).map(one).collect()
}

pub fn of_product(comparison: &Comparison) -> Vec<Panel> {
    let Comparison { rows, reference_seconds, advice, .. } = comparison;
    let has_k = |(method, _): Variant| !method.is_full();
    let mut by_k = series(rows, has_k, |row| (row.k as f64, row.relative_error));
    let best =
        distinct(&Vec::from_iter(rows.iter().filter_map(|row| Some((row.k as f64, row.best_possible?)))));
    by_k.push(Series { label: "best possible".into(), colour: None, marker: None, points: best });

    let is_on_the_scale = |(method, _): Variant| !matches!(method, Method::Single | Method::Exact);
    let mut by_time = series(rows, is_on_the_scale, |row| (1e3 * row.seconds, row.relative_error));
    // The errors of the float products are far off the scale, so only their times are drawn.
    let errors = || {
        rows.iter()
            .filter(|row| is_on_the_scale((row.method, row.weights)))
            .map(|row| row.relative_error)
            .filter(|&error| error > 0.0)
    };
    let ends = [errors().reduce(f64::min), errors().reduce(f64::max)];
    let upright = |label: &str, colour, seconds: f64| {
        let points = ends.into_iter().flatten().map(|error| (1e3 * seconds, error)).collect();
        Series { label: label.into(), colour, marker: None, points }
    };
    by_time.push(upright(&format!("time of {}", comparison.reference_name()), None, *reference_seconds));
    let single = series(rows, |(method, _)| method == Method::Single, |row| (row.seconds, 0.0));
    by_time.extend(single.iter().map(|single| upright("time of single", single.colour, single.points[0].0)));

    if let Some(tol) = advice.as_ref().and_then(|advice| advice.tol) {
        for panel in [&mut by_k, &mut by_time] {
            let across = || panel.iter().flat_map(|series| &series.points).map(|point| point.0);
            let points = [across().reduce(f64::min), across().reduce(f64::max)]
                .into_iter()
                .flatten()
                .map(|x| (x, tol))
                .collect();
            panel.push(Series {
                label: format!("budget, {tol:e}"),
                colour: Some(BLACK),
                marker: None,
                points,
            });
        }
    }

    let y = ("relative error", Scale::Decades);
    vec![
        Panel { title: "Error against k", x: ("k", Scale::Doublings), y, series: by_k },
        Panel { title: "Error against time", x: ("milliseconds", Scale::Decades), y, series: by_time },
    ]
}

pub fn of_paper(Comparison { rows, .. }: &Comparison) -> Vec<Panel> {
    let panel = |title, keep: fn(Variant) -> bool| {
        let series = series(rows, keep, |row| (row.k as f64, row.db));
        Panel { title, x: ("k", Scale::Linear), y: ("error over ‖A‖‖B‖, dB", Scale::Linear), series }
    };
    vec![
        panel("1. Power weights, as printed", |(_, weights)| weights == Some(Weights::Power)),
        panel("2. Optimal weights", |(_, weights)| weights == Some(Weights::Optimal)),
        panel("3. Adaptive against non-adaptive", |variant| match variant {
            (method, Some(Weights::Optimal)) => method == Method::Greedy,
            (_, weights) => weights != Some(Weights::Power),
        }),
    ]
}
