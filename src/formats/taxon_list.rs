//! Files that list taxa: one name a line, or PLINK's families and individuals.

use std::path::{Path, PathBuf};

use super::grid::check_names;
use super::options::ReadOptions;
use super::origin::Origin;
use super::text::{Text, trim, words};
use crate::base::Result;
use crate::base::names::first_repeat;

/// The columns of a `.fam` file.
const FAM_COLUMNS: usize = 6;

/// The names in a file: one a line, or the individuals of PLINK's `.id` or `.fam` file. Where individuals are
/// repeated, each has its family and an underscore before it.
///
/// # Errors
/// The file cannot be read, is empty, or has a name twice.
pub fn read_names(path: impl AsRef<Path>) -> Result<Vec<String>> {
    let path = path.as_ref();
    let mut text = Text::open(path, Default::default())?;
    let (mut numbers, mut lines) = (Vec::new(), Vec::new());
    // PLINK 2 may have no families.
    let mut has_families = true;
    while let Some((number, line)) = text.next_line()? {
        if line.starts_with(b"#IID") {
            has_families = false;
        } else if !line.starts_with(b"#FID") {
            numbers.push(number);
            lines.push(line);
        }
    }
    let has_plink_name = path.extension().is_some_and(|extension| extension == "id" || extension == "fam");
    let is_individual = |line: &Vec<u8>| {
        matches!(words(line).count(), 2 | FAM_COLUMNS) && (has_plink_name || trim(line).contains(&b'\t'))
    };
    let origin = &text.origin;
    let mut names: Vec<String> = lines.iter().map(|line| origin.decode(unquoted(trim(line)))).collect();
    if lines.iter().all(is_individual) {
        let ids: Vec<Vec<String>> =
            lines.iter().map(|line| words(line).take(2).map(|id| origin.decode(id)).collect()).collect();
        names = ids.iter().map(|ids| ids[usize::from(has_families)].clone()).collect();
        // In any other file, a second column with repeats is a population.
        if first_repeat(&names).is_some() {
            names = ids.iter().map(|ids| if has_plink_name { ids.join("_") } else { ids[0].clone() }).collect();
        }
    }
    check_names(origin, &names, &numbers)?;
    Ok(names)
}

fn unquoted(name: &[u8]) -> &[u8] {
    if let [b'"', inner @ .., b'"'] = name { inner } else { name }
}

/// The names for a matrix that has none.
pub(super) struct TaxonList {
    pub names: Vec<String>,
    /// The file that was found beside the matrix; nothing if the user gave the names.
    pub found: Option<PathBuf>,
}

impl TaxonList {
    /// The names that the options give, or else those in PLINK's file beside `path`.
    pub fn find(path: Option<&Path>, options: &ReadOptions) -> Result<Option<Self>> {
        if let Some(names) = &options.names {
            return Ok(Some(Self { names: names.clone(), found: None }));
        }
        let Some(path) = path else { return Ok(None) };
        // PLINK compresses the matrix, but not the names.
        let is_compressed = path
            .extension()
            .is_some_and(|extension| ["gz", "zst", "xz", "bz2"].iter().any(|known| extension == *known));
        let mut beside = if is_compressed { path.with_extension("") } else { path.to_owned() }.into_os_string();
        beside.push(".id");
        let beside = PathBuf::from(beside);
        if !beside.is_file() {
            return Ok(None);
        }
        Ok(Some(Self { names: read_names(&beside)?, found: Some(beside) }))
    }

    pub fn names_for(&self, origin: &Origin, taxa: usize) -> Result<Vec<String>> {
        let source = self.found.as_ref().map_or("--names".to_owned(), |path| path.display().to_string());
        if self.names.len() != taxa {
            let message = format!(
                "the matrix has {taxa} taxa, but {source} lists {}; they do not belong together",
                self.names.len()
            );
            return Err(origin.error(None, message));
        }
        origin.note_layout(format!("named by {source}"));
        Ok(self.names.clone())
    }
}
