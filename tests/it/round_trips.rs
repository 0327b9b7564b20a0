//! What is written reads back to the same bits.

use approxmm::io::{self, Destination, Format, Outputs};
use approxmm::{Dtype, Method, Options, factorize, multiply};
use proptest::prelude::*;

use crate::sandbox::Sandbox;
use crate::support::*;

const FORMATS: [Format; 4] = [Format::Npy, Format::Csv, Format::Tsv, Format::Mtx];

fn written(a: &Array, b: &Array, options: &Options, format: Format, gzip: bool) -> Array {
    let folder = Sandbox::new();
    let mut file = Destination::create(folder.path("c")).unwrap();
    io::multiply_into(a, b, options, Outputs::new().product(&mut file, format).gzip(gzip)).unwrap();
    file.commit().unwrap();
    folder.load("c")
}

proptest! {
    #![proptest_config(cases(200))]

    #[test]
    fn every_format_keeps_every_bit(
        entries in prop::collection::vec(prop_oneof![prop::num::f64::NORMAL, prop::num::f64::SUBNORMAL, (-3..2030).prop_map(f64::from)], 12),
        rows in prop::sample::select(vec![1, 3, 12]),
        format in prop::sample::select(&FORMATS[..]),
        gzip: bool,
    ) {
        let a = Array::from_shape_vec((rows, 12 / rows), entries).unwrap();
        prop_assert_eq!(written(&a, &Array::eye(12 / rows), &Options::new().method(Method::Exact), format, gzip), a);
    }

    #[test]
    fn factors_read_back_in_either_type(seed: u64, k in 1..5usize, narrow: bool, method in prop::sample::select(vec![Method::Greedy, Method::Lowrank])) {
        let ((a, b), folder) = (pair(6, 5, 7, seed), Sandbox::new());
        let options = at(k, method).dtype(if narrow { Dtype::F32 } else { Dtype::F64 });
        let mut file = Destination::create(folder.path("f.npz")).unwrap();
        io::multiply_into(&a, &b, &options, Outputs::new().factors(&mut file)).unwrap();
        file.commit().unwrap();
        let (factors, _) = factorize(&a, &b, &options).unwrap();
        prop_assert_eq!((folder.load("f.npz:left"), folder.load("f.npz:right")), (factors.left, factors.right));
    }

    #[test]
    fn labels_read_back_as_text(names in prop::collection::vec("[a-z0-9=#%][a-z0-9,;\" é]{0,4}[a-z0-9]", 4)) {
        let quoted = Vec::from_iter(names.iter().map(|name| format!("\"{}\"", name.replace('"', "\"\""))));
        let folder = Sandbox::new();
        let content = format!(",{},{}\n{},1,0\n{},0,1\n", quoted[0], quoted[1], quoted[2], quoted[3]);
        let told = io::ReadOptions::new().header(true).row_names(true).delimiter(',');
        let x = io::read(folder.write("x", content).path("x"), &told).unwrap().by_position();
        let mut file = Destination::create(folder.path("c")).unwrap();
        let outputs = Outputs::new().product(&mut file, Format::Csv).labels(true);
        io::multiply_into(&x, &x, &Options::new().method(Method::Exact), outputs).unwrap();
        file.commit().unwrap();
        let c = io::read(folder.path("c"), &told).unwrap();
        let expected = Vec::from_iter(names.iter().map(|name| io::spreadsheet_safe(name).into_owned()));
        prop_assert_eq!([c.column_names().unwrap(), c.row_names().unwrap()].concat(), expected);
    }
}

#[test]
fn a_product_of_several_slabs_reads_back_in_f32() {
    let ((a, b), options) = (pair(1100, 200, 700, 1), at(3, Method::Greedy).dtype(Dtype::F32));
    let (expected, _) = multiply(&a, &b, &options).unwrap();
    for format in FORMATS {
        assert!(written(&a, &b, &options, format, false) == expected, "{format:?}");
    }
}
