//! A program written against the first release, which uses the whole of its API. It is frozen: it must compile
//! and pass unchanged in every later release. A later release adds a program of its own beside this one.

use std::fmt::{Debug, Display};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use lsqtree::{
    Adapter, Alignment, Alphabet, Bootstrap, BootstrapOptions, BootstrapSummary, BranchEstimate, Comparison, Consensus,
    Covariance, CovarianceMatrix, Criterion, Device, DistanceOptions, Distances, Error, Fitted, Format, Input,
    MAX_TAXA, MatrixFormat, Method, Model, Monitor, Negative, Options, Precision, Progress, ReadOptions, Reader,
    Replicate, ReplicateTrees, Report, Resampling, Result, Search, Solver, Start, Support, SupportKind, Survey,
    Traffic, Tree, Values, Weights,
};

const SARICH: &str = "examples/sarich.phy";

fn names(letters: &str) -> Vec<String> {
    letters.chars().map(String::from).collect()
}

/// Bryant and Waddell's example.
fn four_taxa() -> Result<Distances> {
    Distances::from_lower_triangle(names("abcd"), vec![1.0, 3.0, 5.0, 2.0, 2.0, 4.0])
}

fn alignment() -> Result<Alignment> {
    match Reader::open("examples/simulated.fasta", &ReadOptions::default())?.next().transpose()? {
        Some(Input::Alignment(alignment)) => Ok(alignment),
        other => panic!("{other:?}"),
    }
}

/// Checked by the compiler.
const _TRAITS: fn() = || {
    fn choice<T: Copy + Debug + Eq + Send + Sync>() {}
    fn data<T: Clone + Debug + Send + Sync>() {}
    fn default<T: Default>() {}
    fn equal<T: PartialEq>() {}
    fn shown<T: Display>() {}
    fn debug<T: Debug>() {}
    fn copied<T: Copy>() {}
    fn error<T: std::error::Error + Send + Sync + 'static>() {}
    choice::<(Alphabet, Comparison, Criterion, Format, MatrixFormat, Method, Model, Negative, Precision)>();
    choice::<(Resampling, Search, Solver, SupportKind, Values)>();
    data::<(Adapter, Alignment, BootstrapOptions, BootstrapSummary, BranchEstimate, Consensus, Covariance)>();
    data::<(CovarianceMatrix, Device, DistanceOptions, Distances, Fitted, Input, Monitor, Options, Progress)>();
    data::<(ReadOptions, Replicate, ReplicateTrees, Start, Support, Survey, Traffic, Tree, Weights)>();
    default::<(BootstrapOptions, BootstrapSummary, Consensus, Criterion, Device, DistanceOptions, MatrixFormat)>();
    default::<(Monitor, Negative, Options, Precision, ReadOptions, ReplicateTrees, Resampling, Search, Solver)>();
    default::<(SupportKind, Traffic, Values)>();
    equal::<(Adapter, Device, Progress, Traffic, Tree)>();
    copied::<(Progress, Traffic)>();
    debug::<(Bootstrap<'_>, Reader<'_>, Report<'_>)>();
    shown::<Adapter>();
    shown::<Replicate>();
    shown::<Tree>();
    error::<Error>();
};

#[test]
fn defaults() {
    let options = Options::default();
    assert_eq!((options.criterion, options.negative), (Criterion::LeastSquares, Negative::Forbid));
    assert_eq!((options.solver, options.search, options.precision), (Solver::Auto, Search::Spr, Precision::F32));
    assert_eq!((options.power, options.sites, options.restarts, options.jumbles), (None, None, None, 0));
    assert!(options.weights.is_none() && options.covariance.is_none() && options.start.is_none());
    assert!(!(options.balanced || options.clock || options.keep_lengths || options.standard_errors || options.verify));
    assert_eq!((options.effective_power(), options.seed, &options.device), (2.0, 0u64, &Device::Auto));
    let which = BootstrapOptions::default();
    assert_eq!((which.replicates, which.shard, which.batch), (None, None, None));
    assert_eq!((which.distance.model, which.distance.gamma, which.distance.complete_deletion), (None, None, false));
    let reading = ReadOptions::default();
    assert_eq!((reading.format, reading.values, reading.alphabet), (None, Values::Detect, None));
    assert!(!reading.symmetrise && !reading.monitor.is_cancelled());
    assert_eq!((which.resampling, SupportKind::default()), (Resampling::Bootstrap, SupportKind::Felsenstein));
    assert_eq!((MatrixFormat::default(), MAX_TAXA), (MatrixFormat::Phylip, 100_000usize));
}

#[test]
fn matrices_are_made_written_and_read() -> Result<()> {
    let distances = four_taxa()?;
    let listed: &[String] = distances.names();
    assert_eq!(
        (listed.len(), distances.find("c"), distances.get(1, 2), distances.missing()),
        (4, Some(2), Some(5.0), 0)
    );
    for (layout, format) in [
        (MatrixFormat::Phylip, Format::Phylip),
        (MatrixFormat::Lower, Format::Phylip),
        (MatrixFormat::Tsv, Format::Table),
        (MatrixFormat::Csv, Format::Table),
        (MatrixFormat::Nexus, Format::Nexus),
    ] {
        let mut text = Vec::new();
        distances.write(&mut text, layout).map_err(|error| Error::io("memory", error))?;
        let mut reader = Reader::new("text", &text[..], &ReadOptions::default())?;
        assert_eq!((reader.format(), reader.name()), (format, "text"));
        assert!(matches!(reader.next(), Some(Ok(Input::Distances(read))) if read.get(1, 2) == Some(5.0)));
        assert_eq!(reader.take_warnings(), Vec::<String>::new());
    }
    let mut options = ReadOptions::default();
    options.format = Some(Format::Pairs);
    options.symmetrise = true;
    for (values, expected) in [(Values::Similarities, 0.25), (Values::Distances, 0.75)] {
        options.values = values;
        let read = Reader::new("pairs", &b"a b 0.625\nb a 0.875\n"[..], &options)?.next();
        assert!(matches!(read, Some(Ok(Input::Distances(read))) if read.get(0, 1) == Some(expected)));
    }
    for format in [Format::Mega, Format::Fasta, Format::PhylipAlignment, Format::Stockholm, Format::Clustal] {
        options.format = Some(format);
        assert_eq!(Reader::open(SARICH, &options)?.format(), format);
    }
    Ok(())
}

#[test]
fn alignments_give_distances() -> Result<()> {
    let dna = Alignment::new(names("ab"), vec![b"ACGTACGTACGTACGT".to_vec(), b"ACGTACGTACGTACGA".to_vec()])?;
    assert_eq!((dna.names().len(), dna.sites(), dna.alphabet()), (2, 16, Alphabet::Dna));
    assert_eq!([Alphabet::Dna, Alphabet::Protein].map(Model::default_for), [Model::K2p, Model::Lg]);
    let mut reading = ReadOptions::default();
    reading.alphabet = Some(Alphabet::Protein);
    let text = &b">a\nACGTACGTACGTACGT\n>b\nACGTACGTACGTACGA\n"[..];
    let Some(Ok(Input::Alignment(protein))) = Reader::new("text", text, &reading)?.next() else { panic!() };
    let for_dna = [Model::P, Model::Jc69, Model::K2p, Model::F84, Model::Tn93, Model::LogDet];
    let for_protein = [Model::Poisson, Model::Kimura, Model::Lg, Model::Wag, Model::Jtt];
    for (alignment, models) in [(&dna, &for_dna[..]), (&protein, &for_protein[..])] {
        for &model in models {
            let mut options = DistanceOptions::default();
            options.model = Some(model);
            options.complete_deletion = true;
            assert!((0.04..0.09).contains(&alignment.distances(&options)?.get(0, 1).unwrap()), "{model:?}");
        }
    }
    Ok(())
}

#[test]
fn trees_are_read_rooted_and_compared() -> Result<()> {
    let tree: Tree = "((a:1,b:2)90:1,c:3,d:9);".parse()?;
    let taxa: Vec<&str> = tree.taxa();
    assert_eq!((taxa, tree.length(), tree.path_lengths()?.get(0, 3)), (vec!["a", "b", "c", "d"], 16.0, Some(11.0)));
    assert_eq!(tree.rooted_on(&["a"])?.to_string(), "(a:0.5,(b:2,(c:3,d:9)90:1):0.5);");
    let rooted: Tree = tree.rooted_at_midpoint();
    assert_eq!(rooted.to_string(), "(d:6,((a:1,b:2)90:1,c:3):3);");
    assert!(tree.draw(20).contains(" d\n"));
    let Comparison { robinson_foulds, splits, .. } = lsqtree::compare(&tree, &"(a,c,(b,d));".parse()?)?;
    assert_eq!((robinson_foulds, splits), (2usize, 2usize));
    let nexus: String = lsqtree::trees_to_nexus(std::slice::from_ref(&tree));
    let read: Vec<Tree> =
        Reader::new("text", nexus.as_bytes(), &ReadOptions::default())?.trees().collect::<Result<_>>()?;
    assert_eq!(read, [tree]);
    assert_eq!(lsqtree::read_trees("examples/sarich-nj.nwk")?.len(), 1);
    let mut reader = Reader::open("examples/sarich-nj.nwk", &ReadOptions::default())?;
    assert!(reader.format() == Format::Newick && matches!(reader.next(), Some(Ok(Input::Tree(_)))));
    Ok(())
}

#[test]
fn every_job_takes_every_setting() -> Result<()> {
    let distances = lsqtree::read_distances(SARICH)?;
    let expected = lsqtree::infer(&distances, &Options::default())?;
    let changes: [&dyn Fn(&mut Options); 15] = [
        &|options| options.criterion = Criterion::BalancedMinimumEvolution,
        &|options| (options.criterion, options.negative) = (Criterion::MinimumEvolution, Negative::Absolute),
        &|options| (options.power, options.negative) = (Some(1.0), Negative::Allow),
        &|options| options.weights = Some(Weights::Given(distances.clone())),
        &|options| options.weights = Some(Weights::Variances(distances.clone())),
        &|options| options.balanced = true,
        &|options| options.clock = true,
        &|options| options.solver = Solver::Als,
        &|options| (options.keep_lengths, options.search) = (true, Search::None),
        &|options| (options.standard_errors, options.sites) = (true, Some(100)),
        &|options| (options.start, options.jumbles) = (Some(Start::Method(Method::Stepwise)), 2),
        &|options| (options.start, options.search) = (Some(Start::Tree(expected.tree.clone())), Search::Nni),
        &|options| (options.search, options.restarts, options.seed) = (Search::Thorough, Some(1), 7),
        &|options| (options.restarts, options.jumbles) = (Some(1), 2),
        &|options| (options.device, options.precision, options.verify) = (Device::Cpu, Precision::F16, true),
    ];
    for change in changes {
        let mut options = Options::default();
        change(&mut options);
        options.check()?;
        let mut all: Vec<Fitted> = lsqtree::fit_all(&distances, std::slice::from_ref(&expected.tree), &options)?;
        all.push(lsqtree::fit(&distances, &expected.tree, &options)?);
        all.push(lsqtree::infer(&distances, &options)?);
        for method in [Method::Nj, Method::Bionj, Method::Upgma, Method::Addtree, Method::DeSoete, Method::Stepwise] {
            all.push(lsqtree::build(&distances, method, &options)?);
        }
        for fitted in &all {
            assert!((150.0..350.0).contains(&fitted.tree.length()), "{fitted:?}");
            Report::new(&distances, fitted, &options)?;
        }
    }
    Ok(())
}

#[test]
fn a_result_has_its_fields_and_its_report() -> std::result::Result<(), Box<dyn std::error::Error>> {
    let distances = four_taxa()?;
    let identity = (0..36).map(|cell| f64::from(cell / 6 == cell % 6)).collect();
    let mut options = Options::default();
    options.covariance = Some(Covariance::Given(CovarianceMatrix::new(4, identity)?));
    options.negative = Negative::Allow;
    let mut fitted = lsqtree::fit(&distances, &"(a,b,(c,d));".parse()?, &options)?;
    let scores: [f64; 3] = [fitted.score, fitted.sum_of_squares, fitted.percent_standard_deviation];
    assert!((scores[0] - 1.0).abs() < 1e-9 && scores[0] == scores[1] && scores[2] > 0.0);
    assert_eq!((fitted.missing, &fitted.scores, fitted.was_interrupted), (0usize, &Vec::<f64>::new(), false));
    assert_eq!((&fitted.adapter, fitted.traffic), (&None::<Adapter>, None::<Traffic>));
    let seconds: &Vec<(&'static str, f64)> = &fitted.seconds;
    assert!(seconds.iter().any(|phase| phase.0 == "fit"));
    let inner: &BranchEstimate = fitted.estimates.iter().find(|estimate| estimate.taxa.len() == 2).unwrap();
    assert!((inner.length - 0.5).abs() < 1e-9 && (inner.variance - 0.75).abs() < 1e-9 && inner.covariances.len() == 5);
    fitted.tree = fitted.tree.rooted_at_midpoint();
    fitted.warnings.push(String::from("a caution"));

    let mut report = Report::new(&distances, &fitted, &options)?;
    report.title = String::from("a heading");
    report.settings = vec![(String::from("a key"), String::from("a value"))];
    report.more_methods = [String::from("Before."), String::from("After.")];
    let mut text = Vec::new();
    report.write_html(&mut text)?;
    report.write_residuals(&mut text)?;
    report.write_branches(&mut text)?;
    let text = String::from_utf8(text)?;
    for words in ["a caution", "a heading", "a value", "Before.", "After.", "taxon1\ttaxon2", "node\tparent"] {
        assert!(text.contains(words), "{words}");
    }

    let file = tempfile::NamedTempFile::new()?;
    std::fs::write(file.path(), "1 0 0\n0 1 0\n0 0 1\n")?;
    assert!(CovarianceMatrix::read(file.path(), 3).is_ok());
    options.covariance = Some(Covariance::Bulmer);
    assert_eq!(lsqtree::infer(&alignment()?.distances(&DistanceOptions::default())?, &options)?.estimates.len(), 45);
    Ok(())
}

#[test]
fn a_bootstrap_gives_support_and_a_consensus() -> Result<()> {
    let (alignment, options) = (alignment()?, Options::default());
    let mut which = BootstrapOptions::default();
    which.replicates = Some(2);
    let bootstrap = Bootstrap::new(&alignment, &options, &which)?;
    assert_eq!(bootstrap.fingerprint(), "ebef0cf07bc7cea3");
    let mut made: Vec<Replicate> = Vec::new();
    let summary: BootstrapSummary = bootstrap.run(|replicate| {
        made.push(replicate);
        Ok(())
    })?;
    assert_eq!((summary.made, summary.kept, summary.traffic, summary.warnings), (2, 0, None, Vec::<String>::new()));
    assert!(summary.batch >= 1 && summary.adapters == Vec::<Adapter>::new());
    assert!(made[1].number == 2 && made[1].to_string().starts_with("[&lsqtree=1,replicate=2,of=2,"));

    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("replicates.nwk");
    (which.shard, which.batch, which.resampling) = (Some((1, 2)), Some(1), Resampling::Jackknife);
    assert_eq!(Bootstrap::new(&alignment, &options, &which)?.run_to_file(&path, true)?.made, 1);
    let mut trees = ReplicateTrees::default();
    trees.allow_mixed = true;
    let (mut support, mut consensus) = (Support::new(&made[0].tree, SupportKind::Transfer), Consensus::default());
    trees.read(&path, |tree| support.add(tree).and(consensus.add(tree)))?;
    let warnings: Vec<String> = trees.warnings();
    assert_eq!((trees.count(), support.replicates(), warnings.len()), (1, 1, 1));
    assert!(support.tree().to_string().contains(")100:") && consensus.majority()? == consensus.extended()?);

    let matrices = [four_taxa(), four_taxa()].into_iter();
    assert_eq!(Bootstrap::from_matrices(matrices, &options, &BootstrapOptions::default())?.run(|_| Ok(()))?.made, 2);
    Ok(())
}

#[test]
fn a_monitor_hears_and_cancels() -> Result<()> {
    let heard = Arc::new(AtomicUsize::new(0));
    let shared = heard.clone();
    let mut options = Options::default();
    options.monitor = Monitor::new(move |progress| {
        let bit = match progress {
            Progress::Read { bytes, total, .. } => usize::from(Some::<u64>(bytes) == total),
            Progress::Round { round, score, .. } => 2 * usize::from(round == 0usize && score > 0.0f64),
            Progress::Replicate { done, total, .. } => 4 * usize::from(done == total),
            _ => 0,
        };
        shared.fetch_or(bit, Ordering::Relaxed);
    });
    let mut reading = ReadOptions::default();
    reading.monitor = options.monitor.clone();
    Reader::open(SARICH, &reading)?;
    lsqtree::infer(&four_taxa()?, &options)?;
    let alignment = alignment()?;
    let run = || Bootstrap::new(&alignment, &options, &BootstrapOptions::default())?.run(|_| Ok(()));
    run()?;
    assert_eq!(heard.load(Ordering::Relaxed), 7);
    options.monitor.cancel();
    assert!(options.monitor.is_cancelled() && matches!(run(), Err(Error::Cancelled)));
    Ok(())
}

#[test]
fn errors_have_their_variants() -> Result<()> {
    let read = |text: &str| text.parse::<Tree>().unwrap_err();
    assert!(matches!(read("(a,b"), Error::Format { path, line: Some(1), message, .. } if path.len() < message.len()));
    let absent = lsqtree::read_distances("absent").unwrap_err();
    assert!(matches!(absent, Error::Io { path, source, .. } if path == "absent" && source.raw_os_error().is_some()));
    let mut options = Options::default();
    let other_taxa = lsqtree::fit(&four_taxa()?, &"(a,b,c);".parse()?, &options).unwrap_err();
    assert!(matches!(other_taxa, Error::Data(message) if message.contains("'d'")));
    assert!(matches!(CovarianceMatrix::new(500, Vec::new()), Err(Error::TooLarge(_))));
    options.device = Device::Gpu(vec![999]);
    assert!(matches!(lsqtree::infer(&four_taxa()?, &options), Err(Error::Device(_))));
    (options.clock, options.balanced) = (true, true);
    assert!(matches!(options.check(), Err(Error::Options(_))));
    let describe = |error: Error| match error {
        Error::NotConverged { solver, iterations, residual, .. } => format!("{solver} {iterations} {residual}"),
        other => other.to_string(),
    };
    assert_eq!(describe(Error::Verification("x".into())), "verification failed: x");
    Ok(())
}

#[test]
fn devices_are_listed() {
    let Survey { adapters, absence, allotment_fault, .. } = lsqtree::devices();
    let _: [&Option<String>; 2] = [&absence, &allotment_fault];
    assert_eq!(absence.is_some(), adapters.iter().all(|adapter| adapter.is_software));
    for (at, adapter) in adapters.iter().enumerate() {
        let _: ([&String; 3], bool) = ([&adapter.api, &adapter.driver, &adapter.pci_address], adapter.is_allotted);
        assert!(adapter.index == at && adapter.to_string().contains(&adapter.name));
    }
    let mut traffic = Traffic::default();
    (traffic.dispatches, traffic.invocations, traffic.waits) = (1u64, 1u64, 1u64);
    (traffic.bytes_uploaded, traffic.bytes_downloaded, traffic.device_seconds) = (1u64, 1u64, 1.0f64);
    assert_eq!((traffic + traffic).waits, 2);
}
