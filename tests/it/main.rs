//! Tests through the public library and the command line, as one binary so that it links once.

mod arrays;
mod binary_formats;
mod budgets;
mod cancellation;
mod commands;
mod compare;
mod coverage;
mod encoders;
mod hard_inputs;
mod integers;
mod large;
mod manual;
mod numerics;
mod options;
mod outputs;
mod precise;
mod rational;
mod released;
mod round_trips;
mod sandbox;
mod soundness;
mod sparse;
mod support;
mod text_formats;
mod theory;
mod wrong_certificates;
