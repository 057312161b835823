//! Recognises a table with taxa in columns, and tells those from its other columns.

use std::collections::HashSet;

use super::cells::{Cells, is_diploid};
use crate::base::Result;
use crate::formats::delimited::profiles::codes::{call, looks_like_locus};
use crate::formats::delimited::sample::{heading_words, is_blank};
use crate::formats::delimited::{Dialect, SAMPLE_LINES};
use crate::formats::number;
use crate::formats::options::ReadOptions;
use crate::formats::text::Text;

/// What stands above the loci in the files of Roary, Panaroo, PPanGGOLiN, pyMLST and their like.
const LOCUS_CORNERS: &str = "gene,genes,geneid,gene id,gene family,locus,loci,locus id,unitig sequence";
/// In those of OrthoFinder and PIRATE.
const FAMILY_CORNERS: &str = "orthogroup,hog,allele name";
/// And in tables of SNPs, as from snippy, NASP, PLINK, HapMap and genotyping arrays.
const MARKER_CORNERS: &str = "pos,position,chr,chrom,chromosome,snp,snps,snp id,snpid,snp name,rs,rsid,marker,markers,\
    marker id,marker name,probeset id,locusid,variant,variant id";
/// The headings of the columns that such files have beside their taxa.
const ANNOTATIONS: &str = "ref,alt,allele,alleles,counted,cm,c m,lg,bp,maf,strand,id,type,total,locus tag,product,effect,\
    allele1,allele2,allele 1,allele 2,allele a,allele b,major,minor,major allele,minor allele,ref allele,alt allele,\
    reference allele,alternate allele,alternative allele,ref base,alt base,qual,filter,info,af,freq,frequency,\
    start,end,stop,length,sequence length,genome position,\
    description,note,notes,remarks,comment,comments,og,gene tree parent clade,\
    assembly,center,protlsid,assaylsid,panel,panellsid,qccode,\
    non unique gene name,annotation,no isolates,no sequences,avg sequences per isolate,genome fragment,\
    order within fragment,accessory fragment,accessory order with fragment,qc,min group size nuc,max group size nuc,\
    avg group size nuc,\
    consensus gene name,consensus product,threshold,alleles at maximum threshold,number genomes,average dose,min dose,\
    max dose,genomes containing fissions,genomes containing duplications,number fission loci,number duplicated loci,\
    no loci,products,gene names,min length bp,max length bp,average length bp,cluster,cluster order,synteny cluster,\
    synteny cluster order";
const CORNERS: [&str; 3] = [LOCUS_CORNERS, FAMILY_CORNERS, MARKER_CORNERS];

/// The cells of a line.
type Row = Vec<Vec<u8>>;

pub(super) fn is_among(heading: &[u8], phrases: &str) -> bool {
    let phrase = heading_words(heading).join(" ");
    phrases.split(',').any(|known| known == phrase)
}

fn is_corner(heading: &[u8]) -> bool {
    CORNERS.iter().any(|known| is_among(without_number(heading), known))
}

/// Returns a heading without the number that bcftools puts before it, as in `[2]POS`.
fn without_number(heading: &[u8]) -> &[u8] {
    let start = heading.strip_prefix(b"#").unwrap_or(heading).trim_ascii_start();
    match (start, start.iter().position(|&byte| byte == b']')) {
        ([b'[', ..], Some(end)) if number::count(&start[1..end]).is_some() => &start[end + 1..],
        _ => heading,
    }
}

/// Returns the taxon of a column of genotypes, as GATK and bcftools head those beside a taxon's other fields.
fn taxon_of_genotypes(heading: &[u8]) -> Option<&[u8]> {
    heading.strip_suffix(b".GT").or(heading.strip_suffix(b":GT"))
}

/// Whether R or pandas has put the numbers of the rows before the corner of a header and the first of its `lines`.
fn has_row_numbers(dialect: Dialect, lines: &[&[u8]]) -> bool {
    let cell = |line: usize, column: usize| dialect.fields(lines.get(line)?).nth(column);
    cell(0, 0).is_some_and(|cell| cell.is_empty())
        && cell(0, 1).is_some_and(|cell| is_corner(&cell))
        && cell(1, 0).is_some_and(|cell| matches!(*cell, [b'0' | b'1']))
        && cell(1, 1).is_some_and(|cell| call(&cell).is_none())
}

pub(in crate::formats) struct Layout {
    pub(super) dialect: Dialect,
    pub(super) header_line: usize,
    pub(super) has_row_numbers: bool,
    /// Of the columns after any such numbers.
    pub(super) headings: Row,
    /// The columns that are taxa.
    pub(super) taxa: Vec<usize>,
    pub(super) cells: Cells,
    /// The column of the reference, if a dot stands for its base.
    pub(super) reference_for_dots: Option<usize>,
}

/// Returns the place of the header among some lines, and its dialect. Titles may stand above it, but no row of calls.
fn find_header(lines: &[&[u8]], is_asked: bool) -> Option<(usize, Dialect)> {
    /// A title has fewer cells, and a header has a corner and two taxa.
    const LEAST_CELLS: usize = 3;
    let dialects: Vec<Dialect> = Dialect::all(lines).into_iter().map(Dialect::with_every_column).collect();
    let splits = |dialect: &&Dialect, line: &[u8]| dialect.fields(line).nth(LEAST_CELLS - 1).is_some();
    let &dialect = dialects.iter().find(|dialect| lines.iter().rev().take(2).any(|line| splits(dialect, line)))?;
    let mut first_wide = None;
    for (place, line) in lines.iter().enumerate() {
        let cells: Vec<_> = dialect.fields(line).filter(|cell| !cell.is_empty()).take(2 * LEAST_CELLS).collect();
        if cells.len() < LEAST_CELLS {
            continue;
        }
        if is_corner(&dialect.fields(line).next()?) || has_row_numbers(dialect, &lines[place..]) {
            return Some((place, dialect));
        }
        first_wide.get_or_insert((place, dialect));
        if cells[1..].iter().all(|cell| call(cell).is_some()) {
            break;
        }
    }
    if is_asked { first_wide } else { None }
}

/// Returns the layout of a table whose header, or the user, says that its taxa are in columns.
pub(in crate::formats) fn layout(text: &mut Text<'_>, options: &ReadOptions) -> Result<Option<Layout>> {
    /// Arrays have long lists of settings above the header.
    const MOST_COMMENTS: usize = 1000;
    const MOST_TITLES: usize = 4;
    let is_comment = |line: &[u8]| matches!(line, [b'#', b'#' | b'%' | b' ', ..]) && !line.starts_with(b"# [1]");
    let mut comments = 0;
    while comments < MOST_COMMENTS && text.peek(comments + 1)?.get(comments).is_some_and(|line| is_comment(line)) {
        comments += 1;
    }
    let first_lines = text.peek(comments + MOST_TITLES + 1)?.split_off(comments);
    let Some((titles, dialect)) = find_header(&first_lines, options.transpose) else {
        if options.transpose {
            return Err(text
                .origin
                .error(None, "--transpose needs a table with its taxa in a header, and rows below it"));
        }
        return Ok(None);
    };
    let lines = text.peek_numbered(comments + titles + SAMPLE_LINES, 0)?.0.split_off(comments + titles);
    let has_row_numbers = has_row_numbers(dialect, &lines.iter().take(2).map(|line| line.1).collect::<Vec<_>>());
    let split =
        |line: &[u8]| -> Row { dialect.fields(line).skip(usize::from(has_row_numbers)).map(Vec::from).collect() };
    let header_line = lines[0].0;
    let mut headings: Row = split(lines[0].1).iter().map(|heading| without_number(heading).to_vec()).collect();
    let rows: Vec<Row> =
        lines[1..].iter().filter(|line| !is_blank(line.1, dialect)).map(|line| split(line.1)).collect();
    while headings.last().is_some_and(Vec::is_empty) {
        headings.pop();
    }
    // R leaves out the cell above the row names.
    if rows.iter().all(|row| row.len() == headings.len() + 1 && !row[headings.len()].is_empty()) {
        headings.insert(0, Vec::new());
    }
    let layout = Layout { has_row_numbers, ..Layout::new(dialect, header_line, headings, &rows) };
    if options.transpose && layout.taxa.is_empty() {
        let message = "no column holds alleles, states, doses or genotypes; if the cells name genes, write 'Orthogroup' \
                       in the first cell of the header";
        return Err(text.origin.error(header_line, message));
    }
    Ok((options.transpose || layout.is_plausible(&rows)).then_some(layout))
}

impl Layout {
    fn new(dialect: Dialect, header_line: usize, mut headings: Row, rows: &[Row]) -> Self {
        let filled = |column: usize| rows.iter().filter_map(move |row| row.get(column)).filter(|cell| !cell.is_empty());
        let mostly = |column: usize, test: &dyn Fn(&[u8]) -> bool| {
            2 * filled(column).filter(|cell| test(cell)).count() >= filled(column).count()
        };
        let is_annotation = |column: usize| is_corner(&headings[column]) || is_among(&headings[column], ANNOTATIONS);
        let mut taxa: Vec<usize> = (1..headings.len()).filter(|&column| !is_annotation(column)).collect();
        if taxa.iter().any(|&column| taxon_of_genotypes(&headings[column]).is_some()) {
            taxa.retain(|&column| taxon_of_genotypes(&headings[column]).is_some());
        }
        // PLINK calls the two alleles A1 and A2, but so could the wells of a plate be called.
        let is_plate = headings.iter().any(|heading| is_among(heading, "a3,b1"));
        if is_among(&headings[0], MARKER_CORNERS) && !is_plate {
            taxa.retain(|&column| !is_among(&headings[column], "a1,a2"));
        }
        let is_roary = headings.get(1).is_some_and(|heading| is_among(heading, "non unique gene name"));
        let has_genotypes = taxa.iter().any(|&column| filled(column).any(|cell| is_diploid(cell)))
            && 2 * taxa.iter().filter(|&&column| mostly(column, &|cell| Cells::Genotypes.allow(cell))).count()
                > taxa.len();
        let cells = if is_roary || is_among(&headings[0], FAMILY_CORNERS) {
            Cells::Genes
        } else if has_genotypes {
            Cells::Genotypes
        } else if is_among(&headings[0], MARKER_CORNERS) {
            Cells::Markers
        } else {
            Cells::Calls
        };
        taxa.retain(|&column| mostly(column, &|cell| cells.allow(cell)));
        // Beside doses, a column of bases tells which alleles they are of.
        let is_lettered = |column: &usize| !mostly(*column, &|cell| !matches!(cell, [b'A' | b'C' | b'G' | b'T']));
        if cells == Cells::Markers && 2 * taxa.iter().copied().filter(is_lettered).count() < taxa.len() {
            taxa.retain(|column| !is_lettered(column));
        }
        for &column in &taxa {
            headings[column] = taxon_of_genotypes(&headings[column]).unwrap_or(&headings[column]).to_vec();
        }
        // Where the reference's own base is never written, a dot cannot mean that a call is missing.
        let reference = headings.iter().position(|heading| is_among(heading, "ref,ref allele,ref base"));
        let reference_for_dots = reference.filter(|&reference| {
            let mut calls =
                rows.iter().flat_map(|row| taxa.iter().filter_map(|&column| row.get(column).zip(row.get(reference))));
            cells == Cells::Markers
                && taxa.first() > Some(&reference)
                && calls.clone().any(|(cell, _)| cell == b".")
                && calls.all(|(cell, base)| cell != base && number::count(cell).is_none())
        });
        Self { dialect, header_line, has_row_numbers: false, headings, taxa, cells, reference_for_dots }
    }

    /// The corner may also name the header's cells, as loci or as the taxa of a matrix.
    fn is_plausible(&self, rows: &[Row]) -> bool {
        const LEAST_TAXA: usize = 3;
        let names: HashSet<&[u8]> = self.taxa.iter().map(|&column| &self.headings[column][..]).collect();
        let are_rows_columns = rows.iter().take(2).all(|row| names.contains(&row[0][..]));
        let are_rows_named = rows.iter().all(|row| number::count(&row[0]).is_none() && !looks_like_locus(&row[0]));
        let is_locus = |name: &&&[u8]| looks_like_locus(name) || (are_rows_named && self.is_position(name));
        self.taxa.len() >= LEAST_TAXA
            && !are_rows_columns
            && !self.is_matrix(rows)
            && 2 * names.iter().filter(is_locus).count() < names.len()
    }

    fn is_position(&self, heading: &[u8]) -> bool {
        is_among(&self.headings[0], "pos,position") && self.taxa[0] == 1 && number::count(heading).is_some()
    }

    /// Whether the numbers mirror each other about a diagonal that has no distance, as far as both halves have any.
    fn is_matrix(&self, rows: &[Row]) -> bool {
        let value = |row: usize, taxon: usize| {
            let cell = rows[row].get(self.taxa[taxon])?;
            number::cell(cell, self.dialect.point).filter(|value| !value.is_nan())
        };
        let is_mirrored = |i: usize| (0..i).all(|j| value(i, j).zip(value(j, i)).is_none_or(|(a, b)| a == b));
        self.cells != Cells::Genes
            && rows.len() <= self.taxa.len()
            && (0..rows.len()).any(|i| (0..rows.len()).any(|j| value(i, j) > Some(0.0)))
            && (0..rows.len()).all(|i| matches!(value(i, i), None | Some(0.0 | 100.0)) && is_mirrored(i))
    }
}
