//! Missing values against their definitions.

use approxmm::io::{self, ReadOptions};
use approxmm::{Keep, Measure, Method, Missing, Options, Prepared, judge, largest, multiply, nearest};
use ndarray::{ArrayView1, Axis, array, s};
use proptest::prelude::*;
use proptest::sample::select;

use crate::sandbox::{Sandbox, message};
use crate::support::*;

const MEASURES: [Measure; 4] =
    [Measure::Covariance, Measure::Correlation, Measure::Spearman, Measure::Euclidean];

fn with_gaps(x: Array, level: f64, seed: u64) -> Array {
    let draws = gaussian(x.nrows(), x.ncols(), !seed);
    Array::from_shape_fn(x.dim(), |at| if draws[at] > level { f64::NAN } else { x[at] })
}

/// Noise, small counts with ties, heavy tails, or lines in very different units.
fn table(kind: usize, lines: usize, terms: usize, seed: u64) -> Array {
    let noise = gaussian(lines, terms, seed);
    match kind {
        0 => noise,
        1 => (noise * 0.4).round(),
        2 => noise.mapv(|x| x.powi(7)),
        _ => with_columns_scaled(noise.reversed_axes(), |line| 10f64.powf(line % 7.0 - 3.0)).reversed_axes(),
    }
}

fn between(x: ArrayView1<f64>, y: ArrayView1<f64>, measure: Measure, least: usize) -> f64 {
    let (ours, theirs): (Vec<f64>, Vec<f64>) = x.iter().zip(y).filter(|(x, y)| !(*x + *y).is_nan()).unzip();
    let count = ours.len() as f64;
    let centred = |values: &[f64]| {
        let rank = |x: &f64| values.iter().map(|y| f64::from(y < x) + f64::from(y <= x)).sum::<f64>();
        let values = Vec::from_iter(
            values.iter().map(|x| if measure == Measure::Spearman { rank(x) } else { x - values[0] }),
        );
        let mean = values.iter().sum::<f64>() / count;
        ndarray::Array1::from_iter(values.iter().map(|x| x - mean))
    };
    match measure {
        _ if ours.len() < least.max(if measure == Measure::Euclidean { 1 } else { 2 }) => f64::NAN,
        Measure::Euclidean => {
            (ours.iter().zip(&theirs).map(|(x, y)| (x - y).powi(2)).sum::<f64>() * x.len() as f64 / count)
                .sqrt()
        }
        Measure::Covariance => centred(&ours).dot(&centred(&theirs)) / (count - 1.0),
        _ => {
            let [x, y] = [centred(&ours), centred(&theirs)];
            x.dot(&y) / (x.dot(&x) * y.dot(&y)).sqrt()
        }
    }
}

fn by_definition(x: &Array, y: &Array, measure: Measure, least: usize) -> Array {
    Array::from_shape_fn((x.nrows(), y.nrows()), |(i, j)| between(x.row(i), y.row(j), measure, least))
}

fn numbers(matrix: &Array) -> Array {
    matrix.mapv(|x| if x.is_nan() { 0.0 } else { x })
}

fn pairwise(measure: Measure) -> Options {
    Options::new().measure(measure).missing(Missing::Pairwise)
}

proptest! {
    #![proptest_config(cases(48))]

    #[test]
    fn pairwise_measures_have_their_gaps_and_keep_their_bounds(
        m in select(vec![1, 9, 270]), n in select(vec![3, 20, 70]), kind in 0..4usize, measure in select(MEASURES.to_vec()),
        level in select(vec![9.0, 2.0, 0.5, -1.0]), offset in select(vec![0.0, 1e9]), tol in select(vec![1e-2, 1e-4, 1e-9]),
        least in select(vec![0, 3]), [is_same, per_row]: [bool; 2], seed: u64,
    ) {
        let x = with_gaps(table(kind, m, n, seed) + offset, level, seed);
        let y = if is_same { x.clone() } else { with_gaps(table(kind, 12, n, seed ^ 1) + offset, level, seed ^ 1) };
        let (exact, options) = (by_definition(&x, &y, measure, least), pairwise(measure).min_pairs(least).abs_tol(1e-11).tol(tol));
        let (c, report) = multiply(&x, y.t(), &options.per_row(per_row)).unwrap();
        prop_assert_eq!(c.mapv(f64::is_nan), exact.mapv(f64::is_nan));
        let (errors, exact) = (numbers(&(&c - &exact)), numbers(&exact));
        // The oracle rounds too.
        prop_assert!(norm(&errors) <= report.error.absolute_upper + 1e-14 * norm(&exact) && report.within_budget(), "{:?}", report);
        let of_row = |matrix: &Array, row| norm(&matrix.select(Axis(0), &[row]));
        prop_assert!(!per_row || (0..m).all(|row| of_row(&errors, row) <= (tol * of_row(&exact, row)).max(1e-11)));
        prop_assert!(!is_same || numbers(&c) == numbers(&c).t());
        prop_assert_eq!(report.inputs.a.missing as usize, x.iter().filter(|x| x.is_nan()).count());
    }

    #[test]
    fn a_search_keeps_the_best_entries_that_are_numbers(
        kind in 0..4usize, measure in select(MEASURES.to_vec()), level in select(vec![2.0, -0.5]), seed: u64,
        keep in select(vec![Keep::Largest, Keep::Smallest, Keep::Absolute]), top in select(vec![None, Some(1), Some(7)]),
    ) {
        let [x, y] = [(6, seed), (300, seed ^ 1)].map(|(lines, seed)| with_gaps(table(kind, lines, 14, seed), level, seed));
        let (exact, threshold) = (by_definition(&x, &y, measure, 0), top.is_none().then_some(0.4321));
        let found = largest(&x, y.t(), &pairwise(measure).keep(keep).top(top).threshold(threshold)).unwrap().0;
        let score = |value: f64| match keep { Keep::Smallest => -value, Keep::Absolute => value.abs(), _ => value };
        for (row, exact) in exact.rows().into_iter().enumerate() {
            let floor = threshold.map_or(f64::MIN, |limit| if keep == Keep::Smallest { -limit } else { limit });
            let ((columns, values), mut wanted) = (found.row(row), Vec::from_iter(exact.iter().map(|&x| score(x)).filter(|&x| x >= floor)));
            let mut scores = Vec::from_iter(columns.iter().map(|&column| score(exact[column as usize])));
            [&mut wanted, &mut scores].into_iter().for_each(|scores| scores.sort_by(|x, y| y.total_cmp(x)));
            wanted.truncate(top.unwrap_or(usize::MAX));
            let is_near = |x: f64, y: f64| (x - y).abs() <= 1e-11 * y.abs().max(1.0);
            prop_assert!(scores.len() == wanted.len() && scores.iter().zip(wanted).all(|(&x, y)| is_near(x, y)));
            prop_assert!(columns.iter().zip(values).all(|(&column, &value)| is_near(value, exact[column as usize])));
        }
    }
}

#[test]
fn gaps_take_zero_or_the_mean_of_their_term_dense_or_sparse() {
    let (a, b) = (with_gaps(table(1, 40, 30, 1), 1.0, 1), with_gaps(table(1, 30, 20, 2), 1.0, 2));
    let with_means = |terms: &Array| {
        let mean = |term: usize| {
            numbers(terms).row(term).sum() / terms.row(term).iter().filter(|x| !x.is_nan()).count() as f64
        };
        Array::from_shape_fn(terms.dim(), |at| if terms[at].is_nan() { mean(at.0) } else { terms[at] })
    };
    let filled =
        [[numbers(&a), numbers(&b)], [with_means(&a.t().to_owned()).reversed_axes(), with_means(&b)]];
    for (missing, [full_a, full_b]) in [Missing::Zero, Missing::Mean].into_iter().zip(filled) {
        for measure in [Measure::Dot, Measure::Correlation, Measure::Euclidean] {
            let options = Options::new().tol(1e-9).measure(measure);
            let exact = multiply(&full_a, &full_b, &options).unwrap().0;
            let options = options.missing(missing);
            for found in [multiply(&a, &b, &options), multiply(sparse(&a), sparse(&b), &options)] {
                assert!(relative_error(&found.unwrap().0, &exact) <= 2e-9, "{missing} {measure}");
            }
            assert!(judge(&a, &b, &exact, &options.clone().tol(1e-8)).unwrap().within_budget());
        }
        let options = Options::new().top(3).measure(Measure::Euclidean);
        let found =
            nearest(&a, Prepared::new(full_b.t(), &options).unwrap(), &options.clone().missing(missing))
                .unwrap();
        assert_eq!(found.indices, nearest(&full_a, full_b.t(), &options).unwrap().indices);
    }
}

#[test]
fn a_pairwise_product_from_elsewhere_is_judged_on_its_numbers() {
    let x = with_gaps(gaussian(30, 8, 1), 0.0, 1);
    for measure in MEASURES {
        let (exact, options) = (by_definition(&x, &x, measure, 0), pairwise(measure).tol(1e-9));
        assert!(
            exact.iter().any(|entry| entry.is_nan())
                && judge(&x, x.t(), &exact, &options).unwrap().within_budget()
        );
        assert!(!judge(&x, x.t(), &(&exact * 1.001), &options).unwrap().within_budget());
        let mut lost = exact.clone();
        lost.slice_mut(s![..3, ..]).fill(f64::NAN);
        assert!(!judge(&x, x.t(), &lost, &options).unwrap().within_budget());
    }
}

#[test]
fn what_cannot_be_done_is_refused_by_name() {
    let mut x = array![[1.0, f64::NAN, 2.0], [0.0, 1.0, 5.0]];
    let (plain, options) = (Options::new().tol(0.1), pairwise(Measure::Correlation));
    let error = multiply(&x, x.t(), &plain).unwrap_err();
    assert!(error.to_string().contains("row 1, column 2") && error.hint().unwrap().contains("--missing"));
    assert!(
        message(multiply(&x, x.t(), &plain.clone().missing(Missing::Pairwise))).contains("needs --measure")
    );
    assert!(message(multiply(&x, x.t(), &plain.clone().min_pairs(3))).contains("needs --missing pairwise"));
    assert!(message(multiply(&x, x.t(), &options.clone().k(1))).contains("takes no --k"));
    assert!(message(approxmm::factorize(&x, x.t(), &options.clone().tol(0.1))).contains("has no factors"));
    x[(1, 2)] = f64::INFINITY;
    for options in
        [options.method(Method::Exact), plain.clone().missing(Missing::Mean), plain.missing(Missing::Zero)]
    {
        assert!(
            message(multiply(&x, x.t(), &options)).contains("row 2, column 3 (counted from 1) is infinite")
        );
    }
}

#[test]
fn tables_with_gaps_keep_every_row_and_column() {
    const GAP: f64 = f64::NAN;
    let wanted = array![[GAP, 2.5, GAP], [GAP, GAP, GAP], [4.5, GAP, GAP], [GAP, 7.5, 8.5], [1.5, 0.5, GAP]];
    let (folder, options) =
        (tempfile::tempdir().unwrap(), ReadOptions::new().allow_gaps(true).na_values(["-999", "absent"]));
    for gap in ["", "NA", "NaN", "#N/A", "null", "-999.0", "absent"] {
        for (header, has_names, delimiter) in [
            (",a,b,c\n", true, ","),
            ("id;a;b;c\n", true, ";"),
            ("Survey,,\na,b,c\n", false, ","),
            ("", true, "\t"),
            ("", false, ","),
        ] {
            let line = |(row, values): (usize, ArrayView1<f64>)| {
                let cells = values.iter().map(|x| if x.is_nan() { gap.into() } else { x.to_string() });
                Vec::from_iter(has_names.then(|| format!("gene{row}")).into_iter().chain(cells))
                    .join(delimiter)
                    + "\n"
            };
            let (path, text) = (
                folder.path().join("t.csv"),
                header.to_owned() + &String::from_iter(wanted.rows().into_iter().enumerate().map(line)),
            );
            std::fs::write(&path, &text).unwrap();
            let found = io::read(&path, &options)
                .unwrap_or_else(|error| panic!("{error} in\n{text}"))
                .to_array()
                .unwrap();
            assert!(
                found.mapv(f64::is_nan) == wanted.mapv(f64::is_nan) && numbers(&found) == numbers(&wanted),
                "{found} from\n{text}"
            );
        }
    }
}

#[test]
fn the_command_names_the_gap_and_the_flag() {
    let folder = Sandbox::new();
    folder.write("t.csv", "id,a,b\nr1,1,2\nr2,NA,6\nr3,3,\nr4,8,7\n").write("inf.csv", "a,b\n1,NA\n2,inf\n");
    folder.run(2, "multiply -m exact --transpose-a t.csv t.csv").says(&["line 3", "--missing"]);
    folder.run(2, "multiply -m exact --missing zero --transpose-a inf.csv inf.csv").says(&["line 3"]);
    let flags = "--missing pairwise --min-pairs 3 --measure correlation --transpose-a t.csv t.csv";
    assert_eq!(
        folder.run(0, &format!("multiply --tol 1e-6 {flags} -o c.csv")).json()["inputs"]["a"]["missing"],
        2
    );
    folder.run(0, &format!("error-bound --product c.csv --tol 1e-6 {flags}"));
}

#[test]
fn outliers_in_the_gaps_of_the_other_line_leave_the_bound_true() {
    let mut x = gaussian(2, 200, 1);
    x.slice_mut(s![.., ..4])
        .assign(&array![[1e100, -1e100, f64::NAN, f64::NAN], [f64::NAN, f64::NAN, 1e100, -1e100]]);
    let (ours, theirs) = (x.slice(s![..1, ..]), x.slice(s![1.., ..]));
    for measure in MEASURES {
        let exact = between(x.row(0), x.row(1), measure, 0);
        let (found, report) = multiply(ours, theirs.t(), &pairwise(measure).tol(1e-9)).unwrap();
        let error = (found[(0, 0)] / exact - 1.0).abs();
        assert!(report.error.upper > 0.0 && error <= report.error.upper.max(1e-13), "{measure}: {error}");
    }
}

#[test]
fn results_of_any_size_meet_their_budget() {
    let x = with_gaps(gaussian(6, 40, 1), 1.0, 1);
    for (scale, per_row) in
        [(2f64.powi(-300), false), (2f64.powi(300), false), (2f64.powi(-300), true), (2f64.powi(300), true)]
    {
        let (scaled, options) = (&x * scale, pairwise(Measure::Covariance).tol(1e-6).per_row(per_row));
        let found = multiply(&scaled, scaled.t(), &options).unwrap().0 / scale / scale;
        assert!(relative_error(&found, &by_definition(&x, &x, Measure::Covariance, 0)) <= 1e-6);
    }
    let (ours, theirs) = (array![[1.0, -1.0, 1.0, -1.0, f64::NAN]], array![[1.0, 1.0, -1.0, -1.0, 3.0]]);
    let (found, report) = multiply(&ours, theirs.t(), &pairwise(Measure::Covariance).abs_tol(1e-3)).unwrap();
    assert!(report.within_budget() && found[(0, 0)].abs() <= 1e-3);
}

#[test]
fn a_row_that_is_all_nan_is_not_judged() {
    let mut x = with_gaps(gaussian(5, 30, 1), 1.0, 1);
    x.row_mut(1).fill(f64::NAN);
    let options = pairwise(Measure::Correlation).tol(1e-9).per_row(true);
    let mut exact = by_definition(&x, &x, Measure::Correlation, 0);
    assert!(judge(&x, x.t(), &exact, &options).unwrap().within_budget());
    exact[(3, 0)] += 0.1;
    assert_eq!(judge(&x, x.t(), &exact, &options).unwrap().error.worst_row.unwrap().index, 3);
}

#[test]
fn gaps_at_the_top_and_on_the_left_are_data() {
    let (folder, options) = (tempfile::tempdir().unwrap(), ReadOptions::new().allow_gaps(true));
    let read = |text: &str| {
        std::fs::write(folder.path().join("t.csv"), text).unwrap();
        io::read(folder.path().join("t.csv"), &options)
    };
    for (text, shape) in [
        ("a,b,c\n,,\n1,2,3\n4,5,7\n", (3, 3)),
        (",a,b,c\nw,,,\nx,1,2,3\ny,4,5,7\n", (3, 3)),
        ("a,b,c\n,1,2\n,3,5\n", (2, 3)),
        ("a,b\n-,-\n1,2\n3,5\n", (3, 2)),
        ("a\n\"\"\n1.5\n2.5\n", (3, 1)),
    ] {
        assert_eq!(read(text).unwrap().shape(), shape, "{text}");
    }
    assert!(message(read(",7.0,2.0\n4.0,1.0,3.0\n5.0,2.0,8.0\n")).contains("could be a header"));
}
