//! No row of a table is lost or made up, and every hint leads somewhere.

use approxmm::io::{self, ReadOptions};
use ndarray::array;

use crate::encoders::gzip;
use crate::sandbox::{Sandbox, message};

/// Files that are refused, with a phrase of the message.
const DOUBTFUL: [(&str, &str); 34] = [
    ("name,a,b\n# of cars,1.5,2.5\nmass,3.5,4.5\n", "line 2: this could be a comment"),
    ("mass,3.5,4.5\n% fat,1.5,2.5\nsalt,1,2\n", "--comment '%'"),
    ("the 1.5 2.5\n# 3.5 4.5\nof 1 2\n", "line 2: this could be a comment"),
    ("item,a,b\nrent,$1.50,$2.50\nfood,3.5,4.5\n", "line 2, column 2"),
    ("item,a,b\nrent,R$1.50,-€2\nfood,3.5,4.5\n", "line 2, column 2"),
    ("item,a,b\nrent,12kg,13kg\nfood,3.5,4.5\n", "line 2, column 2"),
    ("$1.50,$2.50\n3.5,4.5\n", "line 1, column 1"),
    ("a,b\n<0.1,<0.1\n1.5,2.5\n3.5,4.5\n", "line 2, column 1"),
    ("a,b\n<LOD,n.d.\n1.5,2.5\n3.5,4.5\n", "line 2, column 1"),
    ("a,b\n1.5,$2\n3.5,$4\n", "line 2, column 2"),
    ("n,a,b\np,ND,ND\nq,1,2\n", "line 2, column 2"),
    ("a,b\nUSD 1.50,USD 2.50\n1,2\n", "line 2, column 1"),
    ("n,a,b\n#1,1,2\n#2,3,4\n", "--comment ''"),
    ("2024,kind\n7,cat\n9,dog\n", "could be a header"),
    ("Results\nfirm,2024\nacme,7\nzeta,9\n", "could be a header"),
    ("2023,2022\n1.5,2.5\n", "could be a header"),
    ("2021,2019,2020\n1.5,2.5,3.5\n", "could be a header"),
    ("20200101,20200102\n1.5,2.5\n", "could be a header"),
    ("firm,2023\nacme,1.5\nzeta,2.5\n", "could be a header"),
    ("1,2,class\n5,3,cat\n7,4,dog\n", "could be a header"),
    ("gene_id,1,2\nG1,5,3\nG2,7,4\n", "could be a header"),
    ("2021,1.5\n2020,2.5\n2019,3.5\n", "like years"),
    ("3 2\nthe 1.5 2.5\nof 3.5 4.5\n", "3 rows are declared, and 2 follow"),
    ("#1.2\n3\t1\nName\tD\ta\np\tx\t1\nq\ty\t2\n", "3 rows are declared, and 2 follow"),
    ("%%Matrix Market matrix coordinate real general\n2 2 2\n1 1 5\n2 2 7\n", "banner"),
    ("%%MatrixMarkte matrix coordinate\n2 2 2\n1 1 5\n2 2 7\n", "banner"),
    ("MatrixMarket matrix coordinate real general\n2 2 2\n1 1 5\n2 2 7\n", "banner"),
    ("Mine\n%%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 5\n2 2 7\n", "line 2"),
    ("2 2 2\n%%MatrixMarket matrix coordinate real general\n1 1 5\n2 2 7\n", "line 2"),
    ("p,1,2\nq,3,4\nTotal,4,6\n# end\n", "--skip-footer 2"),
    ("1,2x,3\n4,5,6\n", "--header yes"),
    ("1,2\nx,4\n5,6\n", "--row-names yes"),
    ("1.5;2\n3;4,5\n", "mixes both marks"),
    ("x,y\n7,1,2\n9,3,4\n", "--skip-rows 1"),
];

#[test]
fn a_line_that_may_be_a_row_or_may_not_is_refused() {
    let folder = Sandbox::new();
    for (content, phrase) in DOUBTFUL {
        let message = message(folder.write("t.csv", content).read("t.csv"));
        assert!(message.contains("t.csv") && message.contains(phrase), "{content:?}: {message}");
    }
}

#[test]
fn every_flag_in_a_hint_reads_what_the_hint_says() {
    let (folder, mut followed) = (Sandbox::new(), 0);
    for (content, _) in DOUBTFUL {
        let command = "multiply -m exact --transpose-b t.csv t.csv -o c.npy";
        let said = folder.write("t.csv", content).run(2, command).stderr;
        let ways = said.split("say ").skip(1).map(|way| way.split_once(" to read ").unwrap());
        assert_eq!(said.replace("--missing", "").contains("--"), ways.clone().count() > 0, "{said}");
        for (flags, result) in ways {
            let shape = &folder.run(0, &format!("{command} {flags}")).json()["inputs"]["a"]["shape"];
            assert!(result.starts_with(&format!("{}×{}", shape[0], shape[1])), "{content:?}: {said}");
            followed += 1;
        }
    }
    assert!(followed > DOUBTFUL.len() / 2);
}

#[test]
fn rows_with_odd_names_are_all_there() {
    let folder = Sandbox::new();
    for content in [
        "a 1 2\n\" 3 4\nb 5 6\n\" 7 8\n",
        "a,1,2\n\",3,4\n\",5,6\nb,7,8\n",
        "1,2,x\n3,4,\"\n5,6,\"\n7,8,y\n",
        "\"two\nlines\",1,2\nb,3,4\nc,5,6\nd,7,8\n",
        "Lot 1 # 2,1,2\nb,3,4\nc,5,6\nd,7,8\n",
        "start,1,2\n\n2020-01-01,3,4\n2020-01-02,5,6\n2020-01-03,7,8\n",
        "# Matrix Market data, as a table\n1,2\n#9,9\n3,4\n5,6\n7,8\n",
    ] {
        let expected = array![[1.0, 2.0], [3.0, 4.0], [5.0, 6.0], [7.0, 8.0]];
        assert_eq!(folder.write("t", content).load("t"), expected, "{content:?}");
    }
}

#[test]
fn quiet_guesses_leave_a_note() {
    let folder = Sandbox::new();
    for (content, note) in [
        ("a,b\n,\n1,2\n", "1 row(s) of empty cells, from line 2"),
        ("1\t2\n\t\n", "1 row(s) of empty cells, from line 2"),
        ("950\t2.200\n3\t4\n", "line 1, column 2: \"2.200\" could be 2.2 or 2200"),
        ("land,year,gdp\np,2020,1.5\nq,2020,2.5\n", "read column 2 (\"year\") as data"),
        ("2 2 2\n1 1 5\n2 2 7\n", "without their banner"),
    ] {
        let notes = folder.write("t", content).read("t").unwrap().notes().concat();
        assert!(notes.contains(note), "{content:?}: {notes}");
    }
}

#[test]
fn long_utf16_is_read_to_its_end_from_gzip_and_from_a_pipe() {
    // A header with no ASCII in it leaves only the option to show that this is text.
    let (folder, rows) = (Sandbox::new(), 60_000);
    let text = format!("{}\n{}", "温度".repeat(2000), "100\n".repeat(rows));
    let bytes = Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));
    let bytes = [b"\t\0\n\0", &bytes[..]].concat();
    let options = ReadOptions::new().encoding("utf-16le".to_owned());
    assert_eq!(io::read(folder.write("t", gzip(&bytes)).path("t"), &options).unwrap().shape(), (rows, 1));
    let product = folder.feed(0, "multiply -m exact --transpose-a - - --encoding utf-16le", &bytes);
    assert_eq!(product.text(), "600000000.0\n");
    assert_eq!(folder.write("t", gzip(&[b"\xff\xfe", &bytes[..]].concat())).load("t").dim(), (rows, 1));
}

#[test]
fn nan_and_infinity_are_values_only_when_allowed() {
    let (folder, allowed) = (Sandbox::new(), ReadOptions::new().allow_non_finite(true));
    for content in [
        "nan,inf\n-Infinity,1\n",
        ",a,b\np,NaN,Inf\nq,-inf,1\n",
        "-nan(ind);1e999\n-inf;1,0\n",
        "%%MatrixMarket matrix array real general\n2 2\nnan\n-inf\ninf\n1\n",
        "%%MatrixMarket matrix coordinate real general\n2 2 4\n1 1 nan\n1 2 1e999\n2 1 -inf\n2 2 1\n",
    ] {
        let entries = io::read(folder.write("c", content).path("c"), &allowed).unwrap().to_array().unwrap();
        assert_eq!(format!("{:?}", Vec::from_iter(entries)), "[NaN, inf, -inf, 1.0]", "{content:?}");
        assert!(message(folder.read("c")).contains("line"), "{content:?}");
    }
    assert!(message(io::read(folder.write("c", "1,NA\n3,4\n").path("c"), &allowed)).contains("column 2"));
}

#[test]
fn a_last_row_without_a_name_gets_a_note() {
    let folder = crate::sandbox::Sandbox::new();
    let table = folder.write("t.csv", "n,x,y\nAl,1,2\nBo,3,4\n,4,6\n").read("t.csv").unwrap();
    assert!(table.shape() == (3, 2) && table.notes().iter().any(|note| note.contains("--skip-footer 1")));
}
