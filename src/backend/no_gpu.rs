//! Stands in for the GPU back end when the `gpu` feature is off. No value of these types can exist.

use std::convert::Infallible;
use std::sync::Arc;

use super::Backend;
use crate::distance::counts::{Counts, Planes};
use crate::error::{Error, Result};
use crate::hardware::{Adapter, Device, Precision, Survey, Traffic};
use crate::matrix::Problem;
use crate::tree::Topology;
use crate::warning::Warnings;

pub(crate) struct Gpu {
    pub adapter: Adapter,
    never: Infallible,
}

pub(crate) enum Hub {}

pub(crate) enum Seat {}

pub(crate) fn survey() -> Survey {
    Survey::new(Vec::new())
}

pub(crate) fn open(device: &Device, _most: usize, notices: &mut Warnings) -> Result<Vec<Arc<Gpu>>> {
    survey().select(device, notices).map(|_| Vec::new()).map_err(Error::Device)
}

impl Gpu {
    pub fn traffic(&self) -> Traffic {
        match self.never {}
    }

    pub fn time_kernels(&self, _work: impl FnOnce()) -> Vec<(String, f64)> {
        match self.never {}
    }

    pub fn bandwidth(&self) -> f64 {
        match self.never {}
    }
}

impl Hub {
    pub fn seats(
        gpu: &Arc<Gpu>,
        _taxa: usize,
        _count: usize,
        _precision: Precision,
        _planes: Option<&Planes>,
    ) -> Result<Vec<Seat>> {
        match gpu.never {}
    }
}

impl Seat {
    pub fn gpu(&self) -> &Gpu {
        match *self {}
    }

    pub fn count_pairs(&self, _drawn: &[u32]) -> Result<Option<Vec<Counts>>> {
        match *self {}
    }

    pub fn backend(&self, _problem: &Problem<'_>, _start: &Topology) -> Result<Box<dyn Backend + '_>> {
        match *self {}
    }
}
