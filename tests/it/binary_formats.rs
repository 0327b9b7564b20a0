//! Every format but text tables.

use half::{bf16, f16};
use ndarray::array;
use proptest::prelude::*;

use crate::encoders::*;
use crate::sandbox::{Sandbox, in_project, message};
use crate::support::{Array, cases};

fn table() -> Array {
    array![[1.0, 0.0, 3.0], [0.0, 5.0, 96.0]]
}

fn csr() -> Vec<u8> {
    sparse_npz(
        "csr",
        [("data.npy", &[3, 1, 5, 96]), ("indices.npy", &[2, 0, 1, 2]), ("indptr.npy", &[0, 2, 4])],
    )
}

/// In SciPy's layout for any number of axes.
fn coo(shape: &[i32], coords: Array) -> Vec<u8> {
    sparse_npz_of("coo", shape, &[("data.npy", npy_vector(&[1, 3, 5, 96])), ("coords.npy", npy(&coords))])
}

fn bsr(shape: &str, fortran_order: bool, data: &[u8], indices: &[i32], indptr: &[i32]) -> Vec<u8> {
    let data = npy_with(1, "'|u1'", fortran_order, shape, data);
    let arrays =
        [("data.npy", data), ("indices.npy", npy_vector(indices)), ("indptr.npy", npy_vector(indptr))];
    sparse_npz_of("bsr", &[2, 3], &arrays)
}

/// The table in every format.
fn files() -> Vec<Vec<u8>> {
    let (m, shape, pad) = (table(), "(2, 3)", f64::NAN);
    let diagonals = array![[1.0, 5.0, pad, pad], [pad, pad, 3.0, pad], [pad, 0.0, 96.0, pad], [pad; 4]];
    let written = vec![
        npy(&m),
        npy_with(2, "'>f8'", false, shape, &encoded(&m, f64::to_be_bytes)),
        npy_with(3, "'<f4'", true, shape, &encoded(&m.t().to_owned(), |x| (x as f32).to_le_bytes())),
        npy_with(1, "'>f2'", false, "(2L, 3L)", &encoded(&m, |x| f16::from_f64(x).to_be_bytes())),
        npy_with(1, "'>i2'", false, shape, &encoded(&m, |x| (x as i16).to_be_bytes())),
        npy_with(1, "'<u8'", false, shape, &encoded(&m, |x| (x as u64).to_le_bytes())),
        npy_with(1, "'|i1'", false, shape, &encoded(&m, |x| [x as u8])),
        zip(&[("only.npy", npy(&m))], false),
        zip(&[("only.npy", npy(&m))], true),
        csr(),
        sparse_npz(
            "csc",
            [("data.npy", &[1, 5, 3, 96]), ("indices.npy", &[0, 1, 0, 1]), ("indptr.npy", &[0, 1, 2, 4])],
        ),
        sparse_npz(
            "coo",
            [("data.npy", &[1, 90, 3, 5, 6]), ("row.npy", &[0, 1, 0, 1, 1]), ("col.npy", &[0, 2, 2, 1, 2])],
        ),
        bsr("(3, 2, 1)", false, &[3, 96, 1, 0, 0, 5], &[2, 0, 1], &[0, 3]),
        bsr("(1, 2, 3)", true, &[1, 0, 0, 5, 3, 96], &[0], &[0, 1]),
        sparse_npz_of(
            "dia",
            &[2, 3],
            &[("data.npy", npy(&diagonals)), ("offsets.npy", npy_vector(&[0, 2, 1, -9]))],
        ),
        safetensors("BF16", &encoded(&m, |x| bf16::from_f64(x).to_le_bytes()), 0),
        safetensors("F64", &encoded(&m, f64::to_le_bytes), 1),
        safetensors("F64", &encoded(&m, f64::to_le_bytes), 2),
        matrix_market(&m).into(),
        b"%%MatrixMarket matrix array integer general\r\n% note\r\n2 3\r\n1\r\n0\r\n0\r\n5\r\n3\r\n96\r\n"
            .into(),
        gzip(&npy(&m)),
        [gzip(b"1,0,3\n"), vec![0; 9], gzip(b"0,5,96\n"), vec![0; 512]].concat(),
        npy_with(1, "'<f8'", false, "(np.int64(2), np.int32(3))", &encoded(&m, f64::to_le_bytes)),
        fvecs(&m),
        coo(&[2, 3], array![[0.0, 0.0, 1.0, 1.0], [0.0, 2.0, 1.0, 2.0]]),
        coo(&[1, 2, 3], array![[0.0; 4], [0.0, 0.0, 1.0, 1.0], [0.0, 2.0, 1.0, 2.0]]),
        format!("% mine\n\n{}", matrix_market(&m)).into(),
        b"#1.2\n2\t3\nName\tD\tx\ty\tz\np\tna\t1\t0\t3\nq\tna\t0\t5\t96\n".into(),
        b"2 3\nthe 1 0 3\nof 0 5 96\n".into(),
        b"RDX2,BZh9,z\n1,0,3\n0,5,96\n".into(),
        format!("{}mustard,y,z\n1,0,3\n0,5,96\n", "x".repeat(256)).into(),
        [gzip(b"1,0,3\n"), gzip(b"0,5,96\n")].concat(),
        b"Title\n\n\"\";x;y;z\nr;1,0;0;3\n# note\ns;0;\"5\";96\n".into(),
    ];
    [written, samples()].concat()
}

/// The table as other libraries write it.
fn samples() -> Vec<Vec<u8>> {
    let mut paths = Vec::from_iter(
        std::fs::read_dir(in_project("fixtures/formats")).unwrap().map(|it| it.unwrap().path()),
    );
    paths.sort();
    paths
        .into_iter()
        .filter(|_| cfg!(feature = "containers"))
        .map(|path| std::fs::read(path).unwrap())
        .collect()
}

#[test]
fn every_format_is_recognised_by_content() {
    let folder = Sandbox::new();
    for (number, content) in files().iter().enumerate() {
        assert_eq!(folder.write("data", content).load("data"), table(), "file {number}");
    }
}

#[test]
fn matrix_market_symmetry_is_filled_in() {
    let folder = Sandbox::new();
    for (content, expected) in [
        ("coordinate pattern symmetric\n2 2 2\n1 1\n2 1\n", array![[1.0, 1.0], [1.0, 0.0]]),
        ("coordinate real skew-symmetric\n2 2 2\n2 1 3\n2 1 0.5\n", array![[0.0, -3.5], [3.5, 0.0]]),
        ("array real symmetric\n2 2\n1\n2\n3\n", array![[1.0, 2.0], [2.0, 3.0]]),
        ("array real skew-symmetric\n2 2\n4\n", array![[0.0, -4.0], [4.0, 0.0]]),
    ] {
        assert_eq!(folder.write("m", format!("%%MatrixMarket matrix {content}")).load("m"), expected);
    }
}

#[test]
fn a_repeated_true_is_true_and_a_repeated_pattern_entry_is_summed_as_in_scipy() {
    let folder = Sandbox::new();
    let flags = |shape| ("data.npy", npy_with(1, "'|b1'", false, shape, &[1, 1, 1, 0, 1]));
    let columns = || npy_vector(&[0, 2, 0, 1, 1]);
    let compressed = || [("indices.npy", columns()), ("indptr.npy", npy_vector(&[0, 3, 5]))];
    for (format, shape, places) in [
        ("coo", "(5,)", [("row.npy", npy_vector(&[0, 0, 0, 1, 1])), ("col.npy", columns())]),
        ("csr", "(5,)", compressed()),
        ("bsr", "(5, 1, 1)", compressed()),
    ] {
        let file = sparse_npz_of(format, &[2, 3], &[&[flags(shape)][..], &places[..]].concat());
        assert_eq!(folder.write("m", file).load("m"), array![[1.0, 0.0, 1.0], [0.0, 1.0, 0.0]], "{format}");
    }
    let pattern = "%%MatrixMarket matrix coordinate pattern general\n1 1 2\n1 1\n1 1\n";
    assert_eq!(folder.write("m", pattern).load("m"), array![[2.0]]);
}

#[test]
fn members_are_chosen_by_name_or_listed() {
    let folder = Sandbox::new();
    folder.write("two.npz", zip(&[("x.npy", npy(&table())), ("a:b.npy", npy(&array![[7.0]]))], false));
    assert_eq!((folder.load("two.npz:x"), folder.load("two.npz:a:b")), (table(), array![[7.0]]));
    assert!(message(folder.read("two.npz")).contains("several arrays: x, a:b"));
    assert!(message(folder.read("two.npz:y")).contains("no array \"y\""));
    let layers = ["layers.0.weight", "layers.1.bias", "layers.1.weight"].map(|name| (name, npy(&table())));
    folder.write("model", zip(&[&layers[..], &[("z.npy", npy(&table()))]].concat(), false));
    for typed in ["layer.1.wieght", "1.weight", "Layers.1.Weight"] {
        assert!(message(folder.read(&format!("model:{typed}"))).ends_with("FILE:layers.1.weight"), "{typed}");
    }
}

#[test]
fn a_vector_is_a_row_as_a_and_a_column_as_b() {
    let folder = Sandbox::new();
    folder
        .write("v.npy", npy_vector(&[1, 2, 3]))
        .save("m.npy", &table())
        .write("c.npy", npy_vector(&[10, 298]));
    assert_eq!(folder.run(0, "multiply -m exact v.npy v.npy --format csv").text(), "14.0\n");
    folder.run(0, "error-bound m.npy v.npy --product c.npy --tol 1e-12");
}

#[test]
fn a_sparse_vector_is_a_row_as_a_and_a_column_as_b() {
    let arrays = [("data.npy", &[3, 4][..]), ("indices.npy", &[0, 4]), ("indptr.npy", &[0, 2])];
    let folder = Sandbox::new();
    folder.write("u", sparse_npz_of("csr", &[5], &arrays.map(|(name, values)| (name, npy_vector(values)))));
    folder.write("v", coo(&[5], array![[0.0, 1.0, 2.0, 4.0]]));
    assert_eq!(folder.run(0, "multiply -m exact u v --format csv").text(), "387.0\n");
}

#[test]
fn fvecs_whose_length_looks_like_another_signature_is_read() {
    // 640 starts with the bytes of a pickle.
    let wide = Array::from_shape_fn((3, 640), |(i, j)| (i * j) as f64);
    assert_eq!(Sandbox::new().write("v", fvecs(&wide)).load("v"), wide);
}

#[test]
fn what_cannot_be_read_is_named() {
    let (whole, market) = (npy(&table()), |rest: &str| format!("%%MatrixMarket matrix {rest}").into_bytes());
    let mut corrupt = zip(&[("x.npy", whole.clone())], false);
    corrupt[200] ^= 1;
    let cases = [
        (Vec::new(), "empty"),
        (whole[..whole.len() - 1].into(), "truncated"),
        (whole[..40].into(), "truncated"),
        (whole.repeat(2), "several arrays"),
        (gzip(&whole)[..60].into(), "truncated"),
        (corrupt, "checksum"),
        (npy_with(1, "'<f8'", false, "(4000000000, 4000000000)", &[]), "truncated"),
        (npy_with(1, "'<f8'", false, "(0, 3)", &[]), "empty"),
        (b"\x93NUMPY\x02\x00\xff\xff\xff\xff".into(), "limit"),
        (npy_with(1, &"[".repeat(60), false, "(1,)", &[]), "damaged"),
        (npy_with(1, "'<c16'", false, "(1,)", &[0; 16]), "complex"),
        (npy_with(1, "'|O'", false, "(1,)", b"\x80\x04"), "pickled"),
        (npy_with(1, "[('x', '<f8')]", false, "(1,)", &[0; 8]), "structured"),
        (safetensors("F64", &[0; 48], 0)[..80].into(), "truncated"),
        (sparse_npz("coo", [("data.npy", &[1]), ("row.npy", &[2]), ("col.npy", &[0])]), "row[0] is 2"),
        (sparse_npz("dia", [("data.npy", &[1]), ("x.npy", &[]), ("offsets.npy", &[0])]), "offsets"),
        (sparse_npz("lil", [("data.npy", &[1]), ("x.npy", &[]), ("y.npy", &[0])]), "tocsr"),
        (bsr("(1, 2, 2)", false, &[1, 2, 3, 4], &[0], &[0, 1]), "not blocks of 2×3"),
        (bsr("(1, 0, 3)", false, &[], &[0], &[0, 1]), "not blocks of 2×3"),
        (bsr("(1, 2, 1)", false, &[1, 2], &[3], &[0, 1]), "indices[0] is 3"),
        (bsr("(1, 2, 1)", false, &[1, 2], &[0, 1], &[0, 1]), "do not place"),
        (b"1 1:0.5 3:2\n0\n-1 2:7\n".into(), "LIBSVM"),
        (b"# ranks\n1,2 qid:4 0:15 # first\n 12:25\n".into(), "LIBSVM"),
        (market("coordinate real general\n2 2 2\n1 1 1\n"), "1 of its 2"),
        (market("coordinate real general\n2 2 1\n1 3 1\n"), "line 3"),
        (market("coordinate real general\n2 2 9999999999\n"), "truncated"),
        (market("coordinate real general\n9999999999 2 0\n"), "limit"),
        (market("coordinate complex general\n1 1 0\n"), "complex"),
        (b"version https://git-lfs.github.com/spec/v1\n".into(), "git lfs pull"),
        (zip(&[("[Content_Types].xml", vec![])], true), "xlsx"),
        (b"\x89HDF\r\n\x1a\n".into(), "HDF5"),
        (b"MATLAB 5.0 MAT-file".into(), ".mat"),
        (b"PAR1\x15\x04".into(), "Parquet"),
        (vec![0; 64], "binary"),
        (
            zip(&[("z.npy", npy_with(1, "'<c16'", false, "(300, 300)", &vec![0; 16 * 90_000]))], true),
            "complex",
        ),
        (coo(&[2, 3], array![[0.0, 0.0, 1.0, 2.0], [0.0, 2.0, 1.0, 2.0]]), "coords[0, 3] is 2"),
        (coo(&[2, 3], array![[0.0, 0.0, 1.0, 1.0]]), "coords has shape"),
        (fvecs(&table())[..30].into(), "inside vector 2"),
        ([fvecs(&table()), fvecs(&array![[1.0]])].concat(), "vector 3 has 1"),
        ([2, 7, 9, 2, 4, 1].into_iter().flat_map(i32::to_le_bytes).collect(), "ivecs"),
        ([gzip(&whole), b"and then some other bytes".into()].concat(), "damaged"),
        (b"RDX3\nX\n\0\0\0\x03".into(), "R data"),
        ([&[b'x'; 257][..], b"ustar\x0000"].concat(), "tar archive"),
        (b"BZh51AY&SY".into(), "bzip2"),
    ];
    let folder = Sandbox::new();
    for (content, phrase) in cases {
        let message = message(folder.write("odd", content).read("odd"));
        assert!(message.contains("odd") && message.contains(phrase), "{phrase}: {message}");
    }
}

#[test]
fn a_member_that_claims_to_expand_too_far_is_refused_unread() {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    archive.start_file("x.npy", zip::write::SimpleFileOptions::DEFAULT).unwrap();
    let mut bytes = archive.finish().unwrap().into_inner();
    let directory = bytes.windows(4).position(|it| it == b"PK\x01\x02").unwrap();
    bytes[directory + 24..][..4].copy_from_slice(&4_000_000_000u32.to_le_bytes());
    assert!(message(Sandbox::new().write("x.npz", bytes).read("x.npz")).contains("past the limit"));
}

proptest! {
    #![proptest_config(cases(4000))]

    #[test]
    fn a_mutated_or_truncated_file_is_read_or_refused_by_name(
        content in proptest::sample::select(files()),
        changes in prop::collection::vec((any::<prop::sample::Index>(), prop_oneof![any::<u8>(), prop::sample::select(b"019,;.\"\n #-e".to_vec())]), 0..5),
        cut in proptest::option::weighted(0.3, any::<prop::sample::Index>()),
    ) {
        let (mut content, folder) = (content, Sandbox::new());
        changes.iter().for_each(|(place, byte)| *place.get_mut(&mut content) = *byte);
        content.truncate(cut.map_or(usize::MAX, |cut| cut.index(content.len())));
        match folder.write("mutant", content).read("mutant") {
            Ok(matrix) => prop_assert!(matrix.shape().0 > 0 && matrix.shape().1 > 0),
            Err(error) => prop_assert!(error.to_string().contains("mutant")),
        }
    }

    #[test]
    fn any_jumble_of_table_parts_is_read_or_refused_by_name(
        text in r#"(1|0|2\.5|1,234|x|NA|é|−|,|,|;|\t| |\n|\n|\r|"|#|sep=){1,24}"#,
        header: Option<bool>,
        row_names: Option<bool>,
        columns in proptest::option::weighted(0.3, "(1|2|3|x|-|,){1,3}"),
    ) {
        let (folder, options) = (Sandbox::new(), approxmm::io::ReadOptions::new().header(header).row_names(row_names).columns(columns));
        match approxmm::io::read(folder.write("jumble", text).path("jumble"), &options) {
            Ok(matrix) => {
                prop_assert!(matrix.row_names().is_none_or(|names| names.len() == matrix.shape().0));
                prop_assert!(matrix.column_names().is_none_or(|names| names.len() == matrix.shape().1));
            }
            Err(error) => prop_assert!(error.to_string().contains("jumble")),
        }
    }
}

#[test]
#[cfg(all(target_os = "linux", not(feature = "lapack")))]
fn a_sound_file_that_outgrows_a_limit_on_memory_is_not_called_damaged() {
    // 256 members of 1 MiB, which is more than the whole address space below.
    let header = gzip(&npy_with(1, "'|u1'", false, "(16384, 16384)", &[]));
    let folder = Sandbox::new();
    folder.write("x.gz", [header, gzip(&vec![0; 1 << 20]).repeat(256)].concat());
    let run = folder.shell(2, "ulimit -v 250000; approxmm multiply --threads 1 -k 1 x.gz x.gz");
    run.says(&["x.gz: cannot decompress it: out of memory"]);
}
