//! A report as a few lines for a person.

use std::path::Path;

use approxmm::{Accuracy, Evidence, Input, Measure, Report};

use super::units::{duration, percent};
use super::verdict::rounded_up;

/// The terms that are listed, and the most characters of a name.
const TERMS_SHOWN: usize = 8;
const LONGEST_NAME: usize = 40;

/// The worst row is worth a line once it is this many times as wrong as the whole.
const NOTABLY_WORSE: f64 = 3.0;

/// `written` are the files that the run made.
pub fn render(report: &Report, written: &[&Path]) -> String {
    let names = Vec::from_iter(written.iter().map(|path| path.display().to_string()));
    let [a, b] = [&report.inputs.a, &report.inputs.b];
    let lines = [
        ("Read", table(a)),
        ("Read", table(b).filter(|_| a != b)),
        ("Ran", Some(what_ran(report))),
        ("Product", Some(product(report))),
        ("Error", Some(error(&report.error))),
        ("Worst row", worst_row(&report.error)),
        ("Entries", report.entries.map(|entries| format!("{} outside their tolerance", entries.mismatched))),
        ("Budget", budget(report)),
        ("Wrote", (!names.is_empty()).then(|| names.join(", "))),
        ("Time", Some(duration(report.seconds.total))),
    ];
    let lines = lines.into_iter().filter_map(|(heading, text)| Some(format!("{heading:<10} {}\n", text?)));
    terms(report).into_iter().chain(bounds(report)).chain(lines).collect()
}

/// The same, rounded up, so that it is still a limit.
fn at_most(limit: f64) -> String {
    percent(rounded_up(limit))
}

fn table(input: &Input) -> Option<String> {
    input.table.as_ref().map(|name| format!("{name}: {input}"))
}

fn what_ran(report: &Report) -> String {
    let (Some(method), Some(k), n) = (report.method, report.k, report.shape.n) else {
        return match &report.indices {
            Some(indices) => {
                format!("a stored selection, with {} of {} terms", indices.len(), report.shape.n)
            }
            None => "a check of the given product".into(),
        };
    };
    match (report.kept, report.weights) {
        (Some(1), _) => "an exact search, which kept 1 entry".into(),
        (Some(kept), _) => format!("an exact search, which kept {kept} entries"),
        (None, Some(weights)) => format!("{method}, with {k} of {n} terms and {weights} weights"),
        (None, None) if k == n => format!("{method}, with all {n} terms"),
        (None, None) => format!("{method}, at rank {k}"),
    }
}

fn product(Report { shape, stack, dtype, measure, .. }: &Report) -> String {
    let measure = if *measure == Measure::Dot { String::new() } else { format!(", {measure}") };
    let leading = String::from_iter(stack.iter().flatten().map(|len| format!("{len}×")));
    let whose = if stack.is_some() { "; the error is the worst matrix's" } else { "" };
    format!("{leading}{}×{}, {dtype}{measure}{whose}", shape.m, shape.p)
}

fn error(error: &Accuracy) -> String {
    let (found, limit) = (percent(error.relative), at_most(error.upper));
    match error.kind {
        _ if !error.upper.is_finite() && error.absolute_upper.is_finite() => {
            format!("{:.1e} in absolute terms; the product may be zero", error.absolute)
        }
        _ if !error.upper.is_finite() => "not finite".into(),
        Evidence::Estimate if error.failure_probability == 0.0 => {
            format!("about {found}, and at most {limit}")
        }
        Evidence::Estimate => format!(
            "about {found}, and at most {limit} (failure probability {:e})",
            error.failure_probability
        ),
        _ => format!("{found}, and at most {limit}"),
    }
}

fn worst_row(error: &Accuracy) -> Option<String> {
    let row =
        error.worst_row.filter(|row| row.upper.is_some() || row.relative > NOTABLY_WORSE * error.upper)?;
    let limit = row.upper.map(|upper| format!("; every row at most {}", at_most(upper))).unwrap_or_default();
    Some(format!("row {} (from 0), about {}{limit}", row.index, percent(row.relative)))
}

fn budget(report: &Report) -> Option<String> {
    let budget = report.budget?;
    // Rounding hides the last bits of the product by 100.
    let norms = [
        budget.tol.map(|tol| format!("{}%", (100.0 * tol) as f32)),
        budget.abs_tol.map(|tol| format!("{tol:e} absolute")),
    ];
    let norms = Vec::from_iter(norms.into_iter().flatten()).join(" or ")
        + if budget.per_row { " in every row" } else { "" };
    let entries = report.entries.map(|it| format!("{:e} + {:e}·|entry| in every entry", it.atol, it.rtol));
    let asked = Vec::from_iter(Some(norms).filter(|norms| !norms.is_empty()).into_iter().chain(entries));
    Some(format!("{}: {}", if budget.met { "met" } else { "MISSED" }, asked.join(", and ")))
}

fn terms(report: &Report) -> Option<String> {
    let (indices, weights) =
        report.indices.as_ref().zip(report.coefficients.as_ref()).filter(|_| report.command == "select")?;
    let mut text = format!("{:>10} {:>11}\n", "term", "weight");
    for (place, (index, weight)) in indices.iter().zip(weights).enumerate().take(TERMS_SHOWN) {
        let name = report.labels.iter().flat_map(|labels| labels[place].escape_debug()).take(LONGEST_NAME);
        text += format!("{index:>10} {weight:>11.3e}  {}", String::from_iter(name)).trim_end();
        text.push('\n');
    }
    if let more @ 1.. = indices.len().saturating_sub(TERMS_SHOWN) {
        text += &format!("and {more} more; list them all with --format csv\n");
    }
    Some(text + "\n")
}

fn bounds(report: &Report) -> Option<String> {
    let applying =
        report.bounds.iter().filter_map(|(name, bound)| Some((name, bound.filter(|bound| bound.applies)?)));
    let lines: String =
        applying.map(|(name, bound)| format!("  {name:<24} {}\n", at_most(bound.relative))).collect();
    (!lines.is_empty())
        .then(|| format!("Bounds from theory that apply, over the estimate of ‖AB‖:\n{lines}\n"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_limit_is_never_rounded_down() {
        for (fraction, nearest, limit) in [
            (0.0571, "5.7%", "5.8%"),
            (0.9949, "99%", "100%"),
            (1.21e-9, "1.2e-7%", "1.3e-7%"),
            (0.0, "0%", "0%"),
        ] {
            assert_eq!([percent(fraction), at_most(fraction)], [nearest, limit]);
        }
    }
}
