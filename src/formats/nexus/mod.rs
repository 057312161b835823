//! NEXUS files (Maddison, Swofford and Maddison 1997): TAXA, DISTANCES, DATA, CHARACTERS and TREES blocks.

mod characters;
mod distances;

use std::collections::HashMap;

use super::scanner::{Scanner, Token, setting};
use super::{Input, ReadOptions, newick, number};
use crate::error::Result;
use crate::tree::Tree;

const MARKS: &[u8] = b";=,";

/// What the commands of a block have said so far.
#[derive(Default)]
struct Block {
    name: Vec<u8>,
    dimensions: Vec<Token>,
    format: Vec<Token>,
    translation: HashMap<String, String>,
}

impl Block {
    fn dimension(&self, key: &str) -> Option<usize> {
        setting(&self.dimensions, key).and_then(|count| number::count(&count.bytes))
    }

    /// Whether FORMAT turns a switch on or off, as in `interleave`, `nodiagonal` or `labels=no`.
    fn switch(&self, key: &str) -> Option<bool> {
        match setting(&self.format, key) {
            Some(value) => Some(!value.is("no") && !value.is("false")),
            None if self.format.iter().any(|token| token.is(key)) => Some(true),
            None => self.format.iter().any(|token| token.is(&format!("no{key}"))).then_some(false),
        }
    }
}

pub(crate) struct Reader<'a> {
    pub scanner: Scanner<'a>,
    taxa: Vec<Token>,
    block: Block,
}

impl<'a> Reader<'a> {
    pub fn new(scanner: Scanner<'a>) -> Self {
        Self { scanner, taxa: Vec::new(), block: Block::default() }
    }

    /// The next matrix, alignment or tree. With `only_trees`, matrices are passed over unread.
    pub fn next_input(&mut self, options: &ReadOptions, only_trees: bool) -> Result<Option<Input>> {
        while let Some(command) = self.scanner.token(MARKS)? {
            match (&command.bytes.to_ascii_lowercase()[..], &self.block.name[..]) {
                (b"begin", _) => {
                    let name = self.scanner.command(MARKS)?.first().map(|name| name.bytes.to_ascii_lowercase());
                    self.block = Block { name: name.unwrap_or_default(), ..Block::default() };
                }
                (b"end" | b"endblock", _) => self.block = Block::default(),
                (b";", _) | (_, b"") => {}
                (b"dimensions", _) => self.block.dimensions = self.scanner.command(MARKS)?,
                (b"format", _) => self.block.format = self.scanner.command(MARKS)?,
                (b"taxlabels", _) => self.taxa = self.scanner.command(b";")?,
                (b"translate", b"trees") => self.read_translation()?,
                (b"tree" | b"utree", b"trees") => return self.read_tree().map(|tree| Some(Input::Tree(tree))),
                (b"matrix", b"distances") if !only_trees => {
                    return distances::read(&mut self.scanner, &self.block, &self.taxa, options)
                        .map(|matrix| Some(Input::Distances(matrix)));
                }
                (b"matrix", b"data" | b"characters") if !only_trees => {
                    if let Some(alignment) = characters::read(&mut self.scanner, &self.block, &self.taxa, options)? {
                        return Ok(Some(Input::Alignment(alignment)));
                    }
                }
                _ => while self.scanner.token(b";")?.is_some_and(|token| !token.is(";")) {},
            }
        }
        Ok(None)
    }

    fn read_translation(&mut self) -> Result<()> {
        let tokens = self.scanner.command(b";,")?;
        for entry in tokens.split(|token| token.is(",")).filter(|entry| !entry.is_empty()) {
            let origin = &self.scanner.text.origin;
            let [key, name] = entry else {
                return Err(origin.error(
                    entry[0].line,
                    "a TRANSLATE entry is a key and one name; quote a name with spaces, and check the commas",
                ));
            };
            self.block.translation.insert(origin.decode(&key.bytes), origin.decode(&name.bytes));
        }
        Ok(())
    }

    fn read_tree(&mut self) -> Result<Tree> {
        while !self.scanner.token(b";=")?.ok_or_else(|| self.scanner.truncated())?.is("=") {}
        let mut tree = newick::next_tree(&mut self.scanner)?.ok_or_else(|| self.scanner.truncated())?;
        let listed: Vec<String> = self.taxa.iter().map(|name| self.scanner.text.origin.decode(&name.bytes)).collect();
        // Without a table, a number stands for the taxon at that place, unless numbers are the names.
        let are_numbers_places =
            self.block.translation.is_empty() && !listed.iter().any(|name| name.parse::<usize>().is_ok());
        for tip in tree.tips().collect::<Vec<_>>() {
            let label = &mut tree.nodes[tip].name;
            let place = if are_numbers_places { label.parse::<usize>().ok() } else { None };
            let by_place = || listed.get(place?.checked_sub(1)?);
            if let Some(name) = self.block.translation.get(label).or_else(by_place) {
                *label = name.clone();
            }
        }
        super::grid::check_names(
            &self.scanner.text.origin,
            &tree.owned_taxa(),
            &vec![self.scanner.line; tree.nodes.len()],
        )?;
        Ok(tree)
    }
}

/// What NEXUS takes as punctuation outside a tree.
pub(super) const PUNCTUATION: &str = "()[]{}/\\,;:=*'\"`+-<>";

/// The opening of a file, with its TAXA block.
pub(super) fn write_taxa<S: AsRef<str>>(names: &[S]) -> String {
    let mut out = format!("#NEXUS\n\nBEGIN TAXA;\n  DIMENSIONS NTAX={};\n  TAXLABELS\n", names.len());
    for name in names {
        out.push_str("    ");
        newick::write_name(&mut out, name.as_ref(), PUNCTUATION);
        out.push('\n');
    }
    out + "  ;\nEND;\n\n"
}

/// A NEXUS file that holds `trees`, with a table that translates numbers to taxon names.
///
/// ```
/// let nexus = lsqtree::trees_to_nexus(&["(a:1,'b c':2,d:3);".parse()?]);
/// assert!(nexus.contains("2 'b c',") && nexus.contains("[&U] (1:1,2:2,3:3);"));
/// # Ok::<(), lsqtree::Error>(())
/// ```
pub fn trees_to_nexus(trees: &[Tree]) -> String {
    let (mut names, mut numbers) = (Vec::new(), HashMap::new());
    for name in trees.iter().flat_map(Tree::taxa) {
        numbers.entry(name).or_insert_with(|| {
            names.push(name);
            names.len()
        });
    }
    let mut out = write_taxa(&names) + "BEGIN TREES;\n  TRANSLATE\n";
    for (at, name) in names.iter().enumerate() {
        out += &format!("    {} ", at + 1);
        newick::write_name(&mut out, name, PUNCTUATION);
        out += if at + 1 < names.len() { ",\n" } else { "\n" };
    }
    out += "  ;\n";
    for (at, tree) in trees.iter().enumerate() {
        let text = newick::write(tree, |out, node| match tree.nodes[node].label() {
            name if tree.is_tip(node) => *out += &numbers[name].to_string(),
            label => newick::write_name(out, label, newick::PUNCTUATION),
        });
        out +=
            &format!("  TREE tree{} = [&{}] {text}\n", at + 1, if tree.children()[0].len() == 2 { 'R' } else { 'U' });
    }
    out + "END;\n"
}
