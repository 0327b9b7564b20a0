//! Operands made from the arrays that callers hold.

use approxmm::{Dtype, ErrorKind, Matrix, Method, Number, Options, multiply};
use ndarray::{Array2, array, s};

use crate::support::*;

fn assert_reads<T: Number>(convert: fn(u8) -> T) {
    let plain = array![[1u8, 0, 1], [0, 0, 1]];
    let (typed, expected): (Array2<T>, Array) = (plain.mapv(convert), plain.mapv(f64::from));
    for part in [s![.., ..], s![..;-1, ..;2]] {
        assert_eq!(Matrix::from(typed.slice(part)).to_array().unwrap(), expected.slice(part));
    }
    let (c, report) = multiply(typed.t(), &typed, &Options::new().method(Method::Exact)).unwrap();
    assert_eq!((c, report.dtype), (expected.t().dot(&expected), Dtype::F64));
}

#[test]
fn integer_and_bool_arrays_are_operands_in_any_layout() {
    assert_reads(|x| x == 1);
    assert_reads(|x| x);
    assert_reads(|x| x as i8);
    assert_reads(u16::from);
    assert_reads(i16::from);
    assert_reads(u32::from);
    assert_reads(i32::from);
    assert_reads(u64::from);
    assert_reads(i64::from);
}

#[test]
fn the_ends_of_an_integer_type_keep_their_sign() {
    let read = |matrix: Matrix| matrix.to_array().unwrap();
    assert_eq!(read((&array![[i8::MIN, i8::MAX]]).into()), array![[-128.0, 127.0]]);
    assert_eq!(read((&array![[i64::MIN]]).into()), array![[-(2f64.powi(63))]]);
    assert_eq!(read((&array![[u64::MAX]]).into()), array![[2f64.powi(64)]]);
}

#[test]
fn sparse_arrays_may_be_unsorted_and_hold_duplicates() {
    for matrix in [
        Matrix::from_coo((3, 2), &[2, 0, 2, 0], &[0, 1, 0, 0], &[3, -2, 4, 1]),
        Matrix::from_csr((3, 2), &[0i64, 2, 2, 4], &[1, 0, 0, 0], &[-2f32, 1.0, 3.0, 4.0]),
        Matrix::from_csc((3, 2), &[0usize, 3, 4], &[2, 0, 2, 0], &[3.0, 1.0, 4.0, -2.0]),
    ] {
        assert_eq!(matrix.unwrap().to_array().unwrap(), array![[1.0, -2.0], [0.0, 0.0], [7.0, 0.0]]);
    }
}

#[test]
fn bad_sparse_indices_are_refused_and_named() {
    let values = &[1.0, 2.0];
    for (outcome, phrase) in [
        (Matrix::from_coo((2, 3), &[0, 2], &[0, 0], values), "rows[1] is 2"),
        (Matrix::from_coo((2, 3), &[0, 1], &[-1, 0], values), "columns[0] is -1"),
        (Matrix::from_coo((2, 3), &[0], &[0, 1], values), "2 values for 1 row"),
        (Matrix::from_coo((1 << 31, 3), &[0, 1], &[0, 1], values), "past the limit"),
        (Matrix::from_csr((2, 3), &[0, 1, 2], &[0, 3], values), "indices[1] is 3"),
        (Matrix::from_csr((2, 3), &[0, 1, 3], &[0, 1], values), "indptr[2] is 3"),
        (Matrix::from_csr((2, 3), &[0, 1, 1], &[0, 1], values), "2 values for 1 row"),
        (Matrix::from_csr((2, 3), &[0, 2, 1], &[0, 1], values), "indptr must rise"),
        (Matrix::from_csr((2, 3), &[1, 1, 2], &[0, 1], values), "indptr must rise"),
        (Matrix::from_csr((2, 3), &[], &[0, 1], values), "indptr must rise"),
        (Matrix::from_csc((2, 3), &[0, 1, 2], &[0, 1], values), "in 4 entries"),
        (Matrix::from_csc((2, 3), &[0, 1, 2, 2], &[0, 2], values), "indices[1] is 2"),
    ] {
        let Err(error) = outcome else { panic!("accepted, in place of: {phrase}") };
        assert!(error.kind() == ErrorKind::Input && error.to_string().contains(phrase), "{error}");
    }
}
