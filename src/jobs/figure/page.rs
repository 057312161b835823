//! What the report's script needs to draw a tree as a [`Figure`](super::Figure) would.

use serde_json::{Value, json};

use super::colours::Colouring;
use super::labels;
use super::scene::{Scale, Scene};
use crate::base::Warnings;
use crate::data::Tree;
use crate::formats::metadata::Metadata;

pub fn data(tree: &Tree, metadata: Option<&Metadata>) -> Value {
    let mut warnings = Warnings::default();
    let scene = Scene::new(tree, true, labels::texts(tree, tree, None), None, &mut warnings);
    let mut lengths = vec![0.0];
    lengths.extend(tree.branches().map(|(node, parent)| scene.depths[node] - scene.depths[parent]));
    let (scale, root_date) = match scene.scale {
        Scale::Levels => ("levels", None),
        Scale::Lengths => ("lengths", None),
        Scale::Years { root_date } => ("years", Some(root_date)),
    };
    let colourings = metadata.map_or_else(Vec::new, |metadata| Colouring::of_each_column(metadata, tree));
    let entry = |Colouring { heading, cells, fills, legend, .. }: &Colouring| {
        let width = labels::legend_width(heading, legend);
        json!({ "heading": heading, "cells": cells, "fills": fills, "legend": legend, "legendWidth": width })
    };
    json!({
        "lengths": lengths.iter().map(|&length| crate::base::digits::rounded(length, 8)).collect::<Vec<_>>(),
        "scale": scale,
        "rootDate": root_date,
        "texts": scene.texts,
        "widths": (0..lengths.len()).map(|node| super::svg::px(scene.text_width(node))).collect::<Vec<_>>(),
        "colourings": colourings.iter().map(entry).collect::<Vec<_>>(),
        "likeliestColouring": Colouring::likeliest(&colourings),
        "notes": warnings.into_vec().iter().map(ToString::to_string).collect::<Vec<_>>(),
    })
}
