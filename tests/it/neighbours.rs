//! Neighbours, distances and orders against brute force in exact arithmetic.

use approxmm::{
    Dtype, Keep, Matrix, Measure, Method, Options, Prepared, SparseRows, judge, largest, multiply, nearest,
};
use ndarray::{Array2, Axis, array, s};
use proptest::prelude::*;
use proptest::sample::select;

use crate::measures::by_definition;
use crate::sandbox::{Sandbox, message};
use crate::support::*;

/// Points with integer coordinates below 2⁵², so that f64 holds them and 128 bits hold every squared distance.
fn points(kind: usize, rows: usize, terms: usize, seed: u64) -> Array {
    let noise = gaussian(rows, terms, seed);
    Array::from_shape_fn(noise.dim(), |(i, j)| {
        let near = |row: usize, spread: f64| (spread * noise[(row, j)]).round();
        match kind {
            0 => near(i, 1e3),
            1 => near(i, 1e3) + 2f64.powi(50),
            // Far clusters.
            2 => near(i, 30.0) + ((i % 3) as f64 - 1.0) * 2f64.powi(45),
            // Twins, and near twins.
            3 => near(i / 3 * 3, 1e9) + f64::from(i % 3 == 2 && j == 0),
            // Ties, and mostly zeros.
            4 => near(i, 0.35),
            _ => near(i % 5, 1e3),
        }
    })
}

fn squared_distances(x: &Array, y: &Array) -> Array2<i128> {
    let between = |(i, j)| x.row(i).iter().zip(y.row(j)).map(|(&x, &y)| (x as i128 - y as i128).pow(2)).sum();
    Array2::from_shape_fn((x.nrows(), y.nrows()), between)
}

fn distances(x: &Array, y: &Array) -> Array {
    squared_distances(x, y).mapv(|square| (square as f64).sqrt())
}

fn euclidean() -> Options {
    Options::new().measure(Measure::Euclidean)
}

/// Dense, column by column, sparse, and prepared.
fn in_form(x: &Array, form: usize) -> Matrix<'static> {
    let prepared = |matrix: Matrix| Prepared::new(matrix, &Options::new()).unwrap().into();
    match form {
        0 => prepared(x.into()),
        1 => Matrix::t(&prepared((&x.t().as_standard_layout().into_owned()).into())),
        2 => prepared(sparse(x)),
        _ => sparse(x),
    }
}

fn either<'x>(x: &'x Array, form: usize) -> Matrix<'x> {
    if form < 4 { in_form(x, form) } else { x.into() }
}

fn entries(found: &SparseRows) -> Vec<(usize, usize, f64)> {
    let of_row = |row| {
        found
            .row(row)
            .0
            .iter()
            .zip(found.row(row).1)
            .map(move |(&column, &value)| (row, column as usize, value))
    };
    (0..found.shape.0).flat_map(of_row).collect()
}

proptest! {
    #![proptest_config(cases(150))]

    #[test]
    fn the_nearest_and_the_farthest_are_exact(
        kind in 0..6usize, m in select(vec![1, 5, 40, 230]), n in select(vec![1, 3, 37, 530]), p in 1..500usize, seed: u64,
        top in select(vec![1, 4, 30, 600]), forms in [0..8usize, 0..8], order in select(vec![0, 0, -1060, -600, 900]), [is_farthest, skips]: [bool; 2],
    ) {
        let (y, scale) = (points(kind, p.max(m), n, seed), 2f64.powi(order / 2) * 2f64.powi(order / 2));
        let (x, y) = (y.slice(s![..m, ..]).to_owned(), y.slice(s![..p, ..]).to_owned());
        let (squares, scaled) = (squared_distances(&x, &y), [&x * scale, &y * scale]);
        let options = euclidean().top(top).skip_diagonal(skips).keep(is_farthest.then_some(Keep::Largest));
        let found = nearest(either(&scaled[0], forms[0]), either(&scaled[1], forms[1]), &options).unwrap();
        for row in 0..m {
            let mut columns = Vec::from_iter((0..p).filter(|&column| !(skips && column == row)));
            columns.sort_by_key(|&column| if is_farthest { -squares[(row, column)] } else { squares[(row, column)] });
            for (place, (&index, &value)) in found.indices.row(row).iter().zip(found.values.row(row)).enumerate() {
                let Some(&column) = columns.get(place) else {
                    prop_assert!(index == -1 && value.is_nan());
                    continue;
                };
                let [wanted, taken] = [column, index as usize].map(|column| (squares[(row, column)] as f64).sqrt() * scale);
                let slack = 1e-14 * wanted + 1e-323;
                prop_assert!((value - wanted).abs() <= slack && (taken - wanted).abs() <= slack && (value == 0.0) == (wanted == 0.0));
                // Sums below 2⁴⁰ are exact, and have roots that differ if they do.
                prop_assert!(index as usize == column || squares[(row, column)] > 1 << 40 || order < -1000);
            }
        }
    }

    #[test]
    fn every_distance_is_within_its_limit(
        kind in 0..6usize, m in select(vec![1, 20, 230]), n in select(vec![2, 37, 530]), p in 1..300usize, seed: u64, forms in [2..9usize, 0..9],
        method in select(vec![Method::Auto, Method::Auto, Method::Exact, Method::Single, Method::Int16, Method::Int8]),
        tol in select(vec![None, Some(0.1), Some(1e-3), Some(1e-4), Some(1e-6)]), is_narrow: bool,
    ) {
        let y = points(kind, p.max(m), n, seed);
        let (x, y) = (y.slice(s![..m, ..]).to_owned(), y.slice(s![..p, ..]).to_owned());
        let tol = tol.or((method == Method::Auto).then_some(1e-2));
        let options = euclidean().method(method).tol(tol).per_row(tol.is_some()).dtype(if is_narrow { Dtype::F32 } else { Dtype::F64 });
        let ((c, report), exact) = (multiply(either(&x, forms[0]), either(&y, forms[1]).t(), &options).unwrap(), distances(&x, &y));
        let upper = report.error.upper;
        prop_assert!(upper <= tol.unwrap_or(if method == Method::Exact { 1e-7 } else { 0.25 }) && report.error.failure_probability == 0.0, "{:?}", report);
        prop_assert!(c.iter().zip(&exact).all(|(found, exact)| (found - exact).abs() <= upper * exact), "{:?}", report);
        prop_assert!(norm(&(&c - &exact)) <= report.error.absolute_upper);
    }

    #[test]
    fn a_radius_loses_no_point_and_keeps_zeros(kind in 0..6usize, m in select(vec![9, 260]), n in select(vec![2, 70]), seed: u64, form in 0..6usize, quantile in 0.0..0.1f64) {
        let x = points(kind, m, n, seed);
        let (squares, matrix) = (squared_distances(&x, &x), either(&x, form));
        let limit = *squares.flatten().to_vec().select_nth_unstable((quantile * squares.len() as f64) as usize).1;
        let radius = (limit as f64).sqrt();
        let (found, report) = largest(&matrix, matrix.t(), &euclidean().threshold(radius).unique_pairs(true)).unwrap();
        let is_inside = |&(i, j, _): &(usize, usize, f64)| squares[(i, j)] <= limit;
        let (inside, outside): (Vec<_>, Vec<_>) = entries(&found).into_iter().partition(is_inside);
        let wanted = squares.indexed_iter().filter(|&((i, j), &square)| i < j && square <= limit).map(|(place, _)| place);
        prop_assert!(inside.iter().map(|&(i, j, _)| (i, j)).eq(wanted) && outside.iter().all(|entry| entry.2 <= radius * (1.0 + 1e-13)));
        prop_assert_eq!(report.kept, Some(found.values.len() as u64));
    }

    #[test]
    fn every_order_of_inner_products_is_exact(
        kind in select(vec![0, 4, 5]), m in select(vec![1, 30, 230]), n in select(vec![3, 70]), p in 1..450usize, seed: u64, forms in [0..8usize, 0..8],
        keep in select(vec![Keep::Largest, Keep::Smallest, Keep::Absolute]), top in select(vec![1, 7, 500]), quantile in select(vec![None, Some(0.02), Some(0.7)]),
    ) {
        let (x, y) = (points(kind, m, n, seed), points(kind, p, n, !seed));
        let exact = x.dot(&y.t());
        let score = |value: f64| match keep { Keep::Smallest => -value, Keep::Absolute => value.abs(), _ => value } + 0.0;
        let floor = quantile.map(|part| -*exact.mapv(|value| -score(value)).flatten().to_vec().select_nth_unstable_by((part * exact.len() as f64) as usize, f64::total_cmp).1);
        let options = Options::new().keep(keep).top(top).threshold(floor.map(|floor| if keep == Keep::Smallest { -floor } else { floor }));
        let found = nearest(either(&x, forms[0]), either(&y, forms[1]), &options).unwrap();
        for (row, values) in exact.rows().into_iter().enumerate() {
            let mut columns = Vec::from_iter((0..p).filter(|&column| floor.is_none_or(|floor| score(values[column]) >= floor)));
            columns.sort_by(|&i, &j| score(values[j]).total_cmp(&score(values[i])));
            let wanted = columns.iter().map(|&column| column as i64).chain(std::iter::repeat(-1)).take(top);
            prop_assert!(found.indices.row(row).iter().copied().eq(wanted), "row {}", row);
            prop_assert!(columns.iter().zip(found.values.row(row)).all(|(&column, &value)| value == values[column]));
        }
    }
}

#[test]
fn a_threshold_goes_by_the_true_inner_product() {
    // Summed in order, the first is computed as 0 and the second as 1e-16 short of 1. The last is truly 0.
    let b = array![[1e17, 1.0, 1.0], [1.0, -1e-16, -1.0], [-1e17, 1e-16, 0.0]];
    for (rows, forms) in [1, 40]
        .into_iter()
        .flat_map(|rows| [[4, 4], [3, 3], [3, 4], [4, 3], [4, 0]].map(|forms| (rows, forms)))
    {
        for threshold in [1.0, 1e-300] {
            let (ones, columns) = (Array::ones((rows, 3)), b.t().to_owned());
            let found = largest(
                either(&ones, forms[0]),
                either(&columns, forms[1]).t(),
                &Options::new().threshold(threshold),
            )
            .unwrap()
            .0;
            assert!((0..rows).all(|row| found.row(row).0 == [0, 1]), "{forms:?}: {found:?}");
        }
    }
}

#[test]
fn a_row_that_reading_rounds_casts_no_doubt_on_the_others() {
    let mut x = points(0, 60, 8, 1).mapv(|entry| entry as i64);
    x.row_mut(59).mapv_inplace(|entry| entry + 1_700_000_000_000_000_001);
    let (query, plain) = (x.slice(s![..1, ..]), x.slice(s![..59, ..]));
    for options in
        [Options::new().measure(Measure::Correlation).threshold(0.5), euclidean().threshold(2500.0)]
    {
        let [with, without] =
            [x.view(), plain].map(|corpus| nearest(query, corpus, &options.clone().top(60)).unwrap());
        let others = |found: &approxmm::Neighbours| {
            Vec::from_iter(found.indices.iter().copied().filter(|index| (0..59).contains(index)))
        };
        assert!(others(&with) == others(&without) && (2..30).contains(&others(&with).len()), "{with:?}");
        assert!(with.warnings[0].contains("rounded to f64") && without.warnings.is_empty());
    }
    assert!(
        nearest(query, &x, &Options::new().top(1)).unwrap().warnings[0].starts_with("corpus: integers above")
    );
}

#[test]
fn neither_the_batch_nor_the_layout_changes_a_query_s_neighbours() {
    let ([queries, corpus], options) =
        ([(40, 1), (300, 2)].map(|(rows, seed)| points(4, rows, 1100, seed) * 0.1), Options::new().top(5));
    for options in [Measure::Cosine, Measure::Correlation, Measure::Euclidean]
        .map(|measure| options.clone().measure(measure))
    {
        let together = nearest(in_form(&queries, 1), in_form(&corpus, 1), &options).unwrap();
        for row in 0..4 {
            let alone = nearest(queries.slice(s![row..=row, ..]), &corpus, &options).unwrap();
            assert_eq!(
                (alone.values.row(0), alone.indices.row(0)),
                (together.values.row(row), together.indices.row(row))
            );
        }
    }
}

#[test]
fn a_sum_that_overflows_part_way_is_not_lost() {
    let corpus = array![[-2e108, 1.5e108, 1.5e108], [1.0, 1.0, 1.0], [-2e108, -2e108, 0.0]];
    for (rows, form) in [(1, 4), (40, 4), (1, 3), (1, 0)] {
        let queries = Array::from_elem((rows, 3), 1e200);
        let found = nearest(either(&queries, form), either(&corpus, form), &Options::new().top(2)).unwrap();
        assert!(
            found.indices.row(0).to_vec() == [0, 1] && (found.values[(0, 0)] / 1e308 - 1.0).abs() < 1e-14,
            "{found:?}"
        );
    }
}

#[test]
fn twins_have_a_similarity_of_exactly_one() {
    let x = gaussian(150, 384, 1).select(Axis(0), &Vec::from_iter((0..300).map(|row| row % 150)));
    for (measure, form) in [Measure::Cosine, Measure::Correlation, Measure::Spearman]
        .into_iter()
        .flat_map(|measure| [0, 3, 4].map(|form| (measure, form)))
    {
        let found = largest(
            either(&x, form),
            either(&x, form).t(),
            &Options::new().measure(measure).threshold(1.0).unique_pairs(true),
        )
        .unwrap()
        .0;
        assert!(
            entries(&found).into_iter().eq((0..150).map(|row| (row, row + 150, 1.0))),
            "{measure} {form}"
        );
    }
}

#[test]
fn a_tiny_threshold_keeps_no_cosine_of_rows_that_share_nothing() {
    let (eye, options) = (Array::eye(50), Options::new().measure(Measure::Cosine).threshold(1e-300));
    assert_eq!(largest(&eye, &eye, &options).unwrap().0.values, [1.0; 50]);
}

#[test]
fn similarities_stay_in_range_with_every_method() {
    let mut x = gaussian(300, 200, 2);
    x.row_mut(2).fill(0.0);
    let opposite = -&x.row(0);
    x.row_mut(1).assign(&opposite);
    let (copy, exact) = (x.clone(), by_definition(&x, &x, Measure::Correlation));
    for options in all_methods().map(|method| at(5, method)).chain([Options::new().tol(0.1)]) {
        let (c, report) = multiply(&x, copy.t(), &options.measure(Measure::Correlation)).unwrap();
        assert!(
            c.iter().all(|value| value.abs() <= 1.0)
                && (0..300).all(|row| c[(row, row)] == f64::from(row != 2)),
            "{report:?}"
        );
        assert_covers(&report, relative_error(&c, &exact));
    }
}

#[test]
fn spearman_is_the_correlation_of_mean_ranks() {
    let ranked = |x: &Array| {
        Array::from_shape_fn(x.dim(), |(i, j)| {
            x.row(i)
                .iter()
                .map(|&other| f64::from(other < x[(i, j)]) + f64::from(other == x[(i, j)]) / 2.0)
                .sum()
        })
    };
    let ([x, y], options) = (
        [(20, 3), (30, 4)].map(|(rows, seed)| (gaussian(rows, 25, seed) * 0.8).round()),
        Options::new().measure(Measure::Spearman).method(Method::Exact),
    );
    for forms in [[4, 4], [3, 3], [1, 2], [2, 0]] {
        let c = multiply(either(&x, forms[0]), either(&y, forms[1]).t(), &options).unwrap().0;
        assert!(
            relative_error(&c, &by_definition(&ranked(&x), &ranked(&y), Measure::Correlation)) < 1e-14,
            "{forms:?}"
        );
    }
    // f64 cannot tell these apart.
    let stamps = array![[3, 1, 2, 0], [0, 2, 1, 3]].mapv(|tick: i64| tick + (1 << 60));
    assert_eq!(multiply(&stamps, stamps.t(), &options).unwrap().0, array![[1.0, -1.0], [-1.0, 1.0]]);
    let narrow = x.mapv(|entry| entry as f32);
    assert_eq!(
        [multiply(&x, x.t(), &options), multiply(&narrow, narrow.t(), &options)]
            .map(|found| found.unwrap().1.dtype),
        [Dtype::F64, Dtype::F32]
    );
}

#[test]
fn distances_from_elsewhere_are_judged_and_rounded_integers_are_owned_up_to() {
    let x = points(1, 40, 9, 5);
    let (exact, squares) = (distances(&x, &x), x.pow2().sum_axis(Axis(1)).insert_axis(Axis(1)));
    let naive = (&squares + &squares.t() - 2.0 * x.dot(&x.t())).mapv(|square: f64| square.max(0.0).sqrt());
    let verdicts = [&exact, &naive].map(|c| judge(&x, x.t(), c, &euclidean().tol(1e-9).rtol(1e-9)).unwrap());
    assert!(verdicts[0].within_budget() && !verdicts[1].within_budget() && verdicts[0].shape.n == 9);
    let stamps = array![[0], [100], [900]].mapv(|tick: i64| tick + (1 << 60));
    let (c, report) = multiply(&stamps, stamps.t(), &euclidean().method(Method::Exact)).unwrap();
    assert!(
        norm(&(c - array![[0.0, 100.0, 900.0], [100.0, 0.0, 800.0], [900.0, 800.0, 0.0]]))
            <= report.error.absolute_upper
    );
    assert!(message(multiply(&stamps, stamps.t(), &euclidean().tol(1e-3))).contains("cannot be met"));
    assert!(nearest(&stamps, &stamps, &euclidean().top(1)).unwrap().warnings[0].contains("rounded to f64"));
}

#[test]
fn the_command_lists_the_best_first_and_refuses_what_makes_no_sense() {
    let folder = Sandbox::with_fixtures("");
    folder.write("x.csv", "0.0,0.0\n3.0,4.0\n0.0,0.0\n-1.0,0.0\n");
    let listed = |flags: &str| {
        folder.run(0, &format!("multiply --transpose-b x.csv x.csv {flags}")).text().replace('\n', " ")
    };
    assert!(
        listed("--measure euclidean --top 2 --unique-pairs")
            .starts_with("row,column,value 0,2,0.0 0,3,1.0 0,1,5.0 1,2,5.0 2,3,1.0")
    );
    assert_eq!(listed("--keep absolute --threshold 2"), "row,column,value 1,1,25.0 1,3,-3.0 3,1,-3.0 ");
    folder.run(
        0,
        "multiply --transpose-b x.csv x.csv --measure euclidean --threshold 0 --unique-pairs -o twins.mtx",
    );
    assert!(String::from_utf8(folder.bytes("twins.mtx")).unwrap().ends_with("1 3 0.0\n"));
    for (command, phrase) in [
        ("multiply --top 1 --unique-pairs", "against itself"),
        ("multiply --tol 0.1 --unique-pairs", "needs --top"),
        ("multiply --tol 0.1 --keep smallest", "needs --top"),
        ("multiply --measure euclidean --threshold -1", "no distance is negative"),
        ("multiply --measure euclidean -k 3", "takes no --k"),
        ("multiply --measure euclidean --tol 0.1 -m lowrank", "the method lowrank"),
        ("multiply --measure euclidean --tol 0.1 --factors f.npz", "has no factors"),
        ("select --measure euclidean -k 3", "no terms to select"),
        ("compare --measure euclidean", "no ranks to compare"),
    ] {
        folder.run(2, &format!("{command} a.npy b.npy")).says(&[phrase]);
    }
}

#[test]
fn sparse_and_dense_operands_break_ties_alike() {
    for (width, density) in [(12, 1.0), (700, 2.3)] {
        let (noise, sizes) = (gaussian(300, width, 1), gaussian(300, width, 2));
        let tenths = ndarray::Zip::from(&noise)
            .and(&sizes)
            .map_collect(|x, size| if x.abs() > density { 0.1 * (1.0 + size.abs().round()) } else { 0.0 });
        for measure in [Measure::Dot, Measure::Euclidean, Measure::Cosine, Measure::Correlation] {
            let options = Options::new().top(8).measure(measure);
            let of_dense = nearest(&tenths, &tenths, &options).unwrap().indices;
            assert_eq!(
                nearest(sparse(&tenths), sparse(&tenths), &options).unwrap().indices,
                of_dense,
                "{measure}"
            );
            assert_eq!(nearest(&tenths, sparse(&tenths), &options).unwrap().indices, of_dense, "{measure}");
        }
    }
}

#[test]
fn sparse_terms_that_cancel_hide_no_entry_from_a_threshold() {
    let (query, corpus) =
        (ndarray::array![[1e16, 1.0, -1e16]], ndarray::array![[1.0, 1.0, 1.0], [0.0, -1.0, 0.0]]);
    let found = nearest(sparse(&query), sparse(&corpus), &Options::new().top(1).threshold(0.5)).unwrap();
    assert_eq!((found.indices[(0, 0)], found.values[(0, 0)]), (0, 1.0));
    for threshold in [0.5, 0.0, -0.5] {
        let kept =
            approxmm::largest(sparse(&query), sparse(&corpus).t(), &Options::new().threshold(threshold))
                .unwrap()
                .0;
        assert_eq!(kept.row(0), (&[0][..], &[1.0][..]), "{threshold}");
    }
}

#[test]
fn a_twin_comes_before_a_near_twin_though_both_are_given_as_one() {
    let twin = gaussian(1, 1536, 1);
    let corpus = ndarray::concatenate![ndarray::Axis(0), &twin + 4.5e-7 * gaussian(1, 1536, 2), twin];
    for top in [1, 2] {
        let found = nearest(&twin, &corpus, &Options::new().top(top).measure(Measure::Cosine)).unwrap();
        assert_eq!((found.indices[(0, 0)], found.values[(0, 0)]), (1, 1.0));
    }
}

#[test]
fn integers_whose_sums_pass_two_to_the_53_get_a_warning() {
    for (size, warnings) in [(1i64 << 20, 0), (1 << 30, 1), (1 << 60, 1)] {
        let corpus = ndarray::array![[size, 0], [size, 1]];
        for measure in [Measure::Dot, Measure::Euclidean] {
            let found =
                nearest(&ndarray::array![[1i64 << 25, 1]], &corpus, &Options::new().top(1).measure(measure))
                    .unwrap();
            assert_eq!(found.warnings.len(), warnings, "{size} {measure}");
        }
    }
}
