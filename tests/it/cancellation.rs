//! A cancelled run stops with its own kind of error, and changes no file.

use std::sync::atomic::{AtomicUsize, Ordering};

use approxmm::io::{self, Destination, Format, Outputs};
use approxmm::{Cancel, ErrorKind, Method, Options, error_bound, factorize, judge, multiply, select};

use crate::sandbox::Sandbox;
use crate::support::*;

#[test]
fn every_task_heeds_a_cancellation() {
    let ((a, b), cancel) = (pair(5, 6, 7, 1), Cancel::new());
    let options = Options::new().k(2).cancel(cancel.clone());
    assert!(multiply(&a, &b, &options).is_ok() && !cancel.is_cancelled());
    cancel.cancel();
    let errors = [
        multiply(&a, &b, &options).err(),
        factorize(&a, &b, &options).err(),
        select(&a, &b, &options).err(),
        error_bound(&a, &b, &options).err(),
        judge(&a, &b, &a.dot(&b), &options).err(),
    ];
    assert_eq!(errors.map(|error| error.map(|error| error.kind())), [Some(ErrorKind::Cancelled); 5]);
}

#[test]
fn cancelling_at_any_step_leaves_the_old_file() {
    let ((a, b), folder) = (pair(1100, 4, 1000, 2), Sandbox::new());
    for method in [Method::Auto, Method::Forward, Method::Lowrank, Method::Single, Method::Exact] {
        folder.write("c.npy", "old");
        for step in 0.. {
            let (cancel, steps) = (Cancel::new(), AtomicUsize::new(0));
            let trigger = cancel.clone();
            let options =
                Options::new().tol(1e-3).method(method).cancel(cancel.clone()).progress(move |_, _| {
                    if steps.fetch_add(1, Ordering::Relaxed) == step {
                        trigger.cancel();
                    }
                });
            let mut file = Destination::create(folder.path("c.npy")).unwrap();
            let outcome = io::multiply_into(&a, &b, &options, Outputs::new().product(&mut file, Format::Npy));
            if !cancel.is_cancelled() {
                assert!(outcome.is_ok() && step > 2, "{method} took {step} steps");
                break;
            }
            drop(file);
            assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Cancelled, "{method} at step {step}");
            assert!(folder.bytes("c.npy") == b"old" && folder.listing() == ["c.npy"]);
        }
    }
}
