//! What the second release added to the API. It is frozen, like `released_api.rs`: it must compile and pass unchanged
//! in every later release. Most of it is checked by the compiler, which must find each name with its released type.

use std::borrow::Cow;
use std::fmt::{Debug, Display};
use std::io::Empty;
use std::path::PathBuf;

use lsqtree::*;
use serde_json::{Map, Value};

type Names = Vec<String>;

/// The signatures of functions and methods.
#[allow(clippy::type_complexity)]
const _FUNCTIONS: fn() = || {
    let _: fn(&Evidence, &Tree, &Options) -> Result<Fitted> = add;
    let _: fn(&Evidence, &Options) -> Result<Fitted> = infer_in_windows;
    let _: fn(&Tree, &Options) -> Result<Fitted> = fit_to_itself;
    let _: fn(Job, &Options) -> Opening = open_devices;
    let _: fn(&[String], &[String]) -> Vec<Option<usize>> = find_taxa;
    let _: fn(PathBuf) -> Result<Names> = read_names;
    let _: fn(Option<usize>) -> usize = thread_count;
    let _: fn(&Addition, Empty) -> std::io::Result<()> = Addition::write_jplace;
    let _: fn(&Alignment, &[String]) -> Result<Alignment> = Alignment::subset;
    let _: (fn() -> Consensus, fn(&Tree, SupportKind) -> Support) = (Consensus::rooted, Support::rooted);
    let _: fn(&[(String, String)]) -> Result<Dates> = Dates::parse;
    let _: fn(&mut Dates, &str, f64, f64) -> Result<()> = Dates::insert;
    let _: fn(&Dates) -> Option<&str> = Dates::column;
    let _: fn(&mut Dating, &Tree) -> Result<()> = Dating::add_replicate;
    let _: [fn(&Dating) -> Option<[f64; 2]>; 2] = [Dating::rate_interval, Dating::root_date_interval];
    let _: fn(Names, &[f64]) -> Result<Distances> = Distances::from_condensed;
    let _: [fn(&Distances) -> Vec<f64>; 2] = [Distances::to_condensed, Distances::to_lower_triangle];
    let _: (fn(&Distances, usize) -> Vec<f64>, fn(&mut Distances)) = (Distances::row, Distances::forget_sequences);
    let _: fn(&Distances, &[String]) -> Result<Distances> = Distances::subset;
    let _: (fn(&Distances) -> &[Warning], fn(&Error) -> ErrorKind) = (Distances::notices, Error::kind);
    let _: fn(Vec<Input>, &DistanceOptions) -> Result<Evidence> = Evidence::new;
    let _: (fn(&Evidence) -> &[String], fn(&Evidence, &Tree) -> Names) = (Evidence::names, Evidence::taxa_with);
    let _: for<'a> fn(&Evidence, &'a [String]) -> Vec<&'a str> = Evidence::lacks;
    let _: fn(&Evidence) -> Option<&Alignment> = Evidence::alignment;
    let _: fn(&mut Fitted, &Alignment, &Options, &BootstrapOptions, SupportKind) -> Result<BootstrapSummary> =
        Fitted::add_support;
    let _: fn(Input, &DistanceOptions) -> Result<Distances> = Input::into_distances;
    let _: fn(Job, &Options) -> Result<Vec<Warning>> = Job::check;
    let _: fn(Job, &Options) -> Result<SizeCheck> = Job::size_check;
    let _: fn(PathBuf, &[String]) -> Result<Metadata> = Metadata::read;
    let _: (fn(&Metadata) -> &[String], fn(&Metadata) -> &[Warning]) = (Metadata::columns, Metadata::notices);
    let _: fn(&Metadata, Option<&str>) -> Result<Dates> = Metadata::dates;
    let _: (fn(&Node) -> Option<usize>, [fn(&Node) -> &str; 2]) = (Node::parent, [Node::name, Node::label]);
    let _: [fn(&Node) -> Option<f64>; 3] = [Node::length, Node::date, Node::support];
    let _: fn(&Options, usize) -> Option<usize> = Options::window_for;
    let _: fn(&Options) -> Options = Options::for_replicates;
    let _: fn(&str, Names, fn(usize) -> Vec<f64>, &ReadOptions) -> Result<Reader<'static>> = Reader::from_rows;
    let _: fn(&str, Vec<(String, String)>, &ReadOptions) -> Result<Reader<'static>> = Reader::from_sequences;
    let _: fn(&str, Input, &ReadOptions) -> Result<Reader<'static>> = Reader::from_input;
    let _: for<'a> fn(&'a Reader<'static>) -> &'a Reading = Reader::reading;
    let _: fn(&mut Reader<'static>) -> Vec<Warning> = Reader::take_notices;
    let _: fn(&Reader<'static>, &Input, &DistanceOptions) -> Result<Vec<Warning>> = Reader::check_settings;
    let _: (fn() -> Record, [fn(&mut Record, Value); 2]) = (Record::new, [Record::set, Record::report]);
    let _: fn(&mut Record, Job, &Options) -> Result<()> = Record::set_options;
    let _: fn(&mut Record, &Alignment, &DistanceOptions) = Record::set_alignment;
    let _: (fn(&mut Record, &Reading), fn(&mut Record, &str, f64)) = (Record::set_reading, Record::add_seconds);
    let _: (fn(&mut Record, &Warning) -> bool, fn(&mut Record, &Tree)) = (Record::add_warning, Record::add_tree);
    let _: (fn(&mut Record, &Fitted), fn(&mut Record, &BootstrapSummary)) = (Record::add_fitted, Record::add_bootstrap);
    let _: (fn(&Record) -> [String; 2], fn(&Record) -> &[Warning]) = (Record::more_methods, Record::warnings);
    let _: (fn(&Record) -> &Map<String, Value>, fn(&Record) -> Value) = (Record::settings, Record::to_json);
    let _: fn(&Record) -> Vec<(String, String)> = Record::listed_settings;
    let _: (fn(&Record) -> String, fn(&Record) -> f64) = (Record::device, Record::elapsed);
    let _: fn(Names, Names, Vec<f64>) -> Result<Rectangle> = Rectangle::new;
    let _: [fn(&Rectangle) -> &[String]; 2] = [Rectangle::rows, Rectangle::columns];
    let _: fn(&ReplicateTrees) -> Vec<Warning> = ReplicateTrees::notices;
    let _: fn(&Report<'static>) -> Vec<f64> = Report::standard_errors;
    let _: fn(&Report<'static>) -> Vec<Residual> = |report| report.residuals().collect();
    let _: (fn(Option<Names>, bool) -> Selection, fn(&Selection) -> bool) = (Selection::new, Selection::is_active);
    let _: fn(&mut Selection, &[Tree]) -> Result<()> = Selection::narrow_to;
    let _: fn(&Selection, &[String]) -> Selection = Selection::for_data;
    let _: for<'a> fn(&Selection, &'a Tree) -> Result<Cow<'a, Tree>> = Selection::cut;
    let _: fn(&Selection, &[Tree], &str) -> Result<(Vec<Tree>, Vec<Warning>)> = Selection::apply;
    let _: (fn(&SizeCheck, usize) -> Result<()>, fn(Traffic) -> Value) = (SizeCheck::check, Traffic::to_json);
    let _: fn(&[(Option<usize>, String, Option<f64>)]) -> Result<Tree> = Tree::from_parents;
    let _: (fn(&Tree) -> &[Node], fn(&Tree) -> Vec<Vec<usize>>) = (Tree::nodes, Tree::children);
    let _: ([fn(&Tree) -> bool; 2], fn(&Tree, usize) -> bool) = ([Tree::is_rooted, Tree::is_ultrametric], Tree::is_tip);
    let _: (fn(&Tree, &[String]) -> Names, fn(&Tree, &[String]) -> Result<Tree>) = (Tree::shared_taxa, Tree::pruned);
    let _: fn(&Tree, &Root) -> Result<(Tree, Option<Warning>)> = Tree::rooted;
    let _: fn(WarningKind, String) -> Warning = Warning::new;
};

/// Checks the types of some fields of a struct.
macro_rules! fields {
    ($($kind:ty { $($field:ident: $type:ty),+ })+) => {
        $(const _: fn($kind) = |value| { $(let _: $type = value.$field;)+ };)+
    };
}

fields! {
    Addition { placements: Vec<Placement>, old_tree: Tree, has_new_lengths: bool }
    BootstrapOptions { block_length: Option<u64> }
    BootstrapSummary { was_refined: bool, notices: Vec<Warning> }
    Dating { rate: f64, root_date: f64, undated: Tree, chance_without_clock: f64, outliers: Names }
    DistanceOptions { min_overlap: Option<usize> }
    Fitted {
        free_score: Option<f64>, refinement: Option<Refinement>, addition: Option<Addition>, sample: Option<Distances>,
        dating: Option<Dating>, notices: Vec<Warning>, job: Job, has_fitted_root: bool
    }
    Options {
        dates: Option<Dates>, constraint: Option<Tree>, constraint_cost: bool, accurate: bool, window: Option<usize>,
        checkpoint: Option<PathBuf>, root: Root
    }
    Placement { taxon: String, node: usize, distal_length: f64, pendant_length: f64, misfit: f64 }
    ReadOptions {
        column: Option<String>, name_columns: Option<[String; 2]>, triangle: Option<Side>, labels: Option<Labels>,
        diagonal: Option<bool>, names: Option<Names>, block: Option<Block>, taxa: Option<Names>, prune: bool,
        tree_taxa: Option<Names>, size_checks: Vec<SizeCheck>
    }
    Reading { format: Format, layout: Option<String>, column: Option<String>, block: Option<Block> }
    Refinement {
        matrix: Option<Model>, has_observed_frequencies: bool, exchanges: Vec<f64>, frequencies: Vec<f64>,
        gamma_shape: f64, rate_classes: usize, sequences: usize, patterns: usize, passes: usize, moves: usize,
        log_likelihood: f64
    }
    Report<'static> { metadata: Option<&Metadata> }
    Residual { taxa: [usize; 2], observed: f64, fitted: f64, weight: f64 }
    Selection { taxa: Option<Names>, prune: bool }
    Warning { kind: WarningKind, message: String }
}

const _TRAITS_AND_VARIANTS: fn(Input, Progress) = |input, progress| {
    fn has<T: Clone + Debug + Send + Sync>() {}
    fn equal<T: PartialEq>() {}
    fn copied<T: Copy + PartialEq>() {}
    fn default<T: Default>() {}
    has::<(Addition, Dates, Dating, Evidence, Metadata, Node, Placement, Reading, Record, Rectangle, Refinement)>();
    has::<(Block, ErrorKind, Job, Labels, Residual, Root, Selection, Side, SizeCheck, Warning, WarningKind)>();
    equal::<(Node, Reading, Root, Warning)>();
    copied::<(Block, ErrorKind, Job, Labels, Residual, Side, WarningKind)>();
    default::<(Dates, Node, Record, Root, Selection)>();
    let _: fn(&Reading, &Warning, &Device) = |a, b, c| _ = [a as &dyn Display, b, c];
    let _ = [Job::Infer, Job::Fit, Job::Build(Method::Nj), Job::Bootstrap, Job::Add];
    let _ = [Root::Keep, Root::Midpoint, Root::Outgroup(Names::new())];
    use ErrorKind as Kind;
    let _ = [Kind::Io, Kind::Format, Kind::Data, Kind::Options, Kind::TooLarge, Kind::Device, Kind::Verification];
    let _ = [Kind::NotConverged, Kind::Cancelled];
    let _: Option<Rectangle> = if let Input::Rectangle(table) = input { Some(table) } else { None };
    let _: usize = match progress {
        Progress::Refinement { passes, moves, .. } => passes + moves,
        Progress::Placement { done, total, .. } => done + total,
        Progress::Windows { pass, done, total, .. } => pass + done + total,
        _ => 0,
    };
};

/// Fingerprints hash the names of variants, so those are checked with the words.
fn has_words<C: Choice + Debug>(pairs: &str) {
    for pair in pairs.split(' ') {
        let (word, variant) = pair.split_once('=').unwrap();
        let value = C::from_word(word).unwrap();
        assert_eq!((value.word(), format!("{value:?}").as_str()), (word, variant));
        assert!(C::WORDS.contains(&(word, value)));
    }
}

#[test]
fn choices_keep_their_words() -> Result<()> {
    has_words::<Alphabet>("dna=Dna protein=Protein characters=Characters alleles=Alleles genotypes=Genotypes");
    has_words::<Block>("distances=Distances characters=Characters");
    has_words::<Criterion>("ls=LeastSquares me=MinimumEvolution bme=BalancedMinimumEvolution");
    has_words::<Format>("phylip=Phylip table=Table pairs=Pairs nexus=Nexus mega=Mega fasta=Fasta newick=Newick");
    has_words::<Format>("phylip-alignment=PhylipAlignment stockholm=Stockholm clustal=Clustal msf=Msf vcf=Vcf");
    has_words::<Format>("profiles=Profiles characters=Characters");
    has_words::<Labels>("none=None rows=Rows header=Header both=Both");
    has_words::<MatrixFormat>("phylip=Phylip lower=Lower tsv=Tsv csv=Csv nexus=Nexus");
    has_words::<Method>("nj=Nj bionj=Bionj upgma=Upgma addtree=Addtree desoete=DeSoete stepwise=Stepwise");
    has_words::<Model>("p=P jc69=Jc69 k2p=K2p f84=F84 tn93=Tn93 logdet=LogDet poisson=Poisson kimura=Kimura lg=Lg");
    has_words::<Model>("wag=Wag jtt=Jtt ibs=Ibs count=Count jaccard=Jaccard dice=Dice");
    has_words::<Precision>("f32=F32 f16=F16");
    has_words::<Search>("none=None nni=Nni spr=Spr thorough=Thorough");
    has_words::<Side>("lower=Lower upper=Upper");
    has_words::<Solver>("auto=Auto als=Als");
    assert_eq!("cpu,gpu:1".parse::<Device>()?, Device::CpuAndGpu(vec![1]));
    Ok(())
}

#[test]
fn warnings_keep_their_kinds() {
    use WarningKind::*;
    let kinds = [
        [Reading, UnusedSetting, StraySetting, RiskySetting, Saturation, ShortOverlap, Contradiction].as_slice(),
        &[Precision, Estimated, Undetermined, Rooting, Clock, Device, Replicates, ReplicateFile, PartialOutput],
        &[Interrupted, Constraint, Placement],
    ];
    let words: Vec<&str> = kinds.concat().into_iter().map(WarningKind::word).collect();
    let expected = "reading unused_setting stray_setting risky_setting saturation short_overlap contradiction precision \
                    estimated undetermined rooting clock device replicates replicate_file partial_output interrupted \
                    constraint placement";
    assert_eq!(words.join(" "), expected);
}

#[test]
fn new_options_are_off_by_default() {
    let options = Options::default();
    assert!(!options.accurate && !options.constraint_cost && options.root == Root::Keep);
    assert!(options.dates.is_none() && options.constraint.is_none() && options.checkpoint.is_none());
    assert_eq!(
        (options.window, options.window_for(20_000), DistanceOptions::default().min_overlap),
        (None, None, None)
    );
}
