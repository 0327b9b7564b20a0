//! A full product in f64 with one sparse operand or two, which needs no first pass and no index.

mod by_dense;
mod by_sparse;

use super::sum::{self, Verdict};
use crate::certify::Probes;
use crate::gemm::sparse_dense::COST_OF_A_PRODUCT;
use crate::gemm::sparse_sparse::{ByRows, SparseBySparse};
use crate::io::sink::Sink;
use crate::plan::{Reporting, Request, Route, Routes, Run, Step};
use crate::simd::Rates;
use crate::{ErrorKind, Result, RouteName};

/// A first pass may show a low rank. It is made if it costs at most this part of the product.
const FIRST_PASS_SHARE: f64 = 0.15;

/// Building both indexes, for each entry, in flops of the f64 microkernel.
const COST_OF_INDEXING: f64 = 1000.0;

/// Entries that the product does not touch are read too, unless they are this many times those that it does, and
/// more than this many.
const FEW_TOUCHED: f64 = 4.0;
const TRIFLE: f64 = 65536.0;

struct Sparse {
    cost: f64,
}

pub fn offer<'r>(run: &mut Run<'r>, routes: &mut Routes<'r>) -> Result<()> {
    let Request { operands, stays_sparse, .. } = run.request;
    let (a, b, shape) = (&operands.a, &operands.b, operands.shape);
    let cost = match (a.is_sparse(), b.is_sparse()) {
        _ if !run.request.is_left_to_auto() => return Ok(()),
        (true, false) => COST_OF_A_PRODUCT * a.stored_entries() * shape.p as f64,
        (false, true) => COST_OF_A_PRODUCT * b.stored_entries() * shape.m as f64,
        // Its cost shows only once the entries are counted.
        (true, true) if *stays_sparse => 0.0,
        _ => return Ok(()),
    };
    if first_pass_is_cheap(run.request, cost) {
        run.cost_with_first_pass = 0.0;
    }
    routes.push(Box::new(Sparse { cost }));
    Ok(())
}

fn first_pass_is_cheap(Request { operands, .. }: &Request, cost: f64) -> bool {
    let to_index = [&operands.a, &operands.b]
        .map(|it| if it.is_sparse() && !it.is_prepared() { it.stored_entries() } else { 0.0 });
    COST_OF_INDEXING * (to_index[0] + to_index[1]) + operands.costs.sweep(2 * Probes::USUAL_COUNT)
        <= FIRST_PASS_SHARE * cost
}

/// A report states the norms of the operands, which takes a pass over both.
fn is_reported(request: &Request) -> bool {
    request.reporting == Reporting::Always || !request.notes.is_empty()
}

/// Whether only the `touched` ones of an operand's `stored` entries need to be read.
fn may_skip(request: &Request, touched: f64, stored: f64) -> bool {
    !is_reported(request) && stored > TRIFLE + FEW_TOUCHED * touched
}

impl<'r> Route<'r> for Sparse {
    fn cost(&self, run: &Run<'r>) -> Option<f64> {
        // The exact route sums the same products, and after a first pass its bound is as good.
        run.surveyed.is_none().then_some(self.cost)
    }

    fn take(self: Box<Self>, run: &mut Run<'r>, sink: &mut dyn Sink) -> Result<Step<'r>> {
        let request = run.request;
        let verdict = if request.stays_sparse { of_two(request, sink) } else { of_one(request, sink) };
        Ok(match verdict {
            Ok(Verdict::Met(answer)) => Step::Answered(answer),
            Ok(Verdict::Missed(_)) => Step::SPENT,
            Err(error) => {
                if error.kind() == ErrorKind::Input {
                    request.operands.a.require_sound("A")?;
                    request.operands.b.require_sound("B")?;
                }
                return Err(error);
            }
        })
    }
}

fn of_one(request: &Request, sink: &mut dyn Sink) -> Result<Verdict> {
    let sides = request.sides();
    match by_dense::ByDense::new(request, &sides)? {
        Some(mut part) => sum::write(RouteName::Sparse, request, &mut [&mut part], sink),
        None => Ok(Verdict::UNBOUNDED),
    }
}

fn of_two(request: &Request, sink: &mut dyn Sink) -> Result<Verdict> {
    let Some((a, b)) = request.operands.a.sparse_view().zip(request.operands.b.sparse_view()) else {
        return Ok(Verdict::UNBOUNDED);
    };
    b.require_lines_in_order()?;
    let Some(rows) = ByRows::new([a, b])? else { return Ok(Verdict::UNBOUNDED) };
    let product = SparseBySparse::new(rows.views())?;
    let printing = request.operands.costs.print_dense();
    if first_pass_is_cheap(request, Rates::here().sparse_sparse * product.products as f64 - printing) {
        return Ok(Verdict::UNBOUNDED);
    }
    let mut side_norms = 1.0;
    for view in [a, b].iter().filter(|view| !may_skip(request, product.products as f64, view.count() as f64))
    {
        view.require_sound()?;
        side_norms *= view.norm();
    }
    if side_norms.is_finite() {
        by_sparse::write(request, &product, side_norms, sink)
    } else {
        Ok(Verdict::UNBOUNDED)
    }
}
