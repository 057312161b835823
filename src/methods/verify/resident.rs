//! Checks what a device does before a search: distances, weights, and the rounds of its start.

use super::{MARGIN, Verified, compare};
use crate::base::Result;
use crate::compute::backend::{Cluster, Clusters, Partner};
use crate::compute::cpu::clusters::CpuClusters;
use crate::compute::{Backend, Resident};
use crate::data::tree::halvings::balanced_weights;
use crate::data::{Problem, Topology, Triangle};

/// The relative error of a distance in single precision, and its absolute error near zero.
const DISTANCE_ERROR: f64 = 1e-4;
const LEAST_ERROR: f64 = 1e-6;
/// Beyond this, a distance is so near saturation that single precision gets only its order of magnitude.
const NEARLY_SATURATED: f64 = 3.0;

/// `are_substitutions` tells that the distances can be saturated.
pub(crate) fn verify_distances(found: &Triangle, expected: &Triangle, are_substitutions: bool) -> Result<()> {
    for (&found, &expected) in found.values().iter().zip(expected.values()) {
        let is_far = |distance: f64| distance.is_nan() || distance > NEARLY_SATURATED;
        if !(are_substitutions && is_far(found) && is_far(expected)) {
            compare("a distance", found, expected, DISTANCE_ERROR * expected + LEAST_ERROR)?;
        }
    }
    Ok(())
}

pub(crate) struct VerifiedResident<'a> {
    pub inner: &'a dyn Resident,
    pub problem: &'a Problem<'a>,
    /// The relative error of the device's numbers.
    pub error: f64,
}

impl Resident for VerifiedResident<'_> {
    fn taxa(&self) -> usize {
        self.inner.taxa()
    }

    fn backend(&self, order: &Topology, balanced: Option<&[bool]>) -> Result<Box<dyn Backend + '_>> {
        let problem = match balanced {
            Some(fixed) => balanced_weights(self.problem, order, fixed),
            None => self.problem.borrowed(),
        };
        Ok(Box::new(Verified { inner: self.inner.backend(order, balanced)?, problem, error: self.error }))
    }

    fn clusters(&self) -> Result<Box<dyn Clusters + '_>> {
        let twin = CpuClusters::new(self.problem);
        Ok(Box::new(VerifiedClusters { inner: self.inner.clusters()?, twin, tolerance: MARGIN * self.error }))
    }
}

struct VerifiedClusters<'a> {
    inner: Box<dyn Clusters + 'a>,
    twin: CpuClusters,
    /// Of a scaled distance.
    tolerance: f64,
}

impl Clusters for VerifiedClusters<'_> {
    fn regroup(&mut self, clusters: &[Cluster]) -> Result<Vec<Partner>> {
        let (found, expected) = (self.inner.regroup(clusters)?, self.twin.regroup(clusters)?);
        for (own, (partner, best)) in found.iter().zip(&expected).enumerate() {
            compare("a cluster's mean distance", partner.spread, best.spread, self.tolerance)?;
            // Ties may break either way.
            let [distance, best_distance] = [partner, best].map(|partner| match partner.cluster {
                Some(other) if other != own => (self.twin.distances.get(own, other), expected[other].spread),
                _ => (f64::NAN, 0.0),
            });
            compare("the distance to a cluster's partner", partner.distance, distance.0, self.tolerance)?;
            let [value, best_value] = [distance, best_distance].map(|(distance, spread)| distance - spread);
            compare("the criterion of a cluster's partner", value, best_value, self.tolerance)?;
        }
        Ok(found)
    }

    fn distances(&mut self, clusters: &[Cluster]) -> Result<Triangle> {
        let found = self.inner.distances(clusters)?;
        for (&found, &expected) in found.values().iter().zip(self.twin.distances.values()) {
            compare("a distance between clusters", found, expected, self.tolerance)?;
        }
        Ok(found)
    }
}
