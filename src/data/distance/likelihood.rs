//! Maximum-likelihood distances between proteins under an empirical rate matrix.
//!
//! The slope of a pair's log-likelihood is a sum over its sites, and a site's term depends only on its two states.
//! Each term is tabulated as a polynomial in ln t, on overlapping windows of distances t. A pair then costs one
//! addition of coefficients a site, and the root of one polynomial.

use std::array::from_fn;
use std::f64::consts::PI;
use std::sync::OnceLock;

use super::Spectrum;
use super::rate_tables::RateTable;
use crate::data::alignment::UNKNOWN;

pub(crate) const STATES: usize = 20;
/// A pair whose likelihood still rises at this many substitutions a site is saturated.
pub(crate) const SATURATED: f64 = 10.0;
/// Window k has the distances `SATURATED * exp(REACH * (z - 1 - k))` for z from -1 to 1. The last one reaches below a
/// single difference in 2^32 sites.
pub(crate) const WINDOWS: usize = 56;
/// Twice this is too wide: near saturation, distances would be wrong by 1e-4.
pub(crate) const REACH: f64 = 0.5;
/// A peak further up the first window cannot be told from saturation.
pub(crate) const LAST_FINITE: f64 = 0.9998;
/// Coefficients of a polynomial. With these, distances are within 1e-8 of the exact maximum.
const TERMS: usize = 16;
/// Newton's method leaves about the square of its last step.
const LAST_STEP: f64 = 1e-6;
/// Bisection alone would be done by then.
const MOST_STEPS: usize = 60;
/// A state's code, in five bits; the last is for an unknown one.
const CODES: usize = 32;

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Polynomial([f64; TERMS]);

/// The polynomial of each two codes.
type Window = Box<[Polynomial; CODES * CODES]>;

pub(super) struct Likelihood {
    spectrum: Spectrum<STATES>,
    gamma: Option<f64>,
    /// For each window, the expected share of differing sites below which the next window is the better guess.
    pub least_shares: Vec<f64>,
    windows: [OnceLock<Window>; WINDOWS],
}

/// A sequence that is ready to be compared with many others: each known site, and where its state's polynomials begin.
pub(super) struct Probe(Vec<(u32, u32)>);

impl Probe {
    pub const SITE_BYTES: usize = size_of::<(u32, u32)>();

    pub fn new(states: &[u8]) -> Self {
        let known = (0..).zip(states).filter(|site| *site.1 != UNKNOWN);
        Self(known.map(|(site, &state)| (site, u32::from(state) * CODES as u32)).collect())
    }
}

/// Where a likelihood peaks, seen from a window.
enum Peak {
    Below,
    At(f64),
    Above,
}

fn distance_at(window: usize, z: f64) -> f64 {
    SATURATED * (REACH * (z - 1.0 - window as f64)).exp()
}

impl Likelihood {
    pub fn new(table: &RateTable, gamma: Option<f64>) -> Self {
        let mut model = Self {
            spectrum: Spectrum::new(&table.exchanges, table.frequencies),
            gamma,
            least_shares: Vec::new(),
            windows: from_fn(|_| OnceLock::new()),
        };
        for window in 0..WINDOWS - 1 {
            let decays = model.decays(distance_at(window, -0.5));
            let same: f64 = (0..STATES).map(|a| model.chance(a, a, &decays).0).sum();
            model.least_shares.push(1.0 - same);
        }
        model
    }

    /// The distance of two sequences that differ at this `share` of the sites that both know. It is NaN if they are
    /// saturated, or if the share is because they have no such site.
    #[inline(always)]
    pub fn distance(&self, first: &Probe, second: &[u8], share: f64) -> f64 {
        if share == 0.0 || share.is_nan() {
            return share;
        }
        let mut window = self.least_shares.iter().take_while(|&&least| share < least).count();
        // A peak beyond one end of a window lies beyond the middle of the next, so the walk never turns back.
        for _ in 0..WINDOWS {
            let table = self.windows[window].get_or_init(|| self.tabulate(window));
            match peak(&slope(table, first, second)) {
                Peak::At(z) if window == 0 && z > LAST_FINITE => return f64::NAN,
                Peak::At(z) => return distance_at(window, z),
                Peak::Above if window == 0 => return f64::NAN,
                Peak::Above => window -= 1,
                Peak::Below => window = (window + 1).min(WINDOWS - 1),
            }
        }
        distance_at(window, -1.0)
    }

    /// For each window, the polynomial of each two states, where the state after the last is the unknown one.
    pub fn polynomials(&self) -> Vec<[f32; TERMS]> {
        let mut polynomials = Vec::new();
        for (window, table) in self.windows.iter().enumerate() {
            for row in table.get_or_init(|| self.tabulate(window)).chunks(CODES).take(STATES + 1) {
                polynomials.extend(row[..=STATES].iter().map(|polynomial| polynomial.0.map(|term| term as f32)));
            }
        }
        polynomials
    }

    /// For each rate, its decay at distance `t` less one, which keeps the digits of a small change, and its slope.
    fn decays(&self, t: f64) -> [(f64, f64); STATES] {
        self.spectrum.rates.map(|rate| match self.gamma {
            None => ((rate * t).exp_m1(), rate * (rate * t).exp()),
            Some(alpha) => {
                let exponent = -alpha * (-rate * t / alpha).ln_1p();
                (exponent.exp_m1(), rate * exponent.exp() / (1.0 - rate * t / alpha))
            }
        })
    }

    /// The chance of two states, and its slope.
    fn chance(&self, a: usize, b: usize, decays: &[(f64, f64); STATES]) -> (f64, f64) {
        let mut chance = if a == b { self.spectrum.frequencies[a] } else { 0.0 };
        let mut slope = 0.0;
        for k in 0..STATES {
            let coefficient = self.spectrum.vectors[a][k] * self.spectrum.vectors[b][k];
            chance += coefficient * decays[k].0;
            slope += coefficient * decays[k].1;
        }
        (chance, slope)
    }

    /// Interpolates the slope of each log-chance against ln t.
    #[cold]
    fn tabulate(&self, window: usize) -> Window {
        let nodes: [f64; TERMS] = from_fn(|k| (PI * (k as f64 + 0.5) / TERMS as f64).cos());
        let distances = nodes.map(|z| distance_at(window, z));
        let decays = distances.map(|t| self.decays(t));
        let mut table = vec![Polynomial([0.0; TERMS]); CODES * CODES];
        for a in 0..STATES {
            for b in 0..=a {
                let values = from_fn(|k| {
                    let (chance, slope) = self.chance(a, b, &decays[k]);
                    distances[k] * slope / chance
                });
                table[a * CODES + b] = interpolate(&nodes, values);
                table[b * CODES + a] = table[a * CODES + b];
            }
        }
        table.try_into().ok().expect("the table has a polynomial for each two codes")
    }
}

/// Björck and Pereyra's (1970) method: Newton's divided differences, multiplied out.
fn interpolate(nodes: &[f64; TERMS], mut values: [f64; TERMS]) -> Polynomial {
    for order in 1..TERMS {
        for k in (order..TERMS).rev() {
            values[k] = (values[k] - values[k - 1]) / (nodes[k] - nodes[k - order]);
        }
    }
    for order in (0..TERMS - 1).rev() {
        for k in order..TERMS - 1 {
            values[k] -= nodes[order] * values[k + 1];
        }
    }
    Polynomial(values)
}

/// The sum of the sites' polynomials.
#[inline(always)]
fn slope(table: &Window, first: &Probe, second: &[u8]) -> [f64; TERMS] {
    let add = |sum: &mut [f64; TERMS], (site, start): (u32, u32)| {
        let code = usize::from(second[site as usize]) % CODES;
        let Polynomial(terms) = &table[(start as usize + code) % table.len()];
        for k in 0..TERMS {
            sum[k] += terms[k];
        }
    };
    // Two sums, so that one addition need not wait for the last.
    let (mut even, mut odd) = ([0.0; TERMS], [0.0; TERMS]);
    let (couples, rest) = first.0.as_chunks();
    for &[one, other] in couples {
        add(&mut even, one);
        add(&mut odd, other);
    }
    for &last in rest {
        add(&mut even, last);
    }
    from_fn(|k| even[k] + odd[k])
}

/// Newton's method, kept inside a bracket. An end of the window is looked at only if a step leads there.
#[inline(always)]
fn peak(slope: &[f64; TERMS]) -> Peak {
    let (mut low, mut high, mut z) = (f64::NEG_INFINITY, f64::INFINITY, 0.0);
    for _ in 0..MOST_STEPS {
        let (mut value, mut derivative) = (0.0, 0.0);
        for term in slope.iter().rev() {
            derivative = derivative * z + value;
            value = value * z + term;
        }
        if value > 0.0 {
            low = z;
        } else {
            high = z;
        }
        if low >= 1.0 {
            return Peak::Above;
        }
        if high <= -1.0 {
            return Peak::Below;
        }
        let newton = z - value / derivative;
        if derivative < 0.0 && (newton - z).abs() < LAST_STEP {
            return Peak::At(newton);
        }
        let is_sound = derivative < 0.0 && low < newton && newton < high;
        z = if is_sound { newton } else { 0.5 * (low + high) };
        z = z.clamp(-1.0, 1.0);
    }
    Peak::At(z)
}
