//! `add`: new taxa on a given tree.

use clap::Args;
use serde_json::json;

use super::context::Context;
use super::failure::{Failure, Outcome};
use super::flags::{DateFlags, LengthsFlag};
use super::input::InputFlags;
use super::results::{FittedTrees, Results};
use super::root_flags::RootFlags;
use super::settings::Settings;
use super::source::{Data, Source, Trees};
use crate::{Alphabet, Evidence, Format, Input, Job, Selection, Tree};

#[derive(Args)]
pub struct Request {
    /// An alignment, genotypes or profiles; or distances, as a matrix or only new against old; - is standard input
    #[arg(value_name = "INPUT")]
    data: Data,
    /// More of the same kind, such as the new taxa
    more: Option<Data>,
    /// The tree to add to, as Newick or NEXUS
    #[arg(long, value_name = "FILE")]
    tree: Trees,
    /// Keep the tree's own lengths, whatever their unit, and give the new branches in that unit
    #[arg(long)]
    keep_lengths: bool,
    /// Weigh a distance by 1/D^P [default: 1]
    #[arg(long, value_name = "P", allow_negative_numbers = true)]
    power: Option<f64>,
    #[command(flatten)]
    lengths: LengthsFlag,
    #[command(flatten)]
    reading: InputFlags,
    #[command(flatten)]
    dates: DateFlags,
    #[command(flatten)]
    root: RootFlags,
}

pub fn run(request: Request, context: &mut Context, results: &mut dyn Results) -> Outcome {
    let mut settings = Settings::new(Job::Add, request.root, request.dates, context);
    settings.options.power = request.power;
    settings.options.lengths = request.lengths.lengths;
    settings.options.keep_lengths = request.keep_lengths;
    settings.files = json!({
        "input": request.data.file(),
        "more": request.more.as_ref().and_then(Source::file),
        "tree": request.tree.file(),
    });
    settings.check()?;
    results.begin(&settings.options, context);
    let given = [request.tree.read_one(context)?];
    let mut selection = request.reading.taxa.selection(false, context)?;
    // A list names the taxa to add, and those of the tree stay anyway.
    let listed = selection.taxa.take();
    selection.spare(&settings.root.outgroup);
    selection.narrow_to(&given)?;
    let sources = std::iter::once(request.data).chain(request.more);
    let evidence = read(sources, &request.reading, &given[0], listed, &mut selection, context)?;
    let tree = request.tree.cut(&given, &selection, context)?.remove(0);
    request.tree.note_rewritten_names(&tree, evidence.names(), context);

    let taxa = evidence.taxa_with(&tree);
    settings.complete(&taxa, &selection, context)?;
    results.expect(&taxa, context)?;
    let grown = crate::add(&evidence, &tree, &settings.options).map_err(|error| request.tree.origin().blame(error))?;
    FittedTrees::of_sample(grown, evidence.names()).deliver(results, &settings, context)
}

fn read(
    sources: impl Iterator<Item = Data>,
    reading: &InputFlags,
    tree: &Tree,
    listed: Option<Vec<String>>,
    selection: &mut Selection,
    context: &mut Context,
) -> Outcome<Evidence> {
    let old = tree.owned_taxa();
    // Either input may lack some of the listed taxa.
    let wanted = Selection::new(listed.as_ref().map(|listed| [&old[..], listed].concat()), true);
    let mut options = reading.read_options(&[], &wanted, context)?;
    options.tree_taxa = Some(old);
    options.selection = selection.clone();
    let (mut inputs, mut takes_reference) = (Vec::new(), false);
    for source in sources {
        if let (Some(Input::Alignment(first)), Source::File(_)) = (inputs.first(), &source) {
            options.sites_to_match = Some(first.sites());
            // A few rows of a second file may not show what kind of loci they have.
            if matches!(first.alphabet(), Alphabet::Alleles | Alphabet::Characters) {
                options.alphabet = Some(first.alphabet());
            }
        }
        let origin = source.origin();
        let mut data_sets = reading.open(source, &options, &wanted, context)?;
        takes_reference |= matches!(data_sets.reader.format(), Format::Vcf | Format::Maple);
        match data_sets.only_first(context)? {
            Input::Tree(_) => {
                return Err(Failure::data(format!("{origin}: it holds a tree, not data; --tree takes the tree")));
            }
            input => inputs.push(input),
        }
    }
    if options.reference.is_some() && !takes_reference {
        return Err(Failure::options("--reference is for a VCF or MAPLE file, and no input is one"));
    }
    selection.check_dropped(&inputs.iter().flat_map(Input::names).collect::<Vec<_>>())?;
    let inputs = inputs.into_iter().map(|input| input.selected(selection)).collect::<Result<_, _>>()?;
    let evidence = Evidence::new(inputs, &reading.distance_options())?;
    if let Some(absent) = evidence.lacks(&listed.unwrap_or_default()).first() {
        return Err(Failure::data(format!("--taxa lists '{absent}', which the data lack; check its spelling")));
    }
    Ok(evidence)
}
