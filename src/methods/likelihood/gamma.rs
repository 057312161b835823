//! Yang's (1994) discrete gamma distribution of rates among sites.

/// The number of classes that other programs take by default, and one that is nearly as good as the continuous
/// distribution.
pub(super) const USUAL_CLASSES: usize = 4;
pub(super) const FINE_CLASSES: usize = 16;
/// The bounds of the shape, which are also IQ-TREE's. At the upper one, rates differ by only a few percent.
pub(super) const SHAPES: [f64; 2] = [0.02, 1000.0];
/// The bounds of the share of invariable sites. With more, the other sites would be faster than any that are scored.
pub(super) const INVARIABLE: [f64; 2] = [1e-4, 0.8];

/// Gamma-distributed rates in equally likely classes, beside any sites that cannot vary.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Gamma {
    pub shape: f64,
    pub classes: usize,
    /// The share of the sites that have a rate of zero, if the model has such.
    pub invariable: Option<f64>,
}

/// One of the rates that a site may have.
#[derive(Clone, Copy, Debug)]
pub(super) struct Class {
    pub rate: f64,
    pub probability: f64,
}

impl Gamma {
    /// All sites have one rate.
    pub const EVEN: Self = Self { shape: SHAPES[1], classes: 1, invariable: None };

    /// Returns the classes from the slowest up. The mean rate is 1.
    pub fn rates(&self) -> Vec<Class> {
        let variable = 1.0 - self.invariable.unwrap_or(0.0);
        let mut classes = Vec::from_iter(self.invariable.map(|probability| Class { rate: 0.0, probability }));
        for rate in class_rates(self.shape, self.classes) {
            classes.push(Class { rate: rate / variable, probability: variable / self.classes as f64 });
        }
        classes
    }
}

/// Returns the mean rate of each of so many equally likely classes, from the slowest up. Their own mean is 1.
fn class_rates(shape: f64, classes: usize) -> Vec<f64> {
    let mut rates = Vec::with_capacity(classes);
    let mut below = 0.0;
    for class in 1..=classes {
        // The part of the mean that lies below a point is the distribution function of the next shape there.
        let mut up_to = 1.0;
        if class < classes {
            up_to = log_distribution(shape + 1.0, quantile(shape, class as f64 / classes as f64)).0.exp();
        }
        rates.push((up_to - below) * classes as f64);
        below = up_to;
    }
    rates
}

/// Returns the logarithm of the regularised lower incomplete gamma function, and its derivative by ln x.
fn log_distribution(shape: f64, x: f64) -> (f64, f64) {
    let (mut term, mut sum, mut divisor) = (1.0, 1.0, shape);
    while term > f64::EPSILON * sum {
        divisor += 1.0;
        term *= x / divisor;
        sum += term;
    }
    (sum.ln() + shape * x.ln() - x - libm::lgamma(shape + 1.0), shape / sum)
}

/// Returns the point below which a `share` of the distribution lies. On logarithmic scales the distribution function is
/// concave, so Newton's method converges from any start.
fn quantile(shape: f64, share: f64) -> f64 {
    /// It takes about six.
    const MOST_STEPS: usize = 50;
    /// The error after such a step is near its square.
    const LAST_STEP: f64 = 1e-7;
    let mut x = shape;
    for _ in 0..MOST_STEPS {
        let (log, slope) = log_distribution(shape, x);
        let step = (share.ln() - log) / slope;
        x *= step.exp();
        if step.abs() < LAST_STEP {
            break;
        }
    }
    x
}
