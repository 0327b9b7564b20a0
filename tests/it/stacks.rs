//! Stacks of matrices, through the command.

use approxmm::Options;
use ndarray::{Axis, concatenate, s};

use crate::encoders::{encoded, npy_with};
use crate::sandbox::Sandbox;
use crate::support::*;

fn save_stack(folder: &Sandbox, name: &str, axes: &str, matrices: &[Array]) {
    let all = concatenate(Axis(0), &Vec::from_iter(matrices.iter().map(|it| it.view()))).unwrap();
    let shape = format!("({axes}, {}, {})", matrices[0].nrows(), matrices[0].ncols());
    folder.write(name, npy_with(1, "'<f8'", false, &shape, &encoded(&all, f64::to_le_bytes)));
}

/// Matrices whose sizes lie a thousand times apart.
fn graded(count: i32, rows: usize, columns: usize, seed: u64) -> Vec<Array> {
    (0..count).map(|place| gaussian(rows, columns, seed + place as u64) * 1e-3f64.powi(place)).collect()
}

#[test]
fn axes_broadcast_and_each_matrix_has_its_own_budget() {
    for (m, n, p) in [(4, 3, 5), (1, 50, 40), (150, 130, 170)] {
        let (folder, left, right) = (Sandbox::new(), graded(3, m, n, 1), graded(2, n, p, 10));
        save_stack(&folder, "a.npy", "3, 1", &left);
        save_stack(&folder, "b.npy", "2", &right);
        save_stack(&folder, "bt.npy", "2", &Vec::from_iter(right.iter().map(|b| b.t().to_owned())));
        for flags in ["b.npy", "bt.npy --transpose-b", "b.npy --method int16", "b.npy --threads 1"] {
            let report = folder.run(0, &format!("multiply --tol 5e-2 -o c.npy a.npy {flags}")).json();
            let (c, upper) = (folder.load("c.npy"), report["error"]["upper"].as_f64().unwrap());
            assert!(String::from_utf8_lossy(&folder.bytes("c.npy")).contains(&format!("(3, 2, {m}, {p})")));
            assert!(upper <= 5e-2 && report["stack"] == serde_json::json!([3, 2]));
            for place in 0..6 {
                let found = c.slice(s![place * m..(place + 1) * m, ..]).to_owned();
                assert!(relative_error(&found, &left[place / 2].dot(&right[place % 2])) <= upper, "{flags}");
            }
        }
    }
}

#[test]
fn a_gate_finds_the_one_small_matrix_that_is_wrong() {
    let (folder, left, right) = (Sandbox::new(), graded(4, 6, 5, 1), graded(4, 5, 7, 10));
    let mut products = Vec::from_iter(left.iter().zip(&right).map(|(a, b)| a.dot(b)));
    save_stack(&folder, "a.npy", "4", &left);
    save_stack(&folder, "b.npy", "4", &right);
    save_stack(&folder, "c.npy", "4", &products);
    folder.run(0, "error-bound a.npy b.npy --product c.npy --tol 1e-12");
    products[2] *= 1.01;
    save_stack(&folder, "c.npy", "4", &products);
    folder.run(1, "error-bound a.npy b.npy --product c.npy --tol 1e-3").says(&["matrix [2]"]);
}

#[test]
fn stacks_that_do_not_fit_or_are_not_finite_are_refused_and_write_nothing() {
    let (folder, mut right) = (Sandbox::new(), graded(3, 5, 7, 10));
    right[1][(2, 3)] = f64::NAN;
    save_stack(&folder, "two.npy", "2", &graded(2, 6, 5, 1));
    save_stack(&folder, "three.npy", "3", &graded(3, 6, 5, 1));
    save_stack(&folder, "b.npy", "3", &right);
    folder.run(2, "multiply --tol 1e-3 two.npy b.npy -o c.npy").says(&["two.npy", "b.npy"]);
    folder.run(2, "multiply --tol 1e-3 three.npy b.npy -o c.npy").says(&["b.npy", "NaN", "matrix [1]"]);
    assert!(!folder.path("c.npy").exists());
}

#[test]
fn every_bound_covers_every_matrix() {
    for (side, options) in [(5, Options::new().tol(1e-3)), (120, Options::new().tol(5e-2))]
        .into_iter()
        .flat_map(|(side, options)| {
            [(side, options.clone()), (side, options.per_row(true)), (side, Options::new().abs_tol(1e5))]
        })
    {
        // The second is far the larger, and has the smaller relative error.
        let (a, b) = pair(side, side, side, 1);
        let (left, right) = ([a.clone(), (a + 1.0) * 1000.0], [b.clone(), b + 1.0]);
        let [a, b] = [&left, &right].map(|[first, second]| ndarray::stack![Axis(0), *first, *second]);
        let (c, report) = approxmm::multiply(&a, &b, &options.dtype(approxmm::Dtype::F32)).unwrap();
        for place in 0..2 {
            let (found, exact) = (
                c.slice(s![place * side..(place + 1) * side, ..]).to_owned(),
                left[place].dot(&right[place]),
            );
            assert_covers(&report, relative_error(&found, &exact));
            assert!(norm(&(&found - &exact)) <= report.error.absolute_upper, "{report:?}");
            let of_row = |row| relative_error(&found.select(Axis(0), &[row]), &exact.select(Axis(0), &[row]));
            let row_upper = report.error.worst_row.and_then(|row| row.upper).unwrap_or(f64::INFINITY);
            assert!((0..side).all(|row| of_row(row) <= row_upper), "{report:?}");
        }
    }
}
