//! A kernel matrix times a few columns, which never forms the matrix. A [sample](sample) of the rows says whether
//! tiles, near tiles alone or landmarks cost least, and in which type.

mod factors;
mod nystrom;
mod product;
mod sample;
mod tiles;

use std::sync::Arc;

use product::KernelProduct;
use sample::Sample;

use crate::Result;
use crate::io::sink::Sink;
use crate::plan::{Route, Routes, Run, Step};

/// A kernel matrix is expected to serve this many products, among which the cost of what it keeps is shared.
const EXPECTED_PRODUCTS: f64 = 3.0;

struct Look;

pub fn offer<'r>(run: &mut Run<'r>, routes: &mut Routes<'r>) -> Result<()> {
    if KernelProduct::suits(run.request) {
        routes.push(Box::new(Look));
    }
    factors::offer(run, routes)
}

impl<'r> Route<'r> for Look {
    fn cost(&self, _: &Run<'r>) -> Option<f64> {
        Some(0.0)
    }

    fn take(self: Box<Self>, run: &mut Run<'r>, _: &mut dyn Sink) -> Result<Step<'r>> {
        let mut product = KernelProduct::new(run.request)?;
        product.sample = Sample::of(&product)?;
        let product = Arc::new(product);
        let tiles = tiles::cheapest(&product);
        let nystrom = nystrom::cheaper_than(tiles.cost, &product)?;
        let mut routes: Routes = vec![Box::new(tiles)];
        routes.extend(nystrom.map(|route| Box::new(route) as Box<dyn Route>));
        Ok(Step::Replaced(routes))
    }
}
