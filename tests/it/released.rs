//! Files written by release 0.1.0 still open, and mean what they did. See `fixtures/released/make.sh`.

use std::fs;

use approxmm::io::{self, ReadOptions};
use approxmm::{Options, Selection, multiply};
use serde_json::Value;

use crate::sandbox::{Sandbox, in_project};
use crate::support::*;

fn fixture(name: &str) -> Array {
    io::read(in_project("fixtures").join(name), &ReadOptions::new()).unwrap().to_array().unwrap()
}

fn released(name: &str) -> Vec<u8> {
    fs::read(in_project("fixtures/released").join(name)).unwrap()
}

fn released_report() -> Value {
    serde_json::from_slice(&released("report.json")).unwrap()
}

fn released_product() -> Array {
    fixture("released/factors.npz:left").dot(&fixture("released/factors.npz:right"))
}

/// Asserts that `new` has every field of `old` with its value, up to rounding.
fn assert_keeps(new: &Value, old: &Value, field: &str) {
    match old {
        Value::Object(fields) => {
            fields.iter().filter(|(name, _)| *name != "seconds").for_each(|(name, old)| {
                assert_keeps(new.get(name).unwrap_or_else(|| panic!("{name} is gone")), old, name);
            })
        }
        Value::Number(number) if number.is_f64() => {
            let (new, old) = (new.as_f64().unwrap(), number.as_f64().unwrap());
            assert!((new - old).abs() <= 1e-9 * old.abs(), "{field} was {old} and is {new}");
        }
        _ => assert_eq!(new, old, "{field}"),
    }
}

#[test]
fn released_factors_have_the_error_that_their_report_gave() {
    let truth = relative_error(&released_product(), &fixture("a.npy").dot(&fixture("b.npy")));
    assert_keeps(&truth.into(), &released_report()["error"]["relative"], "relative");
}

#[test]
fn a_released_selection_or_report_gives_the_released_product() {
    for name in ["selection.json", "report.json"] {
        let options = Options::new().selection(Selection::from_json(&released(name)).unwrap());
        let (c, report) = multiply(&fixture("a.npy"), &fixture("b.npy"), &options).unwrap();
        assert_eq!(report.indices, Some(vec![21, 20, 29, 8, 39, 14, 11, 35]));
        assert!(relative_error(&c, &released_product()) < 1e-14, "{name}");
    }
}

#[test]
fn the_released_command_gives_every_field_of_the_released_report() {
    let folder = Sandbox::with_fixtures(".");
    folder.write("selection.json", released("selection.json"));
    let run = folder.run(0, "multiply --selection selection.json --tol 0.1 a.npy b.npy --factors f.npz");
    assert_keeps(&run.json(), &released_report(), "the report");
    let product = folder.load("f.npz:left").dot(&folder.load("f.npz:right"));
    assert!(relative_error(&product, &released_product()) < 1e-14);
}
