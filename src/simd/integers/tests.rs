//! Every set of instructions that this processor has, and the others in emulation, against the definition.

use ndarray::{Array2, ShapeBuilder};
use proptest::prelude::*;

use super::*;
use crate::simd::Rates;
use crate::simd::instructions::Extension;
use crate::simd::panels::aligned;
use crate::testing::{cases, gaussian, norm, small_integers};

fn every_isa() -> impl Iterator<Item = Isa> {
    let real =
        [Extension::Portable, Extension::Vectors, Extension::DotProducts, Extension::Avx512].map(Isa::up_to);
    let mut all = real.to_vec();
    all.dedup_by_key(|isa| std::mem::discriminant(isa));
    // AArch64 is tested under QEMU, where these would be very slow and show nothing new.
    if !cfg!(target_arch = "aarch64") {
        all.extend([
            Isa::EmulatedAvx2,
            Isa::EmulatedAvxVnni,
            Isa::EmulatedAvx512Vnni,
            Isa::EmulatedDotProduct,
        ]);
    }
    all.into_iter()
}

/// The product of at most one run.
fn multiply(kernel: &Integers, a: &Array2<f64>, b: &Array2<f64>) -> Array2<f64> {
    let (terms, mut buffers) = (a.ncols(), [vec![u32::MAX; 99_999], vec![u32::MAX; 99_999]]);
    let [left, right] = &mut buffers;
    let [left, right] =
        [(Side::Left, a.view(), left), (Side::Right, b.t(), right)].map(|(side, tile, buffer)| {
            let panels = aligned(buffer, kernel.packed_len(side, tile.nrows(), terms));
            kernel.pack(Place { side, first_line: 0, first_term: 0 }, tile, panels, &mut []);
            &*panels
        });
    let mut out = Array2::from_elem((a.nrows(), b.ncols()), f64::NAN);
    kernel.multiply(out.view_mut(), Store::Replace, Blocks { left, right, terms, ahead: &[] });
    out
}

fn rounded(isa: Isa, precision: Precision, a: &Array2<f64>, b: &Array2<f64>) -> Array2<f64> {
    multiply(&Integers::rounding(isa, precision, Rounding::Nearest, None), a, b)
}

fn laid_out(matrix: Array2<f64>, by_column: bool) -> Array2<f64> {
    Array2::from_shape_fn(matrix.dim().set_f(by_column), |at| matrix[at])
}

#[test]
fn integers_at_the_edge_of_each_grid_do_not_overflow() {
    let edges =
        [(31, 33), (90, 11), (11, 90), (127, 127), (128, 128), (255, 255), (2047, 2049), (32767, 1024)];
    for (isa, (x, y)) in every_isa().flat_map(|isa| edges.map(|edge| (isa, edge))) {
        for (x, y) in [(x, y), (-x, y), (x, -y), (-x, -y)].map(|(x, y)| (f64::from(x), f64::from(y))) {
            let kernel = Integers::exact(isa, &[x..=x, y..=y]).unwrap();
            let (a, b) = (Array2::from_elem((7, kernel.run), x), Array2::from_elem((kernel.run, 9), y));
            assert_eq!(multiply(&kernel, &a, &b), a.dot(&b), "{isa:?}: {x} by {y}");
        }
        assert!(Integers::exact(isa, &[0.0..=32767.0, 0.0..=1025.0]).is_none());
        assert!(Integers::exact(isa, &[0.0..=32768.0, 0.0..=1.0]).is_none());
    }
}

proptest! {
    #![proptest_config(cases(40))]

    #[test]
    fn integers_are_exact(
        m in 1..20usize, n in 1..=RUN, p in 1..140usize, orders: [bool; 2], seed: u64,
        largest in prop::sample::select(vec![2, 31, 127, 2000]),
    ) {
        let a = small_integers((m, n), -largest..=largest, orders[0], seed);
        let b = small_integers((n, p), -largest..=largest, orders[1], !seed);
        let range = f64::from(-largest)..=f64::from(largest);
        for isa in every_isa() {
            let kernel = Integers::exact(isa, &[range.clone(), range.clone()]).unwrap();
            prop_assert_eq!(multiply(&kernel, &a, &b), a.dot(&b), "{:?}", isa);
        }
    }

    /// A line times itself is the largest sum that its step allows, so an overflow would show.
    #[test]
    fn rounded_lines_are_symmetric_and_never_overflow(
        m in 1..70usize, n in 1..=RUN, by_column: bool, seed: u64,
        mean in prop::sample::select(vec![0.0, 3.0, 1e3]), power in 1..4i32, size in prop::sample::select(vec![1.0, 1e-16, 1e6]),
    ) {
        let x = laid_out(gaussian(m, n, seed).mapv(|x| size * (mean + x.powi(power))), by_column);
        for (isa, (precision, limit)) in every_isa().flat_map(|isa| [(Precision::Int16, 5e-4), (Precision::Int8, 6e-2)].map(|it| (isa, it))) {
            let (found, exact) = (rounded(isa, precision, &x, &x.clone().reversed_axes()), x.dot(&x.t()));
            prop_assert!(found == found.t(), "{:?} {:?}", isa, precision);
            let lengths = exact.diag().mapv(f64::sqrt);
            let near = |((i, j), entry): ((usize, usize), &f64)| (entry - exact[(i, j)]).abs() <= limit * lengths[i] * lengths[j];
            prop_assert!(found.indexed_iter().all(near), "{:?} {:?}", isa, precision);
        }
    }
}

#[test]
fn noise_rounds_as_finely_as_each_grid_allows_and_emulation_agrees_to_the_bit() {
    let (a, b) = (gaussian(60, RUN, 1), gaussian(RUN, 70, 2));
    for isa in every_isa() {
        let for_bytes = if isa.traits().byte_sums == grid::ByteSums::In16Bits { 1.8e-2 } else { 1.1e-2 };
        let twin = if isa.traits().byte_sums == grid::ByteSums::In16Bits {
            Isa::EmulatedAvx2
        } else {
            Isa::EmulatedAvx512Vnni
        };
        for (precision, limit) in [(Precision::Int16, 2.1e-4), (Precision::Int8, for_bytes)] {
            let found = rounded(isa, precision, &a, &b);
            assert!(norm(&(&found - a.dot(&b))) < limit * norm(&a.dot(&b)), "{isa:?} {precision:?}");
            assert_eq!(found, rounded(twin, precision, &a, &b));
        }
    }
}

#[test]
fn a_tile_is_its_rounding_and_what_that_left_out() {
    let (x, identity) = (gaussian(21, 70, 3), Array2::<f64>::eye(70));
    for (isa, precision) in every_isa().flat_map(|isa| [(isa, Precision::Int16), (isa, Precision::Int8)]) {
        let kernel = Integers::rounding(isa, precision, Rounding::Nearest, None);
        for (side, rounded) in [
            (Side::Left, multiply(&kernel, &x, &identity)),
            (Side::Right, multiply(&kernel, &identity, &x.t().to_owned()).reversed_axes()),
        ] {
            let (mut left_out, mut buffer) = (x.mapv(|x| x as f32), Vec::new());
            let panels = aligned(&mut buffer, kernel.packed_len(side, 21, 70));
            kernel.pack(Place { side, first_line: 0, first_term: 0 }, left_out.view(), panels, &mut []);
            kernel.subtract(side, left_out.view_mut(), panels);
            assert!(
                norm(&(rounded + left_out.mapv(f64::from) - &x)) < 1e-6 * norm(&x),
                "{isa:?} {precision:?}"
            );
        }
    }
}

#[test]
fn int16_on_arm_is_for_a_few_rows_alone() {
    let rates = Rates::of(Isa::EmulatedDotProduct);
    assert!(rates.favours(Precision::Int8) && !rates.favours(Precision::Int16));
    assert!(rates.favours_for(Precision::Int16, ROWS) && !rates.favours_for(Precision::Int16, ROWS + 1));
    assert!(!Rates::of(Isa::Portable).favours_for(Precision::Int16, 1));
}

#[test]
fn values_that_all_round_one_way_show_as_bias() {
    // One entry sets the step, and all the others lie 0.4 of it above an integer of steps.
    let x = Array2::from_shape_fn((9, RUN), |(_, j)| if j == 0 { 127.0 } else { 100.4 });
    let kernel = Integers::rounding(Isa::Portable, Precision::Int8, Rounding::Nearest, None);
    let found = kernel.coarseness(Side::Left, x.view(), 0);
    assert!(((found.biases / found.entries).sqrt() - 0.4 / 100.4).abs() < 1e-4);
}
