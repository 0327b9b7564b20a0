//! Flags, streams and exit statuses.

use crate::encoders::{npy, zip};
use crate::sandbox::Sandbox;
use crate::support::relative_error;

#[test]
fn without_an_output_the_product_goes_to_stdout_and_the_report_ends_stderr() {
    let folder = Sandbox::with_fixtures("");
    let run = folder.run(0, "multiply --k 8 --method greedy a.npy b.npy");
    let truth = relative_error(
        &folder.write("c", &run.stdout).load("c"),
        &folder.load("a.npy").dot(&folder.load("b.npy")),
    );
    assert!(run.stdout.starts_with(b"\x93NUMPY") && truth < 0.1);
    assert!((run.json_on_stderr()["error"]["relative"].as_f64().unwrap() - truth).abs() < 1e-12);
}

#[test]
fn text_in_gives_csv_out_and_one_pipe_serves_both_operands() {
    let run = Sandbox::new().feed(0, "--transpose-a multiply - - --method exact", b"x,y\n1,2\n3,4\n");
    assert_eq!(run.text(), "10.0,14.0\n14.0,20.0\n");
    run.says(&["note: standard input: line 1 names the columns"]);
}

#[test]
fn the_extension_picks_the_format_and_flags_override_it() {
    let folder = Sandbox::new();
    folder.write("x", "1,2\n3,4\n");
    for (flags, start) in [
        ("-o c.tsv", &b"7.0\t10.0"[..]),
        ("-o c.NPY", b"\x93NUMPY"),
        ("-o c.mtx", b"%%MatrixMarket matrix array"),
        ("-o c.csv.gz", b"\x1f\x8b"),
        ("-o c.npy --format csv", b"7.0,10.0"),
    ] {
        assert_eq!(folder.run(0, &format!("multiply -m exact x x {flags}")).json()["method"], "exact");
        assert!(folder.bytes(flags.split(' ').nth(1).unwrap()).starts_with(start), "{flags}");
    }
}

#[test]
fn quiet_keeps_notes_in_the_report_only() {
    let folder = Sandbox::with_fixtures("");
    let run = folder.run(0, "multiply sensors.csv sensors.csv --transpose-a -k 2 --quiet --report r.json");
    assert_eq!(run.stderr, "");
    assert!(String::from_utf8(folder.bytes("r.json")).unwrap().contains("names the columns"));
}

#[test]
fn a_stored_selection_gives_the_same_product() {
    let folder = Sandbox::with_fixtures("");
    assert_eq!(folder.run(0, "select a.npy b.npy -k 5 -o s.json").json()["method"], "forward");
    let applied = folder.run(0, "multiply a.npy b.npy --selection s.json");
    assert!(applied.stdout == folder.run(0, "multiply a.npy b.npy -k 5 -m forward").stdout);
}

#[test]
fn a_selection_in_csv_gives_the_same_product() {
    let folder = Sandbox::with_fixtures("");
    folder.write("x.csv", "u,\"v, w\",=z\n1,2,7\n3,5,1\n4,1,1\n");
    for (operands, k) in [("a.npy b.npy", 5), ("x.csv x.csv --transpose-b --header yes", 3)] {
        let chosen = folder.run(0, &format!("select {operands} -k {k} -o s.csv")).json();
        folder.write("s.json", chosen.to_string());
        let expected = folder.run(0, &format!("multiply {operands} --selection s.json"));
        let table = String::from_utf8(folder.bytes("s.csv")).unwrap();
        for saved in [format!("\u{feff}{}", table.replace('\n', "\r\n")), table] {
            let applied = folder.feed(0, &format!("multiply {operands} --selection -"), saved.as_bytes());
            assert!(applied.stdout == expected.stdout, "{saved}");
            assert_eq!(applied.json_on_stderr()["notes"], expected.json_on_stderr()["notes"]);
        }
    }
    folder.write("y.csv", "=z,\"v, w\",u\n1,2,7\n3,5,1\n");
    folder
        .run(2, "multiply y.csv y.csv --transpose-b --header yes --selection s.csv")
        .says(&["restore the order"]);
}

#[test]
fn a_faulty_selection_in_csv_is_refused_with_the_place() {
    let folder = Sandbox::with_fixtures("");
    for (content, phrase) in [
        ("index,weight\n1,2\n", "s.csv: not a selection: line 1"),
        ("index,coefficient\n", "s.csv: there are no terms"),
        ("index,coefficient\n1,2\n-1,2\n", "s.csv: line 3, column 1"),
        ("index,coefficient\r\n1,2\r\n2,nan\r\n", "s.csv: line 3, column 2"),
        ("index,coefficient,label\n1,2\n", "s.csv: line 2: the row has 2 fields"),
        ("index,coefficient\n40,2\n", "index 40, but this product has 40 terms"),
    ] {
        folder.write("s.csv", content).run(2, "multiply a.npy b.npy --selection s.csv").says(&[phrase]);
    }
}

#[test]
fn a_selection_in_schema_1_still_opens() {
    let stored = r#"{"schema":1,"shape":{"m":9,"n":2,"p":9},"method":"greedy","weights":"optimal","indices":[1],"coefficients":[0.5]}"#;
    let folder = Sandbox::new();
    let run =
        folder.write("s.json", stored).write("x", "1,2\n3,4\n").run(0, "multiply x x --selection s.json");
    assert_eq!(run.text(), "3.0,4.0\n6.0,8.0\n");
}

#[test]
fn bad_usage_and_input_exit_2_with_the_cause() {
    let folder = Sandbox::with_fixtures("");
    let cases: [(&str, &[&str]); 14] = [
        (
            "multiply a.npy a.npy -k 1",
            &["a.npy (60×40) by a.npy (60×40)", "--transpose-a for a 40×40", "--transpose-b"],
        ),
        ("multiply a.npy b.npy", &["--k", "--tol"]),
        ("multiply a.npy b.npy -k 0", &["at least 1"]),
        ("multiply a.npy b.npy -k 41", &["40 terms"]),
        ("multiply a.npy b.npy --tol -1e-3", &["positive"]),
        ("multiply a.npy b.npy --tol nan", &["positive"]),
        ("multiply a.npy b.npy -k 1 --failure-probability 1", &["between 0 and 1"]),
        ("multiply a.npy b.npy -k 1 -m jl -w optimal", &["does not apply to jl"]),
        ("multiply a.npy gone.npy -k 1", &["cannot read gone.npy"]),
        ("multiply a.npy b.npy --selection sensors.csv", &["sensors.csv", "not a selection"]),
        ("multiply a.npy b.npy -k 1 --labels -o c.npy", &["--labels"]),
        ("select a.npy b.npy -k 1 -m lowrank", &["does not pick terms"]),
        ("error-bound a.npy b.npy", &["--k", "--product"]),
        ("error-bound a.npy b.npy --product a.npy", &["60×40", "60×50"]),
    ];
    for (arguments, phrases) in cases {
        let run = folder.run(2, arguments);
        run.says(phrases);
        assert!(run.stdout.is_empty());
    }
}

#[test]
fn no_suggestion_would_overwrite_a_file() {
    let folder = Sandbox::with_fixtures("");
    folder.write("product.npy", folder.bytes("b.npy"));
    for command in ["multiply", "select"] {
        let run = folder.run(2, &format!("{command} -k 1 a.npy b.npy product.npy"));
        run.says(&["product.npy: only the two files", "a new file"]);
        assert!(!run.stderr.contains("-o product.npy"), "{}", run.stderr);
        folder.run(2, &format!("{command} -k 1 a.npy b.npy new.npy")).says(&["-o new.npy"]);
    }
    folder.run(2, "error-bound a.npy b.npy product.npy").says(&["--product product.npy"]);
    let advice = folder.run(0, "compare a.npy product.npy -k 2 -m greedy --format json").json();
    assert!(advice["suggested_command"].as_str().unwrap().ends_with("-o product-2.npy"), "{advice}");
}

#[test]
fn help_names_every_measure() {
    for arguments in ["--help", "multiply --help", "select -h"] {
        let help = Sandbox::new().run(0, arguments);
        for measure in <approxmm::Measure as clap::ValueEnum>::value_variants() {
            assert!(help.text().contains(&measure.to_string()), "{arguments}: {measure}");
        }
    }
}

#[test]
fn a_report_names_a_member_and_a_pipe_but_no_array() {
    let (folder, x) = (Sandbox::new(), ndarray::array![[2.0]]);
    folder.write("x.npz", zip(&[("w.npy", npy(&x))], false));
    let report = folder.feed(0, "multiply -m exact x.npz:w - -o c.npy", b"3\n").json();
    assert_eq!(report["inputs"]["a"]["file"], "x.npz:w");
    assert_eq!(report["inputs"]["b"]["file"], "standard input");
    let (_, report) = approxmm::multiply(&x, &x, &approxmm::Options::new().k(1)).unwrap();
    assert_eq!([report.inputs.a.file, report.inputs.b.file], [None, None]);
}
