//! Inputs that would pass for another matrix than they hold.

use approxmm::io::{self, ReadOptions};
use ndarray::array;

use crate::encoders::{encoded, fvecs, gzip};
use crate::sandbox::{Sandbox, message};
use crate::support::Array;

fn wanted() -> Array {
    array![[1.5, 2.5], [3.5, 4.5]]
}

#[test]
fn a_column_of_vectors_is_the_matrix() {
    let folder = Sandbox::new();
    for (text, first_name) in [
        ("embedding\n\"[1.5, 2.5]\"\n\"[3.5, 4.5]\"\n", None),
        ("[1.5, 2.5]\n[3.5, 4.5]\n", None),
        ("tokens,v\n17,\"[1.5,2.5]\"\n4,\"[3.5,4.5]\"\n", None),
        ("text,doc_id,v\n\"two\nlines\",17,\"[1.5, 2.5]\"\nb,4,\"[3.5, 4.5]\"\n", Some("17")),
        ("7\t{1.5,2.5}\n9\t{3.5,4.5}\n", Some("7")),
        ("Title\n,v\n0,\"[ 1.5\n 2.5 ]\"\n1,[3.5 4.5]\n", Some("0")),
        ("Title,\nn,v\na,[1.5 2.5]\n  \nb,[3.5 4.5]\n", Some("a")),
        ("n;v\na;[np.float32(1.5), np.float32(2.5)]\nb;[3.5, 4.5]\n", Some("a")),
    ] {
        let matrix = folder.write("t", text).read("t").unwrap();
        assert_eq!(matrix.to_array().unwrap(), wanted(), "{text}");
        assert_eq!(matrix.row_names().map(|names| &*names[0]), first_name, "{text}");
    }
    folder.write("two", "u\tv\n[1,2]\t[1.5,2.5]\n[3,4]\t[3.5,4.5]\n");
    assert!(message(folder.read("two")).contains("u, v") && folder.load("two:v") == wanted());
    for (text, phrase) in [
        ("v\n[1 2]\n[3 4 5]\n", "line 3, column 1: the vector has 3 entries"),
        ("v\n[1 2 ... 9]\n", "abbreviated"),
        ("v\n[1 2]\n[3 4]\n[5 6", "not a whole vector"),
        ("id,v\n1,\n2,[3 4]\n", "--missing"),
    ] {
        assert!(message(folder.write("t", text).read("t")).contains(phrase), "{text}");
    }
}

#[test]
fn the_file_or_its_first_hint_gives_the_table() {
    let folder = Sandbox::new();
    for text in [
        "network,1,1\nnode,1,1\nside,left,right\n,,\n0,1.5,2.5\n1,3.5,4.5\n",
        "side,left,left\nnetwork,1,1\nnode,1,2\n,,\n0,1.5,2.5\n1,3.5,4.5\n",
        "a,x,x\nb,u,u\nc,5,7\n,,\nOslo,1.5,2.5\nLima,3.5,4.5\n",
        "\"\",\"X\",\"a\",\"b\"\n\"1\",1,1.5,2.5\n\"2\",2,3.5,4.5\n",
        "\"\",\"X.1\",\"X\",\"a\",\"b\"\n\"1\",1,4,1.5,2.5\n\"2\",2,9,3.5,4.5\n",
        "...1,...2,a,b\n1,1,1.5,2.5\n2,2,3.5,4.5\n",
        ",index,a,b\n0,0,1.5,2.5\n1,1,3.5,4.5\n",
        "city,a,b,All\nOslo,1.5,2.5,4\nLima,3.5,4.5,8\nAll,5,7,12\n",
        "Sum of x,Column Labels,,\nRow Labels,a,b,Grand Total\nOslo,1.5,2.5,4\nLima,3.5,4.5,8\nGrand Total,5,7,12\n",
        "By month\n\n,a,b\n202001,1.5,2.5\n202002,3.5,4.5\n\nBy year\n,a,b\n2020,9.5,8.5\n",
        "a,b\n1.5,2.5\n3.5,4.5\n\nx,y,z\n1,2,3\n4,5,6\n7,8,9\n",
        "n,a,b\np,1.5,2.5\nq,3.5,4.5\n,,\nn,a,b\nr,1,2\ns,4,5\nt,7,8\n",
        "n,2020,2021\nx,1.5,2.5\ny,3.5,4.5\n\nn,2022,2023\nx,5,6\ny,7,8\n",
        ",0,1\n0,1.5,2.5\n1,3.5,4.5\n,0,1\n0,5.5,6.5\n",
        "bin,a,b\n\"[0, 10]\",1.5,2.5\n\"[10, 20]\",3.5,4.5\n",
        "n,a,b\np,150%,250%\nq,350%,450%\n",
        "a;b\n150,0 %;2,5\n350,0 %;4,5\n",
        "150%\t250%\n350%\t450%\n",
    ] {
        let flags = match folder.write("t", text).save("eye", &Array::eye(2)).read("t") {
            Ok(_) => String::new(),
            refused => {
                let said = message(refused);
                let way = said.split_once("say ").and_then(|(_, way)| way.split_once(" to read"));
                way.unwrap_or_else(|| panic!("{text}: {said}")).0.into()
            }
        };
        folder.run(0, &format!("multiply -m exact t eye -o c.npy {flags}"));
        assert_eq!(folder.load("c.npy"), wanted(), "{text}");
    }
}

#[test]
fn the_totals_of_a_pivot_table_with_empty_cells_are_seen() {
    let folder = Sandbox::new();
    folder.write("t", "Row Labels,a,b,Grand Total\nOslo,1,,1\nLima,5,9,14\nGrand Total,6,9,15\n");
    folder
        .run(2, "multiply -m exact --missing zero --transpose-b t t")
        .says(&["--skip-footer 1 --drop-columns 4"]);
}

#[test]
fn subnormal_floats_are_not_integers() {
    let (folder, tiny) = (Sandbox::new(), f64::from(1e-42f32));
    let probabilities = array![[tiny, 1.0, tiny], [1.0, tiny, tiny]];
    assert_eq!(folder.write("piped", fvecs(&probabilities)).load("piped"), probabilities);
    let all_tiny = Array::from_elem((2, 2), tiny);
    assert_eq!(folder.write("x.fvecs", fvecs(&all_tiny)).load("x.fvecs"), all_tiny);
    assert!(message(folder.write("x.ivecs", fvecs(&all_tiny)).read("x.ivecs")).contains("integers"));
}

#[test]
fn a_matrix_market_file_cut_inside_its_last_number_is_never_read_in_silence() {
    let (folder, whole) =
        (Sandbox::new(), "%%MatrixMarket matrix array real general\n2 1\n1.250e+00\n-3.125e+02\n");
    assert!(folder.write("m", whole).read("m").unwrap().notes().is_empty());
    assert!(folder.write("m", whole.trim_end()).read("m").unwrap().notes()[0].contains("no end"));
    for cut in 2..9 {
        folder.write("m", &whole[..whole.len() - cut]).read("m").unwrap_err();
    }
}

#[test]
fn counted_files_are_known_by_name_and_length() {
    let (folder, large) =
        (Sandbox::new(), Array::from_shape_fn((0x8b1f, 9), |(i, j)| ((i + j) % 99) as f64 - 9.0));
    let counted = |x: &Array, entries: Vec<u8>| {
        [[x.nrows(), x.ncols()].map(|len| (len as u32).to_le_bytes()).concat(), entries].concat()
    };
    // The count of its rows is gzip's signature.
    let bytes = counted(&large, encoded(&large, |x| (x as i8).to_le_bytes()));
    folder.write("x.i8bin", &bytes).write("x.i8bin.gz", gzip(&bytes));
    for name in ["x.i8bin", "x.i8bin.gz"] {
        assert_eq!(
            io::read_owned(folder.path(name), &ReadOptions::new()).unwrap().to_array().unwrap(),
            large
        );
    }
    let bytes = counted(&wanted(), encoded(&wanted(), |x| (x as f32).to_le_bytes()));
    assert_eq!(folder.write("x.fbin", &bytes).load("x.fbin"), wanted());
    assert!(message(folder.write("x.u8bin", &bytes).read("x.u8bin")).contains("2×2 entries of 1 byte"));
}
