//! What a route is, what it works with, and what it gives.

use std::sync::OnceLock;

use super::{Equilibrated, Reporting, Request, Surveyed};
use crate::certify::{Certificate, Share, Units};
use crate::io::sink::Sink;
use crate::methods::{Candidate, Recipe};
use crate::product::Product;
use crate::{Factors, Method, Result, RouteName, Weights};

/// One way to an answer. It owns its share of the failure probability.
pub trait Route<'r> {
    /// What is left to pay, in flops of the f64 microkernel. `None` unless it is forecast to meet the budget.
    /// Forecasts only steer: a certificate decides.
    fn cost(&self, run: &Run<'r>) -> Option<f64>;

    /// A full product goes to `sink` as it is computed, marked as provisional.
    fn take(self: Box<Self>, run: &mut Run<'r>, sink: &mut dyn Sink) -> Result<Step<'r>>;

    /// Whether its want of memory ends the run, since no other route would need less.
    fn is_last_resort(&self) -> bool {
        false
    }
}

pub type Routes<'r> = Vec<Box<dyn Route<'r> + 'r>>;

#[expect(clippy::large_enum_variant, reason = "it is matched at once, and never stored")]
pub enum Step<'r> {
    Answered(Answer),
    /// These routes take its place. It may be among them, with a new forecast.
    Replaced(Routes<'r>),
    /// The first pass has been made, which opens the routes that need it.
    Surveyed,
}

impl<'r> Step<'r> {
    /// The route has nothing more to offer.
    pub const SPENT: Self = Self::Replaced(Vec::new());

    pub fn again(route: Box<dyn Route<'r> + 'r>) -> Self {
        Self::Replaced(vec![route])
    }
}

/// What the routes of one run have learnt so far.
pub struct Run<'r> {
    pub request: &'r Request<'r>,
    pub kept: &'r Kept<'r>,
    /// The failure probability that no route has taken yet.
    pub share: Share,
    /// The forecast for the routes that need a first pass, once a sample of the operands has given one.
    pub cost_with_first_pass: f64,
    /// How many times its forecast the latest bound from norms has been.
    pub bound_over_forecast: f64,
    pub surveyed: Option<Surveyed<'r>>,
    /// For the answer, whichever route gives it.
    pub notes: Vec<String>,
}

impl<'r> Run<'r> {
    /// Says how the run went, if anyone will read it.
    pub fn note(&mut self, note: impl FnOnce() -> String) {
        if self.request.reporting == Reporting::Always {
            self.notes.push(note());
        }
    }

    /// For a route that is offered after the first pass.
    pub fn surveyed(&self) -> &Surveyed<'r> {
        self.surveyed.as_ref().expect("the first pass has been made")
    }

    pub fn surveyed_mut(&mut self) -> &mut Surveyed<'r> {
        self.surveyed.as_mut().expect("the first pass has been made")
    }
}

/// What the first pass makes, which outlives the routes.
#[derive(Default)]
pub struct Kept<'r> {
    pub product: OnceLock<Product<'r>>,
    pub equilibrated: OnceLock<Equilibrated<'r>>,
}

pub struct Answer {
    pub route: RouteName,
    pub method: Option<Method>,
    pub weights: Option<Weights>,
    pub certificate: Certificate,
    pub units: Units,
    /// The approximation, unless it is a full product. That has been written already.
    pub candidate: Option<Box<Candidate>>,
    /// How the route went about its work, and how to read its error. None is a warning.
    pub notes: Vec<String>,
    /// What reading has cost, if the route knows that with no first pass.
    pub reading_note: Option<String>,
    pub landmarked: Option<Box<Landmarked>>,
}

/// Of an answer that comes from a kernel's landmarks.
pub struct Landmarked {
    pub rank: usize,
    /// The landmarks and the factors, if the answer is the kernel matrix itself.
    pub sources: Option<Vec<usize>>,
    pub factors: Option<Factors>,
}

/// A candidate with its error.
pub type Found = (Candidate, Certificate);

impl Answer {
    pub fn full(route: RouteName, method: Method, certificate: Certificate, units: Units) -> Self {
        Self {
            route,
            method: Some(method),
            weights: None,
            certificate,
            units,
            candidate: None,
            notes: Vec::new(),
            reading_note: None,
            landmarked: None,
        }
    }

    pub fn factored(
        route: RouteName,
        method: Option<Method>,
        (candidate, certificate): Found,
        product: &Product,
    ) -> Self {
        let answer = Self::full(route, Method::Exact, certificate, Units::of(product));
        Self { method, candidate: Some(candidate.into()), ..answer }
    }

    pub fn of_recipe(route: RouteName, recipe: Recipe, found: Found, product: &Product) -> Self {
        Self { weights: recipe.weights(), ..Self::factored(route, Some(recipe.method()), found, product) }
    }

    pub fn noting(mut self, note: impl Into<String>) -> Self {
        self.notes.insert(0, note.into());
        self
    }

    /// For an answer that no k was fixed for: whether only rounding separates it from the product.
    pub fn is_complete(&self) -> bool {
        match &self.candidate {
            Some(candidate) => self.method == Some(Method::Lowrank) || candidate.ceiling == 0.0,
            None => self.method == Some(Method::Exact) || self.route == RouteName::Distances,
        }
    }
}
