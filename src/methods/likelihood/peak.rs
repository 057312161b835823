//! One step toward the maximum of a function of a positive parameter.

/// The best value of a parameter so far, and the function there.
#[derive(Clone, Copy)]
pub(super) struct Peak {
    pub place: f64,
    pub height: f64,
}

impl Peak {
    /// Probes a `factor` to either side, and then the top of the parabola through the three, on a logarithmic scale.
    pub fn approach(self, factor: f64, [least, most]: [f64; 2], mut function: impl FnMut(f64) -> f64) -> Self {
        /// A parabola is trusted for so many probes' widths.
        const REACH: f64 = 2.0;
        let mut best = self;
        let mut probe = |widths: f64| {
            let place = (self.place * factor.powf(widths)).clamp(least, most);
            let height = function(place);
            if height > best.height {
                best = Self { place, height };
            }
            height
        };
        let (below, above) = (probe(-1.0), probe(1.0));
        let (slope, bend) = (0.5 * (above - below), above + below - 2.0 * self.height);
        let widths = if bend < 0.0 { -slope / bend } else { REACH.copysign(slope) };
        probe(widths.clamp(-REACH, REACH));
        best
    }
}
