//! No file is lost or half-written.

use crate::sandbox::Sandbox;
use crate::support::*;

#[test]
fn over_budget_writes_the_report_and_keeps_the_old_files() {
    let folder = Sandbox::with_fixtures("");
    let before = folder.write("c.npy", "old").listing();
    let run = folder.run(1, "multiply a.npy b.npy -k 2 --tol 1e-3 -o c.npy --factors f.npz");
    run.says(&["over budget", "times --tol 1e-3"]);
    assert_eq!(run.json()["budget"]["met"], false);
    folder.run(1, "select a.npy b.npy -k 2 --tol 1e-3 -o c.npy");
    assert_eq!((folder.bytes("c.npy"), folder.listing()), (b"old".into(), before));
}

#[test]
fn over_budget_nothing_reaches_a_pipe() {
    let folder = Sandbox::with_fixtures("");
    for flags in ["-k 2 --tol 1e-3", "-m single --tol 1e-12"] {
        let run = folder.run(1, &format!("multiply a.npy b.npy {flags}"));
        assert!(run.stdout.is_empty() && run.json_on_stderr()["budget"]["met"] == false);
    }
}

#[test]
fn an_output_may_be_an_input() {
    let (folder, x) = (Sandbox::new(), gaussian(200, 200, 1));
    folder.save("x.npy", &x).run(0, "multiply -m exact x.npy x.npy -o x.npy");
    assert!(relative_error(&folder.load("x.npy"), &x.dot(&x)) < 1e-14);
}

#[test]
fn outputs_are_checked_before_the_inputs_are_read() {
    let folder = Sandbox::new();
    folder.run(2, "multiply -k 1 none none -o missing/c.npy").says(&["cannot create missing/c.npy"]);
    folder.run(2, "multiply -k 1 none none -o .").says(&["cannot create ."]);
    folder.run(2, "multiply -k 1 none none -o c.npy --report ./c.npy").says(&["two outputs"]);
    folder.run(2, "multiply -k 1 none none -o c.xlsx").says(&["cannot be written as .xlsx"]);
    assert!(folder.listing().is_empty());
}

#[cfg(unix)]
mod unix {
    use super::*;

    fn with_large_product() -> Sandbox {
        let folder = Sandbox::new();
        folder.save("x.npy", &gaussian(1000, 2, 1)).write("c.npy", "old");
        folder
    }

    const LARGE: &str = "approxmm multiply -m exact --transpose-b x.npy x.npy";

    #[test]
    fn links_are_followed_and_permissions_kept() {
        let script = format!(
            "chmod 640 c.npy; ln -s c.npy link; ln -s new.npy dangling
             {LARGE} -o link --report dangling; test -L link -a -L dangling -a -s new.npy; ls -l c.npy"
        );
        let folder = with_large_product();
        assert!(folder.shell(0, &script).text().starts_with("-rw-r-----"));
        assert_eq!(folder.load("c.npy").dim(), (1000, 1000));
    }

    /// The attribute for user::rw- user:4242:rw- group::(`group`) mask::rw- other::---
    #[cfg(target_os = "linux")]
    fn access_list(group: u8) -> Vec<u8> {
        let entries =
            [(1, 6, u32::MAX), (2, 6, 4242), (4, group, u32::MAX), (16, 6, u32::MAX), (32, 0, u32::MAX)];
        let entries = entries.map(|(tag, rights, id)| [[tag, 0, rights, 0], id.to_le_bytes()].concat());
        [vec![2, 0, 0, 0], entries.concat()].concat()
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn an_access_list_is_kept_and_none_is_gained() {
        use rustix::fs::{XattrFlags, getxattr, setxattr};

        const OF_FILE: &str = "system.posix_acl_access";
        let folder = with_large_product();
        let set = |name, kind, list: &[u8]| setxattr(folder.path(name), kind, list, XattrFlags::empty());
        let list_of = |name| {
            let mut list = [0; 256];
            getxattr(folder.path(name), OF_FILE, &mut list).map(|len| list[..len].to_vec()).ok()
        };
        folder.write("plain.json", "old");
        if set("c.npy", OF_FILE, &access_list(0)) == Err(rustix::io::Errno::NOTSUP) {
            return;
        }
        set("", "system.posix_acl_default", &access_list(6)).unwrap();
        folder.shell(0, &format!("{LARGE} -o c.npy --report plain.json"));
        assert_eq!((list_of("c.npy"), list_of("plain.json")), (Some(access_list(0)), None));
    }

    /// Runs `script`, in which `as_guest` runs the binary as a user who owns nothing. Only root can.
    #[cfg(target_os = "linux")]
    fn with_a_guest(status: i32, script: &str) -> Option<crate::sandbox::Run> {
        let become_guest = "setpriv --reuid 4242 --regid 4242 --clear-groups";
        let folder = with_large_product();
        let is_possible = folder.shell(0, &format!("{become_guest} true || echo no")).stdout.is_empty();
        let prelude =
            format!("cp \"$(command -v approxmm)\" .; as_guest() {{ {become_guest} ./approxmm \"$@\"; }}");
        is_possible.then(|| folder.shell(status, &format!("{prelude}; chmod a+r x.npy; {script}")))
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn a_group_that_cannot_be_kept_does_not_pass_on_its_rights() {
        let script = "chmod 777 .; chown 4242:4343 c.npy; chmod 664 c.npy
            as_guest multiply -m exact --transpose-a x.npy x.npy -o c.npy > /dev/null; stat -c '%a %g' c.npy";
        if let Some(run) = with_a_guest(0, script) {
            assert_eq!(run.text(), "644 4242\n");
        }
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn an_output_that_cannot_be_replaced_is_refused_before_the_inputs_are_read() {
        let script = "chmod 1777 .; chmod 666 c.npy; as_guest multiply -k 1 none none -o c.npy";
        if let Some(run) = with_a_guest(2, script) {
            run.says(&["cannot create c.npy", "only its owner may replace it"]);
        }
    }

    #[test]
    fn an_input_that_is_cut_short_during_the_run_is_an_error() {
        let folder = with_large_product();
        folder.save("a.npy", &gaussian(100, 1000, 2));
        // The FIFO opens only once A is mapped.
        let script = "mkfifo slow; approxmm multiply -m exact a.npy slow -o c.npy &
            exec 3> slow; head -c 5000 x.npy > a.npy; cat x.npy >&3; exec 3>&-; wait $!";
        folder.shell(2, script).says(&["cut short", "a.npy"]);
        assert_eq!((folder.bytes("c.npy"), folder.listing().len()), (b"old".into(), 4));
    }

    #[test]
    fn devices_fifos_and_substitutions_are_used_as_they_are() {
        let script = format!(
            "{LARGE} -o /dev/null; test -c /dev/null
             mkfifo pipe; cat pipe > copy.npy & {LARGE} -o pipe; wait; test -p pipe
             approxmm multiply -m exact --transpose-b <(cat x.npy) <(gzip < x.npy) | cmp - copy.npy"
        );
        with_large_product().shell(0, &script);
    }

    #[test]
    fn a_failed_write_keeps_the_old_file_and_leaves_no_litter() {
        let folder = with_large_product();
        folder.shell(2, &format!("ulimit -f 100; {LARGE} -o c.npy")).says(&["cannot write c.npy"]);
        assert_eq!((folder.bytes("c.npy"), folder.listing().len()), (b"old".into(), 2));
    }

    #[test]
    fn a_signal_keeps_the_old_file_and_leaves_no_litter() {
        let folder = with_large_product();
        // The FIFO opens only once the program, with its output staged, is waiting to read it.
        let script =
            "mkfifo slow; approxmm multiply -k 1 slow x.npy -o c.npy & exec 3> slow; kill $!; ! wait $!";
        folder.shell(0, script);
        assert_eq!((folder.bytes("c.npy"), folder.listing().len()), (b"old".into(), 3));
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn an_ignored_signal_stays_ignored_and_the_others_are_still_caught() {
        // In the masks of /proc, SIGHUP is 0x1 and SIGTERM is 0x4000. Uncaught, SIGTERM gives status 143.
        let script = r#"trap '' HUP; approxmm compare a.npy b.npy -k 2 -m jl --trials 1000000 > /dev/null &
            has() { (( 0x$(sed -n "s/^$1:\s*//p" /proc/$!/status) & $2 )); }
            listens() { grep -qsx ctrl-c /proc/$!/task/*/comm && has SigCgt 0x4000 && has SigIgn 0x1; }
            for _ in {1..400}; do listens && break; sleep 0.05; done
            listens || { kill -KILL $!; exit 1; }
            kill -HUP $!; kill -TERM $!; wait $!"#;
        Sandbox::with_fixtures("").shell(130, script);
    }

    #[test]
    fn an_endless_stream_is_refused_once_its_start_shows_the_fault() {
        let folder = with_large_product();
        folder.shell(2, "approxmm multiply -k 1 /dev/zero x.npy").says(&["binary data"]);
        folder.shell(2, "approxmm multiply -k 1 <(cat x.npy /dev/zero) x.npy").says(&["follow the array"]);
    }

    #[test]
    fn a_closed_pipe_ends_the_program_quietly() {
        assert_eq!(with_large_product().shell(0, &format!("{LARGE} --format csv | head -c 1")).stderr, "");
    }

    #[test]
    #[cfg(all(target_os = "linux", not(feature = "lapack")))]
    fn a_product_larger_than_the_heap_streams_and_a_job_that_cannot_is_refused() {
        let folder = Sandbox::new();
        folder.save("x.npy", &gaussian(6000, 2, 1)).save("long.npy", &gaussian(1, 9000, 2));
        let limited = "ulimit -d 150000; approxmm multiply --threads 2 --transpose-b";
        let run = folder.shell(0, &format!("{limited} -m exact x.npy x.npy | wc -c"));
        assert_eq!(run.text().trim(), (128 + 8 * 6000 * 6000).to_string());
        folder
            .shell(2, &format!("{limited} -m jl -k 9000 long.npy long.npy"))
            .says(&["would need", "smaller --k"]);
    }
}
