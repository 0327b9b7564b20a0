//! A comparison as an aligned table.

use approxmm::compare::{Comparison, Row};

use super::units::{duration, percent};

const HEADINGS: [&str; 9] = ["k", "method", "weights", "error", "spread", "best", "dB", "time", "speed-up"];
const LEFT_ALIGNED: [&str; 2] = ["method", "weights"];

pub fn render(comparison: &Comparison, command: Option<&str>) -> String {
    let mut rows = Vec::from_iter(&comparison.rows);
    rows.sort_by_key(|row| row.k);
    let lines =
        Vec::from_iter([HEADINGS.map(String::from)].into_iter().chain(rows.iter().map(|row| cells(row))));
    let widths: [usize; 9] = std::array::from_fn(|column| {
        let filled = lines[1..].iter().any(|line| !line[column].is_empty());
        lines.iter().map(|line| line[column].chars().count()).max().filter(|_| filled).unwrap_or(0)
    });
    let mut text = String::new();
    for (place, line) in lines.iter().enumerate() {
        if place > 1 && rows[place - 1].k != rows[place - 2].k {
            text.push('\n');
        }
        let shown = line.iter().zip(widths).zip(HEADINGS).filter(|((_, width), _)| *width > 0);
        let aligned = shown.map(|((cell, width), heading)| match LEFT_ALIGNED.contains(&heading) {
            true => format!("{cell:<width$}"),
            false => format!("{cell:>width$}"),
        });
        text += Vec::from_iter(aligned).join("  ").trim_end();
        text.push('\n');
    }
    text += "\nerror: ‖AB − C‖/‖AB‖, the mean over trials";
    if widths[4] > 0 {
        text += "; spread: its standard deviation";
    }
    if widths[6] > 0 {
        text += "\ndB: 20 log₁₀(‖AB − C‖/(‖A‖‖B‖)), the paper's measure; lower is better";
    }
    if widths[5] > 0 {
        text += "\nbest: the least error of any matrix of rank k";
    }
    let time = duration(comparison.reference_seconds);
    text += &format!("\nspeed-up: over {}, which takes {time}\n", comparison.reference_name());
    if let (Some(advice), Some(command)) = (&comparison.advice, command) {
        let (ran, k, time) = (advice.ran, advice.k, duration(advice.seconds));
        let budget = advice.tol.map_or("The budget".into(), |tol| format!("A budget of {}", percent(tol)));
        text += &format!("\n{budget} is met by {ran} at k = {k} in {time}. Run:\n{command}\n");
    }
    text
}

fn cells(row: &Row) -> [String; 9] {
    let scientific = |value: f64| format!("{value:.2e}");
    let spread =
        row.spread.filter(|_| row.relative_error > 0.0).map(|spread| 100.0 * spread / row.relative_error);
    [
        row.k.to_string(),
        row.method.to_string(),
        row.weights.map(|weights| weights.to_string()).unwrap_or_default(),
        if row.relative_error == 0.0 { "0".into() } else { scientific(row.relative_error) },
        spread.map(|percent| format!("±{percent:.0}%")).unwrap_or_default(),
        row.best_possible.map(scientific).unwrap_or_default(),
        if row.db.is_finite() { format!("{:.1}", row.db) } else { String::new() },
        duration(row.seconds),
        format!("{:.*}×", if row.speedup < 1.0 { 2 } else { 1 }, row.speedup),
    ]
}
