//! Data that give the distance of any pair on demand, so that a job needs no matrix.

use crate::base::{Error, NameIndex, Result, Warning, Warnings};
use crate::data::alignment::{Alignment, DistanceOptions, Sequences};
use crate::data::distance::{Estimator, PackedAlignment};
use crate::data::input::Input;
use crate::data::tree::Tree;

/// Sequences, genotypes, profiles or tables of distances, from one file or several.
///
/// ```
/// use lsqtree::{DistanceOptions, Evidence, Input};
///
/// let matrix = Input::Distances(lsqtree::read_distances("examples/sarich.phy")?);
/// assert_eq!(Evidence::new(vec![matrix], &DistanceOptions::default())?.names().len(), 8);
/// # Ok::<(), lsqtree::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Evidence {
    data: Data,
    pub(crate) notices: Vec<Warning>,
}

#[derive(Clone, Debug)]
enum Data {
    Alignment(Alignment, DistanceOptions),
    Tables(Vec<String>, Vec<Table>),
}

/// A matrix or a rectangle, with each taxon's row and column in it.
#[derive(Clone, Debug)]
pub(crate) struct Table {
    input: Input,
    rows: Vec<Option<usize>>,
    columns: Vec<Option<usize>>,
}

impl Evidence {
    /// Alignments are joined into one, and get their distances by `options`. Of tables, the first that has a pair
    /// gives its distance.
    ///
    /// # Errors
    /// There is no input, one is a tree, or they are not of one kind; or alignments share a taxon or differ in length.
    pub fn new(inputs: Vec<Input>, options: &DistanceOptions) -> Result<Self> {
        let mut warnings = Warnings::default();
        let mut joined: Option<Alignment> = None;
        let mut tables = Vec::new();
        for input in inputs {
            match (input, joined.take()) {
                (Input::Tree(_), _) => {
                    return Err(Error::Data("the data must be sequences or distances, not a tree".into()));
                }
                (Input::Alignment(alignment), None) if tables.is_empty() => joined = Some(alignment),
                (Input::Alignment(alignment), Some(earlier)) => {
                    joined = Some(earlier.joined(alignment, &mut warnings)?)
                }
                (Input::Alignment(_), _) | (_, Some(_)) => {
                    return Err(Error::Data("the inputs must both be distances, or both be sequences or loci; --format table reads whole numbers as distances".into()));
                }
                (table, None) => tables.push(table),
            }
        }
        let data = match joined {
            Some(mut alignment) => {
                alignment.suit_model(options);
                Data::Alignment(alignment, options.clone())
            }
            None if tables.is_empty() => return Err(Error::Data("there are no data".into())),
            None => Data::of_tables(tables, &mut warnings),
        };
        Ok(Self { data, notices: warnings.into_vec() })
    }

    /// The taxa of all inputs.
    pub fn names(&self) -> &[String] {
        match &self.data {
            Data::Alignment(alignment, _) => alignment.names(),
            Data::Tables(names, _) => names,
        }
    }

    /// Those of its taxa that are not among `others`. Names match as in [`Distances::find`](crate::Distances::find).
    fn absent_from<S: AsRef<str>>(&self, others: &[S]) -> Vec<&str> {
        let (shared, _) = NameIndex::new(self.names()).find_each(others);
        let rest = self.names().iter().enumerate().filter(|(taxon, _)| shared.binary_search(taxon).is_err());
        rest.map(|(_, name)| name.as_str()).collect()
    }

    /// The taxa that a tree will have once the others are [added](crate::add) to it.
    pub fn taxa_with(&self, tree: &Tree) -> Vec<String> {
        let old = tree.taxa();
        let new = self.absent_from(&old);
        old.into_iter().chain(new).map(str::to_owned).collect()
    }

    /// Those of `others` that are not among its taxa.
    pub fn lacks<'o, S: AsRef<str>>(&self, others: &'o [S]) -> Vec<&'o str> {
        NameIndex::new(self.names()).find_each(others).1
    }

    /// All the sequences or loci, unless the data are distances.
    pub fn alignment(&self) -> Option<&Alignment> {
        if let Data::Alignment(alignment, _) = &self.data { Some(alignment) } else { None }
    }

    /// Returns the warnings of bad sequences that a job on these data will give.
    #[cfg(feature = "commands")]
    pub(crate) fn suspect_warnings(&self) -> Result<Vec<Warning>> {
        let Data::Alignment(alignment, options) = &self.data else { return Ok(Vec::new()) };
        Ok(crate::data::alignment::suspects::warnings(&Estimator::new(alignment, options)?.suspects()))
    }

    pub(crate) fn with_source<R>(&self, work: impl FnOnce(&DistanceSource<'_>) -> Result<R>) -> Result<R> {
        match &self.data {
            Data::Alignment(alignment, options) => {
                let estimator = Estimator::new(alignment, options)?;
                work(&DistanceSource::Sites(&estimator, PackedAlignment::new(&estimator, &estimator.sites)))
            }
            Data::Tables(names, tables) => work(&DistanceSource::Tables(names, tables)),
        }
    }
}

impl Data {
    fn of_tables(inputs: Vec<Input>, warnings: &mut Warnings) -> Self {
        let mut names: Vec<String> = Vec::new();
        for input in &inputs {
            let own = input.names();
            let (_, fresh) = NameIndex::new(&names).find_each(&own);
            names.extend(fresh.into_iter().map(str::to_owned));
        }
        let index = NameIndex::new(&names);
        let places = |listed: &[String]| {
            let mut places = vec![None; names.len()];
            for (place, taxon) in index.find_all(listed).into_iter().enumerate() {
                if let Some(taxon) = taxon {
                    places[taxon] = Some(place);
                }
            }
            places
        };
        let mut tables = Vec::new();
        for input in inputs {
            let [rows, columns] = match &input {
                Input::Rectangle(table) => [table.rows(), table.columns()].map(places),
                Input::Distances(matrix) => {
                    warnings.extend(matrix.notices().iter().cloned());
                    [matrix.names(); 2].map(places)
                }
                _ => unreachable!("only tables come here"),
            };
            tables.push(Table { input, rows, columns });
        }
        Self::Tables(names, tables)
    }
}

impl Table {
    fn cell(&self, first: usize, second: usize) -> Option<f64> {
        let (row, column) = (self.rows[first]?, self.columns[second]?);
        match &self.input {
            Input::Distances(matrix) => matrix.get(row, column),
            Input::Rectangle(table) => Some(table.get(row, column)).filter(|distance| !distance.is_nan()),
            _ => None,
        }
    }
}

/// Evidence in the form that gives the distance of any pair at once.
pub(crate) enum DistanceSource<'a> {
    Sites(&'a Estimator<'a>, PackedAlignment<'a>),
    Tables(&'a [String], &'a [Table]),
}

impl DistanceSource<'_> {
    pub fn names(&self) -> &[String] {
        match self {
            Self::Sites(estimator, _) => estimator.alignment.names(),
            Self::Tables(names, _) => names,
        }
    }

    /// The distances from a taxon to some others, with NaN for a missing one.
    pub fn row(&self, taxon: usize, others: &[usize]) -> Vec<f64> {
        match self {
            Self::Sites(_, packed) => packed.row(taxon, others),
            Self::Tables(_, tables) => {
                let distance = |&other: &usize| {
                    tables.iter().find_map(|table| table.cell(taxon, other).or_else(|| table.cell(other, taxon)))
                };
                others.iter().map(|other| distance(other).unwrap_or(f64::NAN)).collect()
            }
        }
    }

    /// Whether a taxon has a distance to any of the `others`. It usually has one to the first.
    pub fn has_distance(&self, taxon: usize, others: &[usize]) -> bool {
        const AT_ONCE: usize = 16;
        let (first, rest) = others.split_at(others.len().min(AT_ONCE));
        [first, rest].iter().any(|some| self.row(taxon, some).iter().any(|distance| !distance.is_nan()))
    }

    /// Returns a number for each taxon, which two share only if they have the same sequences or loci.
    pub fn identities(&self) -> Vec<u128> {
        match self {
            Self::Sites(_, packed) => packed.identities(),
            Self::Tables(names, _) => (0..names.len() as u128).collect(),
        }
    }

    /// Returns about the distance that one difference makes between sequences.
    pub fn one_change(&self) -> f64 {
        if let Self::Sites(estimator, _) = self { 1.0 / estimator.all_sites(&estimator.sites) as f64 } else { 0.0 }
    }

    pub fn has_sequences(&self) -> bool {
        matches!(self, Self::Sites(estimator, _) if estimator.alignment.has_sequences())
    }

    /// The DNA or protein that it measures, if it does.
    pub fn sequences(&self) -> Option<Sequences> {
        if let Self::Sites(estimator, _) = self { estimator.sequences(&estimator.sites) } else { None }
    }

    /// Whether a sequence has fewer sites than a distance should rest on.
    pub fn is_scant(&self, taxon: usize) -> bool {
        matches!(self, Self::Sites(estimator, _) if estimator.overlaps.known(taxon) < estimator.overlaps.least)
    }

    /// Whether a taxon is a fragment, all but a little of which the other taxon covers.
    pub fn is_covered_fragment(&self, taxon: usize, other: usize) -> bool {
        const NEARLY_ALL: f64 = 0.9;
        let Self::Sites(Estimator { overlaps, .. }, _) = self else { return false };
        let (own, shared) = (overlaps.known(taxon) as f64, overlaps.shared(taxon, other) as f64);
        own < NEARLY_ALL * overlaps.known(other) as f64 && shared >= NEARLY_ALL * own
    }

    /// The share of the sites that a taxon knows.
    pub fn completeness(&self, taxon: usize) -> f64 {
        match self {
            Self::Sites(estimator, _) => estimator.overlaps.known(taxon) as f64 / estimator.sites.len() as f64,
            Self::Tables(..) => 1.0,
        }
    }
}
