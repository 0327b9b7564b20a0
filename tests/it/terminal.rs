//! What a person sees, and what becomes of outputs when a reader or a disk gives out.

use std::io::Read;
use std::os::fd::{FromRawFd, OwnedFd};
use std::process::Command;
use std::ptr::{null, null_mut};

use approxmm::compare::{self, Study};
use approxmm::{Cancel, Options};

use crate::sandbox::{BINARY, Sandbox};
use crate::support::*;

/// Everything that a run shows on a terminal.
fn screen(folder: &Sandbox, arguments: &str) -> String {
    let (mut ours, mut theirs) = (0, 0);
    // SAFETY: the call fills in two descriptors, which nothing else owns.
    let [ours, theirs] = unsafe {
        assert_eq!(libc::openpty(&mut ours, &mut theirs, null_mut(), null(), null()), 0);
        [ours, theirs].map(|descriptor| {
            libc::fcntl(descriptor, libc::F_SETFD, libc::FD_CLOEXEC);
            OwnedFd::from_raw_fd(descriptor)
        })
    };
    let mut command = Command::new(BINARY);
    command.args(arguments.split(' ')).arg("-q").current_dir(folder.path(""));
    let mut child = command.stdout(theirs.try_clone().unwrap()).stderr(theirs).spawn().unwrap();
    drop(command);
    let mut shown = Vec::new();
    // Linux ends the read with an error once the other side is closed.
    drop(std::fs::File::from(ours).read_to_end(&mut shown));
    child.wait().unwrap();
    String::from_utf8(shown).unwrap().replace('\r', "")
}

#[test]
fn a_terminal_gets_a_few_lines_and_json_only_on_request() {
    let folder = Sandbox::with_fixtures("");
    for (arguments, phrases) in [
        ("multiply -k 8 -m greedy a.npy b.npy -o c.npy", &["8 of 40 terms", "5.8%", "Wrote      c.npy"][..]),
        ("multiply --tol 1% --labels --transpose-b sensors.csv sensors.csv", &["t004", "t007", "met: 1%"]),
        ("multiply --top 2 --labels --transpose-a sensors.csv sensors.csv", &["inlet", "kept 12 entries"]),
        ("select -k 30 --transpose-a sensors.csv sensors.csv", &["weight", "and 22 more"]),
        ("select -k 3 a.npy b.npy --report r.json", &["3 of 40 terms"]),
        ("error-bound -k 3 a.npy b.npy", &["triangle"]),
        (
            "error-bound a.npy b.npy --product c.npy --tol 1% --per-row",
            &["MISSED: 1% in every row", "Worst row"],
        ),
    ] {
        let shown = screen(&folder, arguments);
        assert!(phrases.iter().all(|phrase| shown.contains(phrase)) && !shown.contains("schema"), "{shown}");
        assert!(
            shown.lines().map(|line| line.chars().count().div_ceil(80).max(1)).sum::<usize>() < 23,
            "{shown}"
        );
    }
    for arguments in ["multiply -k 3 a.npy b.npy --report -", "select -k 3 a.npy b.npy --format json"] {
        assert!(screen(&folder, arguments).contains("\"schema\": 1"), "{arguments}");
    }
}

#[test]
fn a_single_kept_entry_is_named_in_the_singular() {
    let folder = Sandbox::new();
    folder.write("x.csv", "5\n7\n");
    let shown = screen(&folder, "multiply --top 1 --transpose-a x.csv x.csv");
    assert!(shown.contains("kept 1 entry\n"), "{shown}");
}

#[test]
fn a_terminal_shows_a_line_for_each_table() {
    let folder = Sandbox::new();
    folder
        .write("a.csv", "n,x,y\np,1,2\n\u{1b}[2J,3,4\n")
        .write("b.csv", "5\n7\n")
        .save("b.npy", &pair(2, 2, 2, 1).0);
    let of_a = r#"Read       a.csv: 2×2, rows "p" to "\u{1b}[2J", columns "x" to "y""#;
    for (files, expected) in [
        ("a.csv b.csv", &[of_a, "Read       b.csv: 2×1, without names"][..]),
        ("a.csv a.csv --transpose-a", &[of_a]),
        ("b.npy b.npy", &[]),
    ] {
        let shown = screen(&folder, &format!("multiply -m exact {files} -o c.npy"));
        assert_eq!(Vec::from_iter(shown.lines().filter(|line| line.starts_with("Read"))), expected);
    }
}

#[test]
fn a_closed_pipe_leaves_the_other_outputs_whole() {
    let (folder, (a, b)) = (Sandbox::new(), pair(400, 9, 400, 1));
    folder.save("a.npy", &a).save("b.npy", &b);
    for budget in ["", "--tol 0.99"] {
        let script = format!(
            "rm -f f.npz r.json; approxmm multiply -k 4 {budget} a.npy b.npy --format csv --factors f.npz --report r.json | head -c 9"
        );
        folder.shell(0, &script);
        assert!(folder.load("f.npz:left").dim() == (400, 4) && folder.bytes("r.json").ends_with(b"}\n"));
    }
}

#[test]
fn a_full_standard_output_replaces_nothing() {
    let folder = Sandbox::with_fixtures("");
    for command in ["multiply", "select"] {
        folder
            .write("old", "old")
            .shell(2, &format!("approxmm {command} -k 4 a.npy b.npy -o old > /dev/full"));
        assert_eq!(folder.bytes("old"), b"old");
    }
}

#[test]
fn slips_get_a_hint_or_are_understood() {
    let folder = Sandbox::with_fixtures("");
    folder.run(2, "multiply -k 3 b.npy a.npy").says(&["swap A and B"]);
    folder.run(2, "multiply -k 3 a.npy b.npy c.npy").says(&["-o c.npy"]);
    folder.run(2, "error-bound a.npy b.npy c.npy").says(&["--product c.npy"]);
    let report = folder.run(0, "multiply --rank 3 --dtype float32 a.npy b.npy -o c.npy").json();
    assert!(report["k"] == 3 && report["dtype"] == "f32");
    assert!(!folder.run(0, "select --help").text().contains("lowrank"));
    assert_eq!(folder.run(0, "man").text().matches("What separates fields").count(), 1);
}

#[test]
fn bash_is_left_to_complete_file_names() {
    let reply = |words: &str| {
        let script = format!(
            "set +u; source <(approxmm completions bash); COMP_WORDS=(approxmm {words}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
             _approxmm approxmm \"${{COMP_WORDS[-1]}}\" \"${{COMP_WORDS[-2]}}\" || true; echo ${{COMPREPLY[@]}}"
        );
        Sandbox::new().shell(0, &script).text().trim().to_owned()
    };
    for words in ["multiply ''", "multiply a.npy ''", "select a.npy b.npy -o ''"] {
        assert_eq!(reply(words), "", "{words}");
    }
    assert_eq!(
        [reply("mu"), reply("multiply --per-"), reply("completions z")],
        ["multiply", "--per-row", "zsh"]
    );
}

#[test]
fn a_cancelled_comparison_keeps_its_finished_rows() {
    let ((a, b), cancel) = (pair(20, 15, 18, 1), Cancel::new());
    let options = Options::new().cancel(cancel.clone()).progress(move |activity, _| {
        if activity == "importance at k = 2" {
            cancel.cancel();
        }
    });
    let comparison = compare::run(&a, &b, &Study::new().ks(&[2, 4]), &options).unwrap();
    assert!(comparison.rows.len() == 2 && !comparison.is_complete && comparison.advice.is_none());
    let whole = compare::run(&a, &b, &Study::new(), &Options::new()).unwrap();
    assert!(
        whole.is_complete && whole.svg().contains("budget, 1e-2") && whole.advice.unwrap().tol == Some(1e-2)
    );
}
