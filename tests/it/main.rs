//! Tests through the public library and the command line, as one binary so that it links once.

mod arrays;
mod binary_formats;
mod budgets;
mod cancellation;
mod commands;
mod compare;
mod coverage;
mod edges;
mod encoders;
mod entries;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod float_mode;
mod gram;
mod hard_inputs;
mod integers;
mod large;
mod largest;
mod manual;
mod measures;
mod neighbours;
mod numerics;
mod one_pass;
mod options;
mod outputs;
mod precise;
mod prepared;
mod rational;
mod released;
mod round_trips;
mod rows;
mod sandbox;
mod soundness;
mod sparse;
mod stacks;
mod support;
mod table_columns;
mod table_headers;
mod table_hints;
mod table_rows;
#[cfg(target_os = "linux")]
mod terminal;
mod text_formats;
mod theory;
mod thin_factors;
mod wrong_certificates;
