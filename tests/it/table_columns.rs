//! Labels, identifiers and text beside the numbers of a table, and the choice of columns.

use approxmm::io::{self, ReadOptions};
use ndarray::array;

use crate::sandbox::{Sandbox, message};
use crate::support::Array;

fn table() -> Array {
    array![[1.5, 2.5], [3.5, 4.5]]
}

fn columns(list: &str) -> ReadOptions {
    ReadOptions::new().columns(list.to_owned())
}

fn without(list: &str) -> ReadOptions {
    ReadOptions::new().drop_columns(list.to_owned())
}

fn read(content: &str, options: &ReadOptions) -> approxmm::Result<approxmm::Matrix<'static>> {
    io::read(Sandbox::new().write("t.csv", content).path("t.csv"), options)
}

#[test]
fn labels_and_text_beside_the_numbers_become_names() {
    // The content, the names of the rows and of the columns, and a phrase of the notes.
    let cases = [
        ("2020Q1,2020Q2\n1.5,2.5\n3.5,4.5\n", "", "2020Q1 2020Q2", "names the columns"),
        ("firm,1Q23,2Q23\np,1.5,2.5\nq,3.5,4.5\n", "p q", "1Q23 2Q23", "names the columns"),
        ("firm,2023,2022\np,1.5,2.5\nq,3.5,4.5\n", "p q", "2023 2022", "names the columns"),
        ("firm,20200102,20200101\np,1.5,2.5\nq,3.5,4.5\n", "p q", "20200102 20200101", "names the columns"),
        ("2020Q1,1.5,2.5\n2020Q2,3.5,4.5\n", "2020Q1 2020Q2", "", "names the rows"),
        ("3D7,1.5,2.5\n1d2,3.5,4.5\n", "3D7 1d2", "", "names the rows"),
        ("20200101,1.5,2.5\n20200102,3.5,4.5\n", "20200101 20200102", "", "names the rows"),
        ("Year,a,b\n2021,1.5,2.5\n2019,3.5,4.5\n", "2021 2019", "a b", "names the rows"),
        ("gene_id\ta\tb\n7157\t1.5\t2.5\n672\t3.5\t4.5\n", "7157 672", "a b", "names the rows"),
        ("userId,a,b\n17.0,1.5,2.5\n4.0,3.5,4.5\n", "17.0 4.0", "a b", "names the rows"),
        ("GENEID,a,b\n17,1.5,2.5\n4,3.5,4.5\n", "17 4", "a b", "names the rows"),
        ("# id a b\n17 1.5 2.5\n4 3.5 4.5\n", "17 4", "a b", "names the rows"),
        ("a,b,species\n1.5,2.5,setosa\n3.5,4.5,virginica\n", "setosa virginica", "a b", "column 3"),
        ("1.5,2.5,setosa\n3.5,4.5,setosa\n", "setosa setosa", "", "column 3 names the rows"),
        ("Id,a,b,kind\n1,1.5,2.5,x\n2,3.5,4.5,y\n", "1 2", "a b", "skipped the text in column 4"),
        ("\"a\" \"b\" \"kind\"\n\"1\" 1.5 2.5 \"x\"\n\"2\" 3.5 4.5 \"y\"\n", "1 2", "a b", "\"kind\""),
        ("Title\n\nn;when;a;b\np;1.2.2020;1,5;2,5\nq;2.2.2020;3,5;4,5\n", "p q", "a b", "\"when\""),
        (",5%,95%\np,1.5,2.5\nq,3.5,4.5\n", "p q", "5% 95%", "names the columns"),
        ("1.5,2.5,p&amp;\n3.5,4.5,q\n", "p&amp; q", "", "column 3"),
        ("p,1.5,2.5,12 High Street\nq,3.5,4.5,9 Mill Lane\n", "p q", "", "text in column 4"),
        ("Run no 7\n\nid, k, a, b\n8, x, 1.5, 2.5\n9, y, 3.5, 4.5\n", "8 9", "a b", "Run no 7"),
        ("id\tk\ta\tb\n8\t\"x\ny z\"\t1.5\t2.5\n9\ty\t3.5\t4.5\n", "8 9", "a b", "tabs"),
        ("#1.2\n2\t2\nName\tDescription\ta\tb\n7\tna\t1.5\t2.5\n#8\t9\t3.5\t4.5\n", "7 #8", "a b", "GCT"),
        ("#1.3\n2\t2\t0\t1\nid\ta\tb\ndose\t5\t10\np\t1.5\t2.5\nq\t3.5\t4.5\n", "p q", "a b", "GCT"),
        ("2 2\n# 1.5 2.5 \n\u{a0} 3.5 4.5 \n", "# \u{a0}", "", "word2vec"),
        ("2 2\n7 1.5 2.5\n3 3.5 4.5\n", "7 3", "", "word2vec"),
    ];
    for (content, rows, columns, note) in cases {
        let matrix =
            read(content, &ReadOptions::new()).unwrap_or_else(|error| panic!("{content:?}: {error}"));
        assert_eq!(matrix.to_array().unwrap(), table(), "{content:?}");
        let names = [matrix.row_names(), matrix.column_names()].map(|it| it.unwrap_or_default().join(" "));
        assert_eq!(names, [rows, columns], "{content:?}");
        assert!(matrix.notes().concat().contains(note), "{content:?}: {:?}", matrix.notes());
    }
}

#[test]
fn measurements_with_names_like_labels_stay_data() {
    for header in ["lipid,acid", "price_index,grid", "sales_to_date,valid", "count,year", "# sample size"] {
        let content = format!("{header}\n3,2\n7,4\n").replace(',', " ");
        assert_eq!(read(&content, &ReadOptions::new()).unwrap().shape(), (2, 2), "{header}");
    }
    assert_eq!(read("id,b\n1.5,2.5\n3.5,4.5\n", &ReadOptions::new()).unwrap().to_array().unwrap(), table());
    assert_eq!(read("1d0,2.5d0\n", &ReadOptions::new()).unwrap().to_array().unwrap(), array![[1.0, 2.5]]);
}

#[test]
fn a_table_that_is_mostly_text_gives_its_numbers() {
    for content in [
        "name,city,team,pos,pts\nAl,Rome,Lions,G,12\nBo,Oslo,Bears,F,7\n",
        "name,pts,city,team,pos\nAl,12,Rome,Lions,G\nBo,7,Oslo,Bears,F\n",
        "Al,2001-01-01,2020-01-01,2021-01-01,12\nBo,2002-01-01,2020-01-01,2022-02-02,7\n",
    ] {
        let matrix = read(content, &ReadOptions::new()).unwrap_or_else(|it| panic!("{content:?}: {it}"));
        assert_eq!(matrix.to_array().unwrap(), array![[12.0], [7.0]], "{content:?}");
        assert!(matrix.notes().concat().contains("and 2 more"), "{:?}", matrix.notes());
    }
}

#[test]
fn postcodes_are_not_taken_for_padding_beside_numbers_as_long() {
    let message = message(read("town,zip,pop\nLee,01238,12000\nAyer,11432,34000\n", &ReadOptions::new()));
    assert!(message.contains("say --columns 3 "), "{message}");
}

#[test]
fn a_class_column_is_found_at_the_end_of_a_wide_table() {
    let row = "0.5,".repeat(300);
    let matrix = read(&format!("{row}cat\n{row}dog\n{row}\n"), &ReadOptions::new()).unwrap();
    assert_eq!(matrix.shape(), (3, 300));
    assert_eq!(matrix.row_names().unwrap(), ["cat", "dog", ""]);
}

#[test]
fn identifiers_and_text_among_the_numbers_are_refused_with_the_columns_to_use() {
    for (content, phrase, list) in [
        ("symbol,entrez_id,a,b\nTP53,7157,1.5,2.5\nMYC,672,3.5,4.5\n", "entrez_id", "3-"),
        ("userId,movieId,a,b\n1,31,1.5,2.5\n1,47,3.5,4.5\n", "movieId", "3-"),
        ("#FID\tIID\ta\tb\n1\t31\t1.5\t2.5\n1\t47\t3.5\t4.5\n", "IID", "3-"),
        ("FID IID PAT MAT SEX PHENOTYPE a b\nf i 0 0 1 -9 1.5 2.5\ng j 0 0 2 -9 3.5 4.5\n", "PAT", "7-"),
        ("1.5,2.5,20200101\n3.5,4.5,20200102\n", "column 3", "1-2"),
        (
            "Geneid,Chr,Start,Strand,a,b\nG0,chr1,50,+,1.5,2.5\nG1,chr2,90,-,3.5,4.5\nG2,chr2,90,+,0,0\n",
            "Strand",
            "5-",
        ),
        (
            "gene,chr,start,end,strand,length,a,b\np,chr1,5,9,+,5,1.5,2.5\nq,chr2,1,4,-,4,3.5,4.5\n",
            "strand",
            "7-",
        ),
        ("town,zip,a,b\nLee,01238,1.5,2.5\nAyer,01432,3.5,4.5\n", "zip", "3-"),
        ("town,zip,a,b\nLee,01238,1.5,2.5\nAyer,11432,3.5,4.5\n", "zip", "3-"),
        ("Lee,01238,1.5,2.5\nAyer,11432,3.5,4.5\n", "column 2", "3-"),
        ("rank,team,a,b\n7,x,1.5,2.5\n3,y,3.5,4.5\n", "team", "3-"),
    ] {
        let message = message(read(content, &ReadOptions::new()));
        let phrases = ["t.csv", phrase, &format!("say --columns {list} ")];
        assert!(phrases.iter().all(|phrase| message.contains(phrase)), "{content:?}: {message}");
        let matrix = read(content, &columns(list)).unwrap().to_array().unwrap();
        assert_eq!(matrix.slice(ndarray::s![..2, ..]), table(), "{content:?}");
    }
}

#[test]
fn columns_are_chosen_by_name_place_and_range() {
    let wide = "n,Chr,a,b,\"x, y\",gap\np,1,1.5,2.5,9,\nq,X,3.5,4.5,NA,\n";
    for (content, options) in [
        (wide, columns("a,b")),
        (wide, columns("3-4")),
        (wide, columns("a-b,3")),
        (wide, columns("-4").drop_columns("Chr".to_owned())),
        (wide, without("Chr,\"x, y\",gap")),
        (wide, without("2,5-")),
        ("b,a\n2.5,1.5\n4.5,3.5\n", columns("a,b")),
        ("0,1.5,2.5\n1,3.5,4.5\n", without("1")),
        ("# z a b\n9 1.5 2.5\n8 3.5 4.5\n", columns("a,b")),
        ("n,2019,2020,2021\np,9,1.5,2.5\nq,8,3.5,4.5\n", columns("2020-2021")),
        ("\"z\",\"a\",\"b\"\n\"1\",?,1.5,2.5\n\"2\",8,3.5,4.5\n", columns("a,b")),
        ("#1.2\n2\t3\nName\tD\tz\ta\tb\np\t\t9\t1.5\t2.5\nq\t\t8\t3.5\t4.5\n", without("z")),
    ] {
        let matrix = read(content, &options).unwrap_or_else(|error| panic!("{options:?}: {error}"));
        assert_eq!(matrix.to_array().unwrap(), table(), "{content:?} {options:?}");
    }
    let matrix = read(wide, &columns("b,a")).unwrap();
    assert_eq!(matrix.row_names().unwrap(), ["p", "q"]);
    assert_eq!(matrix.column_names().unwrap(), ["b", "a"]);
}

#[test]
fn a_dropped_column_does_not_name_the_rows() {
    let family = "FID IID a b\nf p 1.5 2.5\nf q 3.5 4.5\n";
    let numbered = "FID IID a b\n1 31 1.5 2.5\n1 47 3.5 4.5\n";
    for (content, options, rows) in [
        (family, without("FID"), "p q"),
        (family, without("IID"), "f f"),
        (family, without("1-2"), ""),
        (family, without("FID").row_names(true), "p q"),
        (family, columns("a,b").drop_columns("FID".to_owned()), "p q"),
        (numbered, without("FID"), "31 47"),
        ("a,b,kind,tag\n1.5,2.5,x,p\n3.5,4.5,y,q\n", without("kind"), "p q"),
        (",,a,b\nx,p,1.5,2.5\nx,q,3.5,4.5\n", without("1"), "p q"),
        ("#1.2\n2\t2\nName\tD\ta\tb\n7\tp\t1.5\t2.5\n8\tq\t3.5\t4.5\n", without("Name"), "p q"),
    ] {
        let matrix = read(content, &options).unwrap_or_else(|error| panic!("{options:?}: {error}"));
        assert_eq!(matrix.to_array().unwrap(), table(), "{content:?} {options:?}");
        assert_eq!(matrix.row_names().unwrap_or_default().join(" "), rows, "{content:?} {options:?}");
    }
}

#[test]
fn a_total_is_refused_even_if_its_name_is_dropped() {
    let message = message(read("n,a,b\np,1,2\nq,3,4\nTotal,4,6\n", &without("n")));
    assert!(message.contains("is the sum of the others"), "{message}");
}

#[test]
fn a_list_that_does_not_fit_says_why() {
    let named = "n,height,weight\np,1,2\nq,3,4\n";
    for (content, options, phrase) in [
        (named, columns("hieght"), "nearest name is \"height\""),
        (named, without("4"), "from 1 to 3"),
        (named, columns("0"), "from 1 to 3"),
        (named, columns("3-2"), "upwards"),
        (named, columns("2,,3"), "empty item"),
        (named, without("2-"), "no column of numbers"),
        ("1,2\n3,4\n", columns("a"), "no header"),
        ("x,y,400,410\n5,6,1,2\n7,8,3,4\n", columns("3-"), "could be a header"),
    ] {
        let message = message(read(content, &options));
        assert!(message.contains(phrase), "{options:?}: {message}");
    }
}

#[test]
fn the_flags_apply_to_one_file_or_all_and_say_when_they_cannot() {
    let folder = Sandbox::new();
    folder.write("a.csv", "z,a,b\n9,1,2\n").write("b.csv", "u,v\n1,7\n10,7\n").write("c.csv", "5,21\n");
    let both = "a.csv b.csv --drop-columns-a z --columns-b -1";
    assert_eq!(folder.run(0, &format!("multiply -m exact {both}")).text(), "21.0\n");
    folder.run(0, &format!("error-bound {both} --product c.csv --columns-c 2 --tol 1e-9"));
    folder
        .save("b.npy", &table())
        .run(0, "multiply -m exact a.csv b.npy --columns a,b")
        .says(&["b.npy: --columns applies only"]);
}

#[test]
fn help_lists_each_text_flag_once() {
    let help = Sandbox::new().run(0, "error-bound --help");
    assert!(help.text().contains("--drop-columns <LIST>") && help.text().contains("add -a or -b"));
    assert!(!["-a <", "-b <", "-c <"].iter().any(|twin| help.text().contains(twin)), "{}", help.text());
    assert!(Sandbox::new().run(0, "completions bash").text().contains("--drop-columns-b"));
}
