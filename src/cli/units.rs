//! Fractions and times as a person reads them.

/// Two significant digits.
pub fn percent(fraction: f64) -> String {
    match 100.0 * fraction {
        0.0 => "0%".into(),
        percent @ 1e-4..1e4 => format!("{percent:.*}%", (1.0 - percent.log10().floor()).max(0.0) as usize),
        percent if percent.is_finite() => format!("{percent:.1e}%"),
        _ => "unbounded".into(),
    }
}

pub fn duration(seconds: f64) -> String {
    match seconds {
        ..1e-3 => format!("{:.0} µs", 1e6 * seconds),
        ..1.0 => format!("{:.1} ms", 1e3 * seconds),
        _ => format!("{seconds:.2} s"),
    }
}
