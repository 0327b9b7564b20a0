//! A hint names only flags that work, and says what they give.

use crate::encoders::npy_vector;
use crate::sandbox::Sandbox;

fn hint(folder: &Sandbox, arguments: &str) -> String {
    let said = folder.run(2, &format!("multiply -m exact {arguments}")).stderr;
    said.split_once("\nhint: ").map_or("", |(_, hint)| hint.trim_end()).into()
}

#[test]
fn the_first_flag_of_a_hint_gives_the_table() {
    let folder = Sandbox::new();
    for (content, given, way) in [
        ("city,1,2,3\nOslo,7,5,9\n", "", r#"--header yes to read 1×3, row "Oslo", columns "1" to "3""#),
        ("n,a,b\np,1,2\nq,3,4\n,,\nSource: us,,\nAs of: May,,\n", "", "--skip-footer 2 to read 2×2"),
        ("1,2\n3,4\nSource: us\nEnd\n", "--skip-footer 1", "--skip-footer 2 to read 2×2"),
        ("!title\tmine\nid\ta\tb\np\t1\t2\nq\t3\t4\n!end\n", "", "--skip-footer 1 to read 2×2"),
        ("!taxon\t9\t9\n!kind\tx\tx\nid\ta\tb\np\t1\t2\n", "", "--comment '!' to read 1×2"),
        ("a,b,c\n1,NA,3\n4,5,NA\n", "", "--drop-columns 2,3 to read 2×1"),
        ("a b,c,d\n1,NA,3\n4,5,6\n", "--drop-columns 'a b'", "--drop-columns 'a b,2' to read 2×1"),
        ("2019,2020\n7,5\n1,8\nEnd\n", "", "--skip-footer 1 --header yes to read 2×2"),
        ("40,70\n8,1,2\n5,3,4\n", "", "--header yes --row-names yes to read 2×2"),
        (",,a,b\np,1,1,2\np,2,3,4\nAll,,4,6\n", "", "--skip-footer 1 to read 2×2"),
        (",0.5,1.5\n0.1,1.5,2.5\n0.2,3.5,4.5\n", "", r#"--header yes to read 2×2, rows "0.1" to "0.2""#),
        ("x,0.5,1.5\n0.1,1.5,2.5\n0.2,3.5,4.5\n", "", r#"--header yes to read 2×2, rows "0.1" to "0.2""#),
        ("p,1,1,2,2\nq,1,2,1,2\nx,7,5,3,9\ny,4,8,6,2\n", "", "--header yes to read 2×4"),
        ("1,1,2,2\n1,2,1,2\n1.5,2.5,3.5,4.5\n", "", "--header yes to read 1×4"),
        ("p,,1,1\nq,,1,2\nu,5,28,39\nu,10,35,15\n", "", "--header yes to read 2×2"),
        ("n,x,g,h,i,j\np,7,AA,AG,GG,AA\nq,9,AG,AG,GG,GG\n", "", "--columns 2 to read 2×1"),
    ] {
        let hint = hint(folder.write("t", content), &format!("--transpose-b t t {given}"));
        assert!(hint.split("say ").nth(1).is_some_and(|first| first.starts_with(way)), "{content:?}: {hint}");
    }
}

#[test]
fn no_flag_is_named_that_fails_loses_a_row_or_was_given() {
    let folder = Sandbox::new();
    for (content, given, advice) in [
        ("1,2,3\n4,5,6\n7,8\n", "", "same number of fields"),
        ("1,2\nNA,NA\n5,6\n", "", "fill it in"),
        ("0,1,2\n7,5,3\n4,4\n1,8,2\n", "", "first mend this: line 3"),
        ("zip,a,b\n01001,(1),2\n02139,3,(4)\n", "", "plain numbers"),
        ("x,y\n1,2\n", "--header no", "plain numbers"),
        ("Mine\n%%MatrixMarket matrix coordinate real general\n2 2 1\n1 1 5\n", "", "start the file"),
        ("1,2\n3", "--encoding utf-16le", "save it as UTF-8"),
    ] {
        let hint = hint(folder.write("t", content), &format!("--transpose-b t t {given}"));
        assert!(
            hint.contains(advice) && !hint.replace("--missing", "").contains("--"),
            "{content:?}: {hint}"
        );
    }
}

#[test]
fn a_hint_spares_the_other_files() {
    let folder = Sandbox::new();
    folder.write("odd", "0,1,2\n7,5,3\n").write("row", "7,5,3\n");
    assert!(hint(&folder, "odd row").starts_with("say --header-a yes to read 1×3"));
    assert!(hint(&folder, "row odd").starts_with("say --header-b yes to read 1×3"));
    folder.run(2, "error-bound row row --transpose-b --product odd").says(&["--header-c yes"]);
}

#[test]
fn a_hint_about_shapes_knows_the_flags_that_were_given() {
    let folder = Sandbox::new();
    folder.write("v", npy_vector(&[1, 2, 3])).write("wide", "7,5,3\n4,9,1\n").write("one", "x\n5\n");
    assert!(hint(&folder, "v v --transpose-b").contains("drop --transpose-b for a 1×1 product"));
    assert!(hint(&folder, "one v").contains("add --transpose-b for a 1×3 product"));
    assert!(hint(&folder, "v wide").starts_with("swap A and B for a 2×1 product"));
    // Swapped under the same flag, these would not fit either.
    assert!(!hint(folder.write("tall", "7\n5\n3\n"), "wide tall --transpose-a").contains("swap"));
    assert!(hint(&folder, "wide one").ends_with(r#"one was read as 1×1, column "x""#));
}
