//! The largest entries against brute force, on data that strains the screen.

use approxmm::{Dtype, Matrix, Measure, Method, Options, SparseRows, largest, multiply};
use ndarray::{Array2, ShapeBuilder};
use proptest::prelude::*;
use proptest::sample::select;

use crate::sandbox::{SIMD_LEVELS, Sandbox};
use crate::support::*;

#[derive(Clone, Copy, Debug)]
enum Data {
    Noise,
    Ties,
    Duplicates,
    Constant,
    Negative,
    NearlyParallel(f64),
    Clusters,
    Graded(f64),
    Outliers,
}

const KINDS: [Data; 11] = [
    Data::Noise,
    Data::Ties,
    Data::Duplicates,
    Data::Constant,
    Data::Negative,
    Data::NearlyParallel(1e-3),
    Data::NearlyParallel(1e-12),
    Data::Clusters,
    Data::Graded(3.0),
    Data::Graded(140.0),
    Data::Outliers,
];

impl Data {
    fn rows(self, rows: usize, terms: usize, sign: f64, seed: u64) -> Array {
        let (noise, shared) = (gaussian(rows, terms, seed), gaussian(7, terms, 0));
        Array::from_shape_fn((rows, terms), |(i, j)| {
            let x = noise[(i, j)];
            match self {
                Self::Noise => x,
                Self::Ties => (0.4 * x).round(),
                Self::Duplicates => noise[(i % 23, j)],
                Self::Constant => 0.1,
                Self::Negative => sign * x.abs(),
                Self::NearlyParallel(spread) => shared[(0, j)] + spread * x,
                Self::Clusters => shared[(i % 7, j)] + 1e-2 * x,
                Self::Graded(orders) => {
                    x * 10f64.powf(orders * ((i % 9) as f64 / 4.0 - 1.0)) * f64::from(i % 10 != 3)
                }
                Self::Outliers => x.powi(5) * if j % 11 == 0 { 1e3f64.powf(sign) } else { 1.0 },
            }
        })
    }
}

type Listed = Vec<Vec<(u32, f64)>>;

fn listed(found: &SparseRows) -> Listed {
    (0..found.shape.0)
        .map(|row| found.row(row).0.iter().copied().zip(found.row(row).1.iter().copied()).collect())
        .collect()
}

/// Sorts each row of the whole `product`.
fn brute_force(product: &Array, top: Option<usize>, is_kept: impl Fn(usize, usize, f64) -> bool) -> Listed {
    let of_row = |row: usize| {
        let mut entries = Vec::from_iter(
            (0..).zip(product.row(row).to_vec()).filter(|&(j, x)| is_kept(row, j as usize, x)),
        );
        entries.sort_by(|x, y| y.1.partial_cmp(&x.1).unwrap());
        entries.truncate(top.unwrap_or(usize::MAX));
        entries.sort_by_key(|entry| entry.0);
        entries
    };
    (0..product.nrows()).map(of_row).collect()
}

/// The exact product on the packed kernel, which a thin one reaches with its lines repeated.
fn in_the_bits_of_a_search(a: &Matrix, b: &Matrix, options: &Options) -> Array {
    let [x, y] = [a.clone(), b.t()].map(|side| {
        let (lines, (count, terms)) = (side.to_array().unwrap(), side.shape());
        Array::from_shape_fn((count.max(32), terms), |(i, j)| lines[(i % count, j)])
    });
    let product = multiply(&x, y.t(), &options.clone().method(Method::Exact)).unwrap().0;
    product.slice(ndarray::s![..a.shape().0, ..b.shape().1]).to_owned()
}

/// `quantile` of the product's entries becomes the threshold, so that one lies right on it.
fn agrees(
    a: &Matrix,
    b: &Matrix,
    measure: Measure,
    top: Option<usize>,
    quantile: Option<f64>,
    skips: bool,
) -> impl Fn(bool) -> bool + use<> {
    let options = Options::new().measure(measure).dtype(Dtype::F64);
    let product = in_the_bits_of_a_search(a, b, &options);
    let mut values = product.flatten().to_vec();
    let threshold = quantile
        .map(|part| *values.select_nth_unstable_by((part * product.len() as f64) as usize, f64::total_cmp).1);
    let (found, report) = largest(a, b, &options.top(top).threshold(threshold).skip_diagonal(skips)).unwrap();
    assert_eq!(report.kept, Some(found.values.len() as u64));
    move |keeps_zeros| {
        let is_kept = |i, j, x| {
            !(skips && i == j) && threshold.is_none_or(|least| x >= least) && (keeps_zeros || x != 0.0)
        };
        let mut found = listed(&found);
        // An entry that is a rounding short of the threshold may be kept.
        for (entries, values) in found.iter_mut().zip(product.rows()) {
            let is_near = |value: f64, least: f64| value < least && least - value <= 1e-11 * least.abs();
            entries.retain(|&(column, _)| {
                !threshold.is_some_and(|least| is_near(values[column as usize], least))
            });
        }
        let expected = brute_force(&product, top, is_kept);
        if measure == Measure::Dot || top.is_none() {
            return found == expected;
        }
        // Cosines within 32 steps of each other tie, so either may be kept, with the value of the better.
        let are_tied = |x: f64, y: f64| (x - y).abs() <= 40.0 * f64::EPSILON * x.abs();
        let ranked = |entries: &[(u32, f64)]| {
            let mut values = Vec::from_iter(entries.iter().map(|entry| entry.1));
            values.sort_by(f64::total_cmp);
            values
        };
        found.iter().zip(&expected).enumerate().all(|(row, (ours, theirs))| {
            let is_true = |&(column, value): &(u32, f64)| {
                let entry = product[(row, column as usize)];
                are_tied(value, entry) && is_kept(row, column as usize, entry)
            };
            ours.len() == theirs.len()
                && ours.iter().all(is_true)
                && ranked(ours).into_iter().zip(ranked(theirs)).all(|(x, y)| are_tied(x, y))
        })
    }
}

fn limits() -> impl Strategy<Value = (Option<usize>, Option<f64>)> {
    select(vec![
        (Some(1), None),
        (Some(5), None),
        (Some(5), None),
        (Some(60), None),
        (Some(9999), None),
        (None, Some(0.995)),
        (None, Some(0.3)),
        (Some(3), Some(0.99)),
    ])
}

proptest! {
    #![proptest_config(cases(120))]

    #[test]
    fn dense_operands_miss_nothing(
        data in select(&KINDS[..]), m in 1..500usize, n in select(vec![2, 33, 70, 600]), p in 1..700usize, seed: u64,
        (top, quantile) in limits(), [symmetric, by_column, skips, cosine]: [bool; 4],
    ) {
        let (x, y) = (data.rows(m, n, 1.0, seed), data.rows(p, n, -1.0, !seed));
        let x = Array2::from_shape_fn(x.dim().set_f(by_column), |at| x[at]);
        let (b, measure) = (if symmetric { x.t() } else { y.t() }, if cosine { Measure::Cosine } else { Measure::Dot });
        prop_assert!(agrees(&(&x).into(), &b.into(), measure, top, quantile, skips)(true));
    }

    #[test]
    fn sparse_operands_miss_nothing(m in 1..90usize, n in 1..40usize, p in 1..200usize, seed: u64, (top, quantile) in limits(), skips: bool, fill in 0.2..0.6f64) {
        let [x, y] = [(m, seed), (p, !seed)].map(|(rows, seed)| (gaussian(rows, n, seed) * fill).round());
        prop_assert!(agrees(&sparse(&x), &sparse(&y).t(), Measure::Dot, top, quantile, skips)(false));
        prop_assert!(agrees(&sparse(&x), &y.t().into(), Measure::Dot, top, quantile, skips)(true));
    }
}

/// Enough bands for a trial of the screen, which clusters fail.
#[test]
fn many_rows_are_right_with_either_screen() {
    for data in [Data::Noise, Data::Clusters] {
        let x = data.rows(3100, 24, 1.0, 1);
        assert!(
            agrees(&(&x).into(), &x.t().into(), Measure::Correlation, Some(4), None, true)(true),
            "{data:?}"
        );
    }
}

#[test]
fn every_level_of_instructions_and_every_format_keep_the_same_entries() {
    let (x, folder) = ((gaussian(500, 40, 1) * 9.0).round(), Sandbox::new());
    let mut expected = Array::zeros((500, 500));
    for (row, entries) in brute_force(&x.dot(&x.t()), Some(3), |i, j, _| i != j).into_iter().enumerate() {
        entries.into_iter().for_each(|(column, value)| expected[(row, column as usize)] = value);
    }
    let command = "multiply --top 3 --skip-diagonal --transpose-b x.npy x.npy";
    folder.save("x.npy", &x);
    for (level, name) in SIMD_LEVELS.into_iter().flat_map(|level| [(level, "top.npz"), (level, "top.mtx")]) {
        assert_eq!(folder.run_at(level, 0, &format!("{command} --threads 3 -o {name}")).json()["kept"], 1500);
        assert!(folder.load(name) == expected, "{level} {name}");
    }
    let listing = folder.run(0, command);
    let mut lines = listing.text().lines();
    assert_eq!(lines.next(), Some("row,column,value"));
    let entries = Vec::from_iter(
        lines.map(|line| Vec::from_iter(line.split(',').map(|field| field.parse::<f64>().unwrap()))),
    );
    assert!(entries.len() == 1500 && entries.is_sorted_by_key(|entry| (entry[0], -entry[2])));
    assert!(entries.iter().all(|entry| expected[(entry[0] as usize, entry[1] as usize)] == entry[2]));
}

#[test]
fn names_stay_text_and_bad_requests_are_refused() {
    let folder = Sandbox::with_fixtures("");
    folder.write("w.csv", "word,x,y\n=up,0,1\n\"a,b\",1,1\n").write("huge.csv", "1e200,1e200\n");
    let pairs = folder.run(0, "multiply --top 1 --skip-diagonal --labels --transpose-b w.csv w.csv");
    assert_eq!(pairs.text(), "row,column,value\n\"'=up\",\"a,b\",1.0\n\"a,b\",\"'=up\",1.0\n");
    for (flags, phrase) in [
        ("--top 0", "at least 1"),
        ("--top 2 -k 3", "drop --k"),
        ("--threshold 1 --factors f.npz", "drop --factors"),
        ("--threshold nan", "NaN"),
        ("--skip-diagonal --tol 1e-3", "needs --top"),
        ("--top 2 -o c.npy", ".npz, .mtx"),
        ("--tol 1e-3 -o c.npz", "two sparse inputs"),
    ] {
        folder.run(2, &format!("multiply a.npy b.npy {flags}")).says(&[phrase]);
    }
    folder.run(2, "multiply --top 1 --transpose-b huge.csv huge.csv").says(&["overflows"]);
}

/// OpenBLAS waits for ever for its buffers under such a limit.
#[test]
#[cfg(all(target_os = "linux", not(feature = "lapack")))]
fn a_threshold_that_keeps_too_much_is_refused_with_nothing_written() {
    let folder = Sandbox::new();
    folder.save("x.npy", &gaussian(6000, 8, 1)).write("top.npz", "old");
    let script =
        "ulimit -d 200000; approxmm multiply --threads 2 --threshold 0 --transpose-b x.npy x.npy -o top.npz";
    folder.shell(2, script).says(&["entries would be kept", "raise --threshold"]);
    assert_eq!(folder.bytes("top.npz"), b"old");
}

#[test]
fn a_product_of_sparse_files_goes_to_scipys_format_with_any_method() {
    let folder = Sandbox::new();
    folder.write("a.mtx", "%%MatrixMarket matrix coordinate real general\n3 3 3\n1 2 2\n2 3 3\n3 3 -1\n");
    for flags in ["-m exact", "-m greedy -k 3 -w none", "-m exact --dtype f32"] {
        folder.run(0, &format!("multiply {flags} a.mtx a.mtx -o c.npz"));
        assert_eq!(folder.load("c.npz"), ndarray::array![[0.0, 0.0, 6.0], [0.0, 0.0, -3.0], [0.0, 0.0, 1.0]]);
    }
}
