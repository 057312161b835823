//! What the page plots, in a size that does not grow with the number of pairs.

use serde_json::{Value, json};

use super::{Report, Residual};

/// Up to this many pairs are plotted one by one; more are counted in a grid.
const MAX_POINTS: usize = 2000;
const SCATTER_BINS: usize = 80;
const HEAT_BINS: usize = 200;
/// Rows of the tables of what fits worst.
const WORST: usize = 10;

/// Four significant digits are enough to plot.
pub(super) fn short(value: f64) -> f64 {
    format!("{value:.3e}").parse().unwrap_or(value)
}

impl Report<'_> {
    pub(super) fn scatter(&self) -> Value {
        let (mut top, mut known) = (0.0f64, 0);
        self.residuals().for_each(|pair| {
            if pair.weight > 0.0 {
                (top, known) = (top.max(pair.observed).max(pair.fitted), known + 1);
            }
        });
        let top = if top > 0.0 { top } else { 1.0 };
        let (mut points, mut counts) =
            (Vec::new(), vec![0u64; if known > MAX_POINTS { SCATTER_BINS * SCATTER_BINS } else { 0 }]);
        let bin = |value: f64| ((value / top * SCATTER_BINS as f64) as usize).min(SCATTER_BINS - 1);
        self.residuals().for_each(|pair| match counts.get_mut(bin(pair.observed) * SCATTER_BINS + bin(pair.fitted)) {
            _ if pair.weight == 0.0 => {}
            Some(count) => *count += 1,
            None => points.push(json!([short(pair.fitted), short(pair.observed), pair.taxa[0], pair.taxa[1]])),
        });
        json!({ "top": top, "points": points, "bins": SCATTER_BINS, "counts": counts })
    }

    /// The mean misfit of blocks of pairs, with the taxa in the tree's order; null where none is known.
    pub(super) fn heat_map(&self) -> Value {
        let (taxa, bins) = (self.drawn_taxa.len(), self.drawn_taxa.len().min(HEAT_BINS));
        let mut bin_of = vec![0; taxa];
        self.drawn_taxa.iter().enumerate().for_each(|(place, &taxon)| bin_of[taxon] = place * bins / taxa);
        let mut cells = vec![(0.0, 0.0); bins * bins];
        self.residuals().for_each(|pair| {
            let [a, b] = pair.taxa.map(|taxon| bin_of[taxon]);
            let (sum, count) = &mut cells[a.max(b) * bins + a.min(b)];
            (*sum, *count) = (*sum + pair.misfit(), *count + f64::from(pair.weight > 0.0));
        });
        let row = |a: usize| {
            cells[a * bins..][..=a]
                .iter()
                .map(|&(sum, count)| (count > 0.0).then(|| short(sum / count)))
                .collect::<Vec<_>>()
        };
        json!((0..bins).map(row).collect::<Vec<_>>())
    }

    /// The taxa and the pairs with the largest shares of the weighted sum of squares.
    pub(super) fn worst(&self) -> Value {
        let mut by_taxon = vec![0.0; self.drawn_taxa.len()];
        let mut pairs: Vec<(f64, Residual)> = Vec::with_capacity(WORST + 1);
        self.residuals().for_each(|pair| {
            let square = pair.misfit().powi(2);
            pair.taxa.iter().for_each(|&taxon| by_taxon[taxon] += square / 2.0);
            if square > pairs.get(WORST - 1).map_or(0.0, |least| least.0) {
                pairs.insert(pairs.partition_point(|other| other.0 >= square), (square, pair));
                pairs.truncate(WORST);
            }
        });
        let total = by_taxon.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let mut taxa: Vec<(usize, f64)> =
            by_taxon.into_iter().map(|square| square / total).enumerate().filter(|taxon| taxon.1 > 0.0).collect();
        taxa.sort_by(|a, b| b.1.total_cmp(&a.1));
        taxa.truncate(WORST);
        let pair = |(square, pair): &(f64, Residual)| {
            json!([pair.taxa[0], pair.taxa[1], short(pair.observed), short(pair.fitted), square / total])
        };
        json!({ "taxa": taxa, "pairs": pairs.iter().map(pair).collect::<Vec<_>>() })
    }
}
