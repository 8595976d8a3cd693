//! Repeated measurements of one thing.

use std::time::{Duration, Instant};

use anyhow::Result;

#[derive(Clone, Default)]
pub(crate) struct Samples(Vec<f64>);

impl Samples {
    pub(crate) fn push(&mut self, value: f64) {
        self.0.push(value);
    }

    /// Adds the microseconds that each of `times` operations took.
    pub(crate) fn push_time(&mut self, all: Duration, times: u32) {
        self.push(all.as_secs_f64() * 1e6 / f64::from(times));
    }

    /// Times `work`, which is `times` operations.
    pub(crate) async fn time<T>(
        &mut self,
        times: u32,
        work: impl Future<Output = Result<T>>,
    ) -> Result<T> {
        let began = Instant::now();
        let output = work.await?;
        self.push_time(began.elapsed(), times);
        Ok(output)
    }

    pub(crate) fn in_milliseconds(self) -> Self {
        Self(self.0.into_iter().map(|micros| micros / 1e3).collect())
    }

    pub(crate) fn median(&self) -> f64 {
        self.percentile(50)
    }

    pub(crate) fn percentile(&self, percent: usize) -> f64 {
        let mut sorted = self.0.clone();
        sorted.sort_by(f64::total_cmp);
        sorted[(sorted.len() * percent).div_ceil(100).max(1) - 1]
    }
}

impl From<f64> for Samples {
    fn from(value: f64) -> Self {
        Self(vec![value])
    }
}
