//! The caller's view of a run under way: progress going out, and cancellation coming in.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::{Error, ErrorKind, Result};

/// Stops a run from another thread. Clones share one state.
///
/// The run ends at its next panel of work with an error of kind [`ErrorKind::Cancelled`].
///
/// ```
/// use approxmm::{Cancel, ErrorKind, Options};
///
/// let (a, cancel) = (ndarray::Array2::<f64>::eye(3), Cancel::new());
/// let options = Options::new().k(1).cancel(cancel.clone());
/// cancel.cancel();
/// assert_eq!(approxmm::multiply(&a, &a, &options).unwrap_err().kind(), ErrorKind::Cancelled);
/// ```
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    /// Not cancelled yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Asks every run that holds a clone of this to stop.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether [`cancel`](Self::cancel) has been called.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

type Observer = dyn Fn(&str, Option<f64>) + Send + Sync;

#[derive(Clone, Default)]
pub(crate) struct Monitor {
    pub observer: Option<Arc<Observer>>,
    pub cancel: Cancel,
}

impl Monitor {
    /// Fails if the caller has cancelled the run, or if memory has run out.
    pub fn check(&self) -> Result<()> {
        crate::threads::poll();
        crate::memory::check()?;
        match self.cancel.is_cancelled() {
            true => Err(Error::new(ErrorKind::Cancelled, "the run was cancelled")),
            false => Ok(()),
        }
    }

    /// Says what is under way, and then [checks](Self::check).
    pub fn show(&self, activity: &str, fraction: Option<f64>) -> Result<()> {
        if let Some(observer) = &self.observer {
            observer(activity, fraction);
        }
        self.check()
    }

    /// The same monitor, showing nothing.
    pub fn silent(&self) -> Self {
        Self { observer: None, cancel: self.cancel.clone() }
    }
}

impl fmt::Debug for Monitor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Monitor").field("cancel", &self.cancel).finish_non_exhaustive()
    }
}
