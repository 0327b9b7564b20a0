//! The one loop: it takes the route with the least forecast cost, until one gives an answer.

use super::{Answer, Kept, Request, Run, Step};
use crate::certify::Share;
use crate::io::sink::{Layout, Sink};
use crate::routes::{self, Stage};
use crate::{ErrorKind, Result};

pub fn answer<'r>(
    request: &'r Request<'r>,
    kept: &'r Kept<'r>,
    share: Share,
    sink: &mut dyn Sink,
) -> Result<Answer> {
    if !(request.stays_sparse && request.approach.may_be_exact()) {
        sink.check_room(Layout::dense(request.operands.shape, request.output.dtype, false))?;
    }
    let mut run = Run {
        request,
        kept,
        share,
        cost_with_first_pass: f64::MAX,
        bound_over_forecast: 1.0,
        surveyed: None,
        notes: Vec::new(),
    };
    let mut open = Vec::new();
    routes::offer(Stage::Start, &mut run, &mut open)?;
    loop {
        let costs = open.iter().enumerate().filter_map(|(place, route)| Some((place, route.cost(&run)?)));
        let (place, _) = costs.min_by(|x, y| x.1.total_cmp(&y.1)).expect("the last resort always answers");
        let route = open.remove(place);
        let is_last_resort = route.is_last_resort();
        match route.take(&mut run, sink) {
            Ok(Step::Answered(mut answer)) => {
                answer.notes.append(&mut run.notes);
                return Ok(answer);
            }
            Ok(Step::Replaced(routes)) => drop(open.splice(place..place, routes)),
            Ok(Step::Surveyed) => routes::offer(Stage::AfterFirstPass, &mut run, &mut open)?,
            Err(error) if error.kind() == ErrorKind::Memory && !is_last_resort => run.notes.push(format!(
                "auto: a quicker route was given up, so more memory would give another result: {}",
                error.marked()
            )),
            Err(error) => return Err(error),
        }
    }
}
