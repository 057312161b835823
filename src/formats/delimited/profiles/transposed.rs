//! Tables with a column for each taxon and a row for each gene, locus or marker.

use std::collections::HashSet;

use super::calls::Calls;
use super::codes::{Call, call, looks_like_locus};
use super::{check_width, finish, no_call};
use crate::base::{Result, some_names};
use crate::data::{Alignment, Alphabet};
use crate::formats::delimited::sample::{heading_words, is_blank};
use crate::formats::delimited::{Dialect, SAMPLE_LINES};
use crate::formats::grid::check_names;
use crate::formats::number;
use crate::formats::options::ReadOptions;
use crate::formats::text::{Text, excerpt};

/// What stands above the loci in the files of Roary, Panaroo, PPanGGOLiN, OrthoFinder, pyMLST and their like.
const GENE_CORNERS: &str = "gene,genes,geneid,gene id,gene family,orthogroup,hog,locus,loci,locus id,unitig sequence";
/// And in tables of SNPs, as from snippy, NASP, PLINK and genotyping arrays.
const MARKER_CORNERS: &str = "pos,position,chr,chrom,chromosome,snp,snps,snp id,snpid,snp name,rs,rsid,marker,markers,\
    marker id,marker name,probeset id,locusid,variant,variant id";
/// The headings of the columns that such files have beside their taxa.
const ANNOTATIONS: &str = "ref,alt,allele,alleles,counted,cm,c m,strand,id,type,total,locus tag,product,effect,og,\
    gene tree parent clade,non unique gene name,annotation,no isolates,no sequences,avg sequences per isolate,\
    genome fragment,order within fragment,accessory fragment,accessory order with fragment,qc,min group size nuc,\
    max group size nuc,avg group size nuc";

fn is_among(heading: &[u8], phrases: &str) -> bool {
    let phrase = heading_words(heading).join(" ");
    phrases.split(',').any(|known| known == phrase)
}

#[derive(Clone, Copy, PartialEq)]
enum Cells {
    Calls,
    /// Calls, but the numbers up to 2 are doses of an allele.
    Markers,
    /// The names of a taxon's copies of a gene, if it has any.
    GeneNames,
}

pub(in crate::formats) struct Layout {
    dialect: Dialect,
    header_line: usize,
    headings: Vec<Vec<u8>>,
    /// The columns that are taxa.
    taxa: Vec<usize>,
    cells: Cells,
}

/// Returns the layout of a table whose header, or the user, says that its taxa are in columns.
pub(in crate::formats) fn layout(text: &mut Text<'_>, options: &ReadOptions) -> Result<Option<Layout>> {
    /// Lines above the header that are looked past. Arrays have long lists of settings there.
    const MOST_COMMENTS: usize = 1000;
    let is_comment = |line: &[u8]| matches!(line, [b'#', b'#' | b'%' | b' ', ..]);
    let mut comments = 0;
    while comments < MOST_COMMENTS && text.peek(comments + 1)?.get(comments).is_some_and(|line| is_comment(line)) {
        comments += 1;
    }
    let (lines, _) = text.peek_numbered(comments + 2, 0)?;
    let texts: Vec<&[u8]> = lines.iter().skip(comments).map(|line| line.1).collect();
    let splits_header = |dialect: &Dialect| texts.len() > 1 && dialect.fields(texts[0]).nth(2).is_some();
    let (header_line, dialect) = match Dialect::all(&texts).into_iter().find(splits_header) {
        Some(dialect) => (lines[comments].0, dialect.with_every_column()),
        None if options.transpose => {
            return Err(text
                .origin
                .error(None, "--transpose needs a table with its taxa in a header, and rows below it"));
        }
        None => return Ok(None),
    };
    let corner = dialect.fields(texts[0]).next().unwrap_or_default();
    if !options.transpose && !is_among(&corner, GENE_CORNERS) && !is_among(&corner, MARKER_CORNERS) {
        return Ok(None);
    }
    let lines = text.peek(comments + SAMPLE_LINES)?.split_off(comments);
    let lines = lines.into_iter().filter(|line| !is_blank(line, dialect));
    let mut rows: Vec<Vec<Vec<u8>>> = lines.map(|line| dialect.fields(line).map(Vec::from).collect()).collect();
    if rows.is_empty() {
        return Ok(None);
    }
    let mut headings = rows.remove(0);
    while headings.len() > 1 && headings.last().is_some_and(Vec::is_empty) {
        headings.pop();
    }
    // R leaves out the cell above the row names.
    if rows.iter().all(|row| row.len() == headings.len() + 1 && !row[headings.len()].is_empty()) {
        headings.insert(0, Vec::new());
    }
    let layout = Layout::new(dialect, header_line, headings, &rows);
    if options.transpose && layout.taxa.is_empty() {
        return Err(text.origin.error(header_line, "no column holds alleles, states or doses; drop --transpose"));
    }
    Ok((options.transpose || layout.is_plausible(&rows)).then_some(layout))
}

impl Layout {
    fn new(dialect: Dialect, header_line: usize, headings: Vec<Vec<u8>>, rows: &[Vec<Vec<u8>>]) -> Self {
        let holds_calls = |column: usize| {
            let filled = || rows.iter().filter_map(|row| row.get(column)).filter(|cell| !cell.is_empty());
            2 * filled().filter(|cell| call(cell).is_none()).count() <= filled().count()
        };
        let is_annotation = |column: usize| {
            [ANNOTATIONS, GENE_CORNERS, MARKER_CORNERS].iter().any(|known| is_among(&headings[column], known))
        };
        let mut taxa: Vec<usize> = (1..headings.len()).filter(|&column| !is_annotation(column)).collect();
        let is_roary = headings.get(1).is_some_and(|heading| is_among(heading, "non unique gene name"));
        let is_orthofinder =
            is_among(&headings[0], "orthogroup,hog") && !taxa.iter().all(|&column| holds_calls(column));
        let mut cells = if is_among(&headings[0], MARKER_CORNERS) { Cells::Markers } else { Cells::Calls };
        if is_roary || is_orthofinder {
            cells = Cells::GeneNames;
        } else {
            taxa.retain(|&column| holds_calls(column));
        }
        Self { dialect, header_line, headings, taxa, cells }
    }

    /// The corner may also name the header's cells, as loci or as the taxa of a matrix.
    fn is_plausible(&self, rows: &[Vec<Vec<u8>>]) -> bool {
        const LEAST_TAXA: usize = 3;
        let names: HashSet<&[u8]> = self.taxa.iter().map(|&column| &self.headings[column][..]).collect();
        let is_matrix = rows.iter().take(2).all(|row| names.contains(&row[0][..]));
        let are_rows_named = rows.iter().all(|row| number::count(&row[0]).is_none() && !looks_like_locus(&row[0]));
        let is_locus = |name: &&&[u8]| looks_like_locus(name) || (are_rows_named && self.is_position(name));
        self.taxa.len() >= LEAST_TAXA && !is_matrix && 2 * names.iter().filter(is_locus).count() < names.len()
    }

    fn is_position(&self, heading: &[u8]) -> bool {
        self.cells == Cells::Markers && self.taxa[0] == 1 && number::count(heading).is_some()
    }

    /// Returns the name of a row's locus, and its calls.
    fn row(&self, line: &[u8]) -> Result<(Vec<u8>, Vec<Call>), String> {
        let fields: Vec<_> = self.dialect.fields(line).collect();
        check_width(&fields, self.taxa[self.taxa.len() - 1] + 1, self.headings.len())?;
        let mut calls = Vec::with_capacity(self.taxa.len());
        for &column in &self.taxa {
            let field = &fields[column];
            calls.push(match self.cells {
                Cells::GeneNames => Call::Number(u64::from(!field.is_empty())),
                _ => call(field).ok_or_else(|| no_call(field, &self.headings[column], &fields[0]))?,
            });
        }
        // A chromosome names a locus only together with its position.
        let name_columns = if is_among(&self.headings[0], "chr,chrom,chromosome") { 2 } else { 1 };
        Ok((fields[..name_columns].join(&b':'), calls))
    }
}

pub(in crate::formats) fn read(text: &mut Text<'_>, layout: &Layout, options: &ReadOptions) -> Result<Alignment> {
    text.skip_to(layout.header_line + 1);
    let names: Vec<String> = layout.taxa.iter().map(|&column| text.origin.decode(&layout.headings[column])).collect();
    check_names(&text.origin, &names, &vec![layout.header_line; names.len()])?;
    let (mut calls, mut loci) = (Calls::new(), Vec::new());
    while let block = text.parse_block(|line| (!is_blank(line, layout.dialect)).then(|| layout.row(line)))?
        && !block.is_empty()
    {
        for (line, row) in block {
            let Some(row) = row else { continue };
            let (locus, row) = row.map_err(|message| text.origin.error(line, message))?;
            loci.push(locus);
            calls.add_locus(row);
        }
    }
    let origin = &text.origin;
    if loci.is_empty() {
        return Err(origin.error(layout.header_line, "the table has a header but no rows"));
    }
    let others = (1..layout.headings.len()).filter(|column| layout.taxa.binary_search(column).is_err());
    let others: Vec<String> = others.map(|column| excerpt(&layout.headings[column])).collect();
    if !others.is_empty() && layout.cells != Cells::GeneNames {
        origin.warn(&format!("the columns {} are no taxa, and were passed over", some_names(&others)));
    }
    calls.settle(origin);
    let is_open = options.format.is_none() && options.alphabet.is_none();
    let shown = match layout.cells {
        Cells::Markers if is_open && calls.could_be_doses() => Some(Alphabet::Genotypes),
        _ if is_among(&layout.headings[0], "geneid") => Some(Alphabet::Alleles),
        _ => None,
    };
    let place = format!("with its taxa in columns: {}", some_names(&names));
    finish(origin, names, calls, &loci, shown, &place, options)
}
