//! The ways out of a guess that could go either way.

use crate::api::spelling::{DECIMAL, HEADER, ROW_NAMES, Setting};

pub fn for_one_file(setting: Setting) -> String {
    format!("({}, {} for one file)", setting.for_side('a'), setting.for_side('b'))
}

fn yes_or_no(setting: Setting, if_yes: &str) -> String {
    let [yes, no] = ["yes", "no"].map(|answer| setting.set_to(answer));
    format!("say {yes} if {if_yes} or {no} if it is data {}", for_one_file(setting))
}

pub fn settle_header() -> String {
    yes_or_no(HEADER, "it names the columns")
}

pub fn settle_row_names() -> String {
    yes_or_no(ROW_NAMES, "the first column names the rows")
}

pub fn settle_decimal() -> String {
    let [point, comma] = ['.', ','].map(|mark| DECIMAL.set_to(mark));
    format!("name the decimal mark with {point} or {comma} {}", for_one_file(DECIMAL))
}
