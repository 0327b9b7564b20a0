//! Headers and row names that only a table's structure shows, and the report of what was read.

use approxmm::io::{self, ReadOptions};
use ndarray::array;
use serde_json::json;

use crate::sandbox::{Sandbox, message};

#[test]
fn the_structure_of_a_table_shows_its_names() {
    // The lines above the rows, what starts each row, and the names of the rows and of the columns.
    let cases = [
        (",10,32\n", ["1,", "5,"], "1|5", "10|32"),
        (",0.25,0.75\n", ["8,", "5,"], "8|5", "0.25|0.75"),
        (",a,7\n", ["8,", "5,"], "8|5", "a|7"),
        (",01001,02139\n", ["p,", "q,"], "p|q", "01001|02139"),
        ("store,10,32\n", ["8,", "5,"], "8|5", "10|32"),
        (",,a,b\n", ["10,1,", "10,2,"], "10 1|10 2", "a|b"),
        (",,,7,3\n", ["p,1,u,", "p,2,v,"], "p 1 u|p 2 v", "7|3"),
        (",v,v\n,1,2\n", ["x,", "y,"], "x|y", "v 1|v 2"),
        (",2020,2020\n,a,b\n", ["4,", "9,"], "4|9", "2020 a|2020 b"),
        ("what,v,v\nwho,a,b\n", ["4,", "9,"], "4|9", "v a|v b"),
        ("what,v,v\nyear,2020,2021\n", ["x,", "y,"], "x|y", "v 2020|v 2021"),
        ("what,,v,v\nk,,7,3\n", ["x,1,", "y,2,"], "x 1|y 2", "v 7|v 3"),
        ("what,v,v\nq,0.1,0.9\ncity,,\n", ["x,", "y,"], "x|y", "v 0.1|v 0.9"),
        ("lag,5,5\nk,7,3\nsite,,\n", ["4,", "9,"], "4|9", "5 7|5 3"),
        (",,v,v\n,,a,b\nsite,run,,\n", ["4,1,", "9,1,"], "4 1|9 1", "v a|v b"),
        (",v,v\n,mean,sd\nsample,,\n", ["sample1,", "sample2,"], "sample1|sample2", "v mean|v sd"),
        ("p,2020,2020\nq,lo,hi\n", ["x,", "y,"], "x|y", "2020 lo|2020 hi"),
        ("n,a,b\n,kg,m\n", ["x,", "y,"], "x|y", "a|b"),
        ("a,b\n---,---\nkg,m\n", ["", ""], "", "a|b"),
        ("a,b\n---,---\n", ["", ""], "", "a|b"),
        ("n,70,30\n---,--:,--:\n", ["x,", "y,"], "x|y", "70|30"),
        ("1,2\n", ["1,", "2,"], "1|2", "1|2"),
        ("1,2\n", ["x,", "y,"], "x|y", "1|2"),
        ("# from a survey\n#OTU ID,S1,3A\n", ["447,", "145,"], "447|145", "S1|3A"),
        ("#gene,1,2\n", ["x,", "y,"], "x|y", "1|2"),
        ("# time,400\n", ["", ""], "", "time|400"),
        ("code,a,b\n", ["01001,", "90210,"], "01001|90210", "a|b"),
        ("", ["10,", "07,"], "10|07", ""),
    ];
    let folder = Sandbox::new();
    for (top, [first, second], rows, columns) in cases {
        for delimiter in [",", "\t", ";"] {
            let content = format!("{top}{first}1.5,2.5\n{second}3.5,4.5\n").replace(',', delimiter);
            let read = folder.write("t", &content).read("t");
            let matrix = read.unwrap_or_else(|error| panic!("{content:?}: {error}"));
            assert_eq!(matrix.to_array().unwrap(), array![[1.5, 2.5], [3.5, 4.5]], "{content:?}");
            let names =
                [matrix.row_names(), matrix.column_names()].map(|it| it.unwrap_or_default().join("|"));
            assert_eq!(names, [rows, columns], "{content:?}");
        }
    }
}

#[test]
fn data_that_resembles_a_header_or_names_stays_data() {
    let folder = Sandbox::new();
    for (content, shape) in [
        ("gene,ctrl,ctrl\np,0,0\nq,1.5,2.5\nr,3.5,4.5\n", (3, 2)),
        ("gene,ctrl,ctrl\np,1,2\nq,7,5\nr,3,9\n", (3, 2)),
        ("x,y\nm,m\n0,0\n1.5,2.5\n3.5,4.5\n", (3, 2)),
        (",a,b\n,1.5,2.5\nx,3.5,4.5\n", (2, 2)),
        ("# x y z\n0 1 2\n1.5 2.5 3.5\n", (2, 3)),
        ("gene,WT,WT,KO,KO\nA,1,0,0,1\nB,5,2,3,4\nC,5,6,7,8\n", (3, 4)),
        (",WT,WT,KO,KO\nblank,10,12,9,7\n1,15,25,35,45\n2,55,65,75,85\n", (3, 4)),
        ("k,A,A,B,B\nbuilt,2001,1999,2010,1987\nrooms,5,2,3,4\nfloors,1,2,2,3\n", (3, 4)),
        ("1,1,2,2\n1,2,1,2\n7,5,3,9\n", (3, 4)),
        ("# date 2020 01\n7 2.5 3.5\n4 5.5 6.5\n", (2, 3)),
        ("# date of run\n7 2.5 3.5\n4 5.5 6.5\n", (2, 3)),
        ("# ID matrix v2\n1 0 0\n0 1 0\n0 0 1\n", (3, 3)),
        ("# ID matrix v2\n1 2.5 3\n2 5 6.5\n3 1 1\n", (3, 3)),
        ("08 12 22 97\n49 49 99 40\n", (2, 4)),
        ("008 120 1220\n490 490 990\n", (2, 3)),
        ("a,b,c\nRun A\n1,2,3\n4,5,6\n", (2, 3)),
        ("a,b,c\nkg,m,s\nRun A,,\n1,2,3\n4,5,6\n", (2, 3)),
        ("p,1,2,3\nq,4,5,6\n", (2, 3)),
        ("0001,0020\n0300,0004\n", (2, 2)),
        ("v,kind\n014,cat\n045,dog\n", (2, 1)),
        ("--- ---\na b\n--- ---\n1 2\n7 5\n", (2, 2)),
        (",v\np,22,67\nq,5,9\n", (2, 2)),
        ("v\nm\n34\n", (1, 1)),
        ("1.5 09:30\n2.5 10:45\n", (2, 1)),
    ] {
        assert_eq!(folder.write("t", content).load("t").dim(), shape, "{content:?}");
    }
}

#[test]
fn numbers_that_count_or_repeat_from_group_to_group_are_names() {
    let folder = Sandbox::new();
    for (content, shape, last_column) in [
        ("p,a,a,b,b\nq,5,10,5,10\nx,1,2,3,4\ny,5,6,7,8\n", (2, 4), "b 10"),
        ("p,a,a,b,b\nq,0.1,0.9,0.1,0.9\n0,1,1,3,3\n1,5,6,7,8\n", (2, 4), "b 0.9"),
        ("p,a,a,a,b,b\nrep,1,2,3,1,2\nx,1,2,3,4,9\ny,5,6,7,8,9\n", (2, 5), "b 2"),
        ("p,a,b,a,b\nrep,1,1,2,2\nx,0.5,0.5,0.5,0.5\n y,5.5,6.5,7.5,8.5\n", (2, 4), "b 2"),
        ("a,a,b,b\n1,2,1,2\n1.5,2.5,3.5,4.5\n", (1, 4), "b 2"),
        ("# saved by pandas\n0 1 2\n1.5 2.5 3.5\n", (1, 3), "2"),
        ("row_0,0,1,2\n0,3,2,8\n", (1, 3), "2"),
        ("row_0,1,2\n1,3,2\n2,4,1\n", (2, 2), "2"),
        ("col  a  b\nrow      \n4    1  2\n9    7  5\n", (2, 2), "b"),
        ("# gene_id s1 s2\n7157 1 2\n672 7 5\n", (2, 2), "s2"),
    ] {
        let matrix = folder.write("t", content).read("t").unwrap_or_else(|it| panic!("{content:?}: {it}"));
        let last = matrix.column_names().and_then(<[_]>::last).map(String::as_str);
        assert_eq!((matrix.shape(), last), (shape, Some(last_column)), "{content:?}");
    }
}

#[test]
fn a_row_that_could_go_either_way_has_a_note_whose_flags_read_the_other() {
    let folder = Sandbox::new();
    let (header, below) =
        (|it| ReadOptions::new().header(it), |it| ReadOptions::new().skip_rows(1).header(it));
    let top = ("--header overrides", header(true));
    let kept = ("--skip-rows 1 --header yes", below(true));
    let taken = ("--skip-rows 1 --header no", below(false));
    for (content, rows, (flags, options), other_rows) in [
        (",a,b\n,1,2\nx,3,4\ny,5,7\n", 3, &kept, 2),
        (",a,b\n,1,2\nx,3.5,4.5\ny,5.5,7.5\n", 3, &kept, 2),
        ("gene,WT,WT,KO,KO\nA,1,2,0,0\nB,1.5,2.5,3.5,4.5\nC,5.5,6.5,7.5,8.5\n", 3, &kept, 2),
        ("gene,WT,WT,KO,KO\nA,0,1,0,1\nB,0,0,1,1\nC,2,1,0,3\n", 3, &kept, 2),
        ("gene,WT,WT,KO,KO\ng1,0,1,0,1\ng2,5,2,3,4\ng3,5,6,7,8\n", 3, &kept, 2),
        ("gene,WT,WT,KO,KO\nA,2,1,2,1\nB,5,2,3,4\nC,5,6,7,8\n", 3, &kept, 2),
        ("p,1,1\nq,1,2\nx,7,5\ny,3,9\n", 4, &top, 3),
        ("k,v,v\nyear,1999,2004\nrooms,5,2\nfloors,1,2\n", 3, &kept, 2),
        ("p,a,a,b,b\nrep,1,2,1,2\nx,1,2,3,4\ny,5,6,7,8\n", 2, &taken, 3),
        ("g,0.25,0.5,0.75\nx,1.1,2.2,3.3\ny,4.4,5.5,1.6\n", 3, &top, 2),
        ("when,10,5,30\n2020-01-01,4,5,1\n2020-01-02,7,3,9\n", 3, &top, 2),
        ("g,1,2\nx,5,3\ny,7,9\n", 3, &top, 2),
        ("# pandas export v2\n0 1 2\n1.5 2.5 3.5\n", 2, &top, 1),
    ] {
        let matrix = folder.write("t", content).read("t").unwrap_or_else(|it| panic!("{content:?}: {it}"));
        assert_eq!(matrix.shape().0, rows, "{content:?}");
        assert!(matrix.notes().concat().contains(flags), "{content:?}: {:?}", matrix.notes());
        assert_eq!(io::read(folder.path("t"), options).unwrap().shape().0, other_rows, "{content:?}");
    }
}

#[test]
fn missing_values_and_short_rows_at_the_top_are_no_header() {
    let folder = Sandbox::new();
    for (content, place) in [
        (",a,b\n2024-01-01,,\n2024-01-02,1,2\n", "line 2, column 2"),
        (",v,v\n,mean,sd\ns0,,\ns1,1,2\n", "line 3, column 2"),
        (",a,b\nr0,,\nr1,1,2\n", "line 2, column 2"),
        ("gene,a,b\nTP53,,\nMYC,1,2\n", "line 2, column 2"),
        (",a,b\nx,1,2\ny,,\nz,3,4\n", "line 3, column 2"),
        (",2.5,0.5,1.5\n7.5,1,2,3\n0.5,4,5,6\n3.5,7,8,9\n", "line 1, column 1"),
        ("ctrl,ctrl\n,5\n1,2\n7,4\n", "line 2, column 1"),
        ("# a,b\n,5\n1,2\n7,4\n", "line 2, column 1"),
        ("a,b,c\n1,2\n3,4,5\n6,7,8\n", "line 2, column 3"),
    ] {
        let message = message(folder.write("t", content).read("t"));
        assert!(message.contains(place), "{content:?}: {message}");
    }
}

#[test]
fn a_count_or_codes_that_are_read_as_data_leave_a_note() {
    let folder = Sandbox::new();
    let late_code = format!("{}01001,7\n", "90210,5\n".repeat(300));
    for (content, note) in [("1,2,3\n7,5,9\n", "could be a header"), (&late_code, "leading zeros")] {
        let notes = folder.write("t", content).read("t").unwrap().notes().concat();
        assert!(notes.contains(note), "{notes}");
    }
}

#[test]
fn every_report_says_what_was_read_before_any_transpose() {
    let folder = Sandbox::new();
    folder.write("a.csv", "gene,len,s1\nTP53,1,2\nMYC,3,4\nrest,9,9\n").write("c.csv", "1\n1\n");
    folder.save("b.npy", &array![[1.0], [2.0], [4.0]]);
    let expected = json!({
        "a": {"file": "a.csv", "shape": [3, 2], "rows": ["TP53", "rest"], "columns": ["len", "s1"], "missing": 0, "prepared_bytes": null},
        "b": {"file": "b.npy", "shape": [3, 1], "rows": null, "columns": null, "missing": 0, "prepared_bytes": null},
    });
    for command in [
        "multiply -m exact -o c.npy",
        "multiply --top 1 -o c.npz",
        "select -k 1",
        "error-bound -k 1",
        "error-bound --product c.csv",
    ] {
        let report = folder.run(0, &format!("{command} --transpose-a a.csv b.npy")).json();
        assert_eq!(report["inputs"], expected, "{command}");
    }
}
