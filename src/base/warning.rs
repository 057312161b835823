//! What a run tells its user without stopping.

use std::fmt;

use super::error::shortened;

/// What a [`Warning`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum WarningKind {
    /// A file was read in a way that its author may not have meant.
    Reading,
    /// A setting has no effect here, or less than its name suggests.
    UnusedSetting,
    /// A setting lacks the one that it belongs to, and has no effect. The program refuses these.
    StraySetting,
    /// The settings are known to recover trees badly.
    RiskySetting,
    /// Some pairs of sequences differ too much for the model, so their distances are missing.
    Saturation,
    /// Some pairs of sequences share too few sites, so their distances are missing.
    ShortOverlap,
    /// A zero or tiny distance disagrees with the other distances of its two taxa.
    Contradiction,
    /// Distances or weights span more orders of magnitude than the arithmetic can hold.
    Precision,
    /// Missing distances, or variances of zero, were replaced by estimates.
    Estimated,
    /// The data leave some lengths or their errors open.
    Undetermined,
    /// The root was assumed, or moving it changed what a label stands for.
    Rooting,
    /// The dates show no clock, or some taxa do not keep to it.
    Clock,
    /// The work ran elsewhere than was asked for, or on a slow or foreign GPU.
    Device,
    /// The warnings of a bootstrap's replicates, summed up.
    Replicates,
    /// A replicate file has torn, repeated, missing or mixed replicates.
    ReplicateFile,
    /// An output covers only a part of the input.
    PartialOutput,
    /// The run was cancelled, and its result is what it had by then.
    Interrupted,
    /// A constraint overruled the starting tree, or decided what looks like a result.
    Constraint,
    /// An added taxon fits nowhere well, or has too few distances to be placed.
    Placement,
    /// An alignment has only variable sites, and the number of its constant ones was not given.
    VariableSites,
    /// A sequence seems to be empty, reversed, shifted or foreign.
    Suspect,
}

impl WarningKind {
    /// The kind as the run record spells it.
    pub fn word(self) -> &'static str {
        match self {
            Self::Reading => "reading",
            Self::UnusedSetting => "unused_setting",
            Self::StraySetting => "stray_setting",
            Self::RiskySetting => "risky_setting",
            Self::Saturation => "saturation",
            Self::ShortOverlap => "short_overlap",
            Self::Contradiction => "contradiction",
            Self::Precision => "precision",
            Self::Estimated => "estimated",
            Self::Undetermined => "undetermined",
            Self::Rooting => "rooting",
            Self::Clock => "clock",
            Self::Device => "device",
            Self::Replicates => "replicates",
            Self::ReplicateFile => "replicate_file",
            Self::PartialOutput => "partial_output",
            Self::Interrupted => "interrupted",
            Self::Constraint => "constraint",
            Self::Placement => "placement",
            Self::VariableSites => "variable_sites",
            Self::Suspect => "suspect",
        }
    }
}

/// Something that the user should know about a result. It displays as its message.
///
/// ```
/// let mut options = lsqtree::Options::default();
/// options.sites = Some(500);
/// let best = lsqtree::infer(&lsqtree::read_distances("examples/sarich.phy")?, &options)?;
/// assert_eq!(best.notices[0].kind, lsqtree::WarningKind::StraySetting);
/// # Ok::<(), lsqtree::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Warning {
    /// What it is about. Programs should test this, since messages are reworded.
    pub kind: WarningKind,
    /// The cause and the remedy.
    pub message: String,
}

impl Warning {
    /// A warning of the caller's own, for a [`Record`](crate::Record).
    pub fn new(kind: WarningKind, message: impl Into<String>) -> Self {
        Self { kind, message: shortened(&message.into()) }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

/// Warnings in the order of their first occurrence, each once.
#[derive(Clone, Debug, Default)]
pub(crate) struct Warnings(Vec<Warning>);

impl Warnings {
    pub fn add(&mut self, kind: WarningKind, message: impl Into<String>) {
        self.extend([Warning::new(kind, message)]);
    }

    pub fn extend(&mut self, warnings: impl IntoIterator<Item = Warning>) {
        for warning in warnings {
            if !self.0.contains(&warning) {
                self.0.push(warning);
            }
        }
    }

    pub fn into_vec(self) -> Vec<Warning> {
        self.0
    }
}

/// The texts alone, for the fields and methods that have no kinds.
pub(crate) fn messages(warnings: &[Warning]) -> Vec<String> {
    warnings.iter().map(|warning| warning.message.clone()).collect()
}

/// "1 pair", "2 pairs".
pub(crate) fn counted(count: usize, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}

/// Writes a number to so many significant digits.
pub(crate) fn digits(value: f64, count: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", count - 1).parse().unwrap_or(value);
    if rounded != 0.0 && !(1e-4..1e9).contains(&rounded.abs()) {
        format!("{rounded:e}")
    } else {
        (rounded + 0.0).to_string()
    }
}

/// Writes a number to three significant digits.
pub(crate) fn rough(value: f64) -> String {
    digits(value, 3)
}
