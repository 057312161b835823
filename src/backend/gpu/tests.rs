//! Each shader against its CPU twin, with the adapter's limits and with tiny ones.

use std::io::Write;
use std::sync::Arc;

use super::device::Limits;
use super::kernels::Kernel;
use super::plan::{Plan, Stored};
use super::recorder::Recorder;
use super::store::{Batch, Store};
use super::{Gpu, Hub};
use crate::backend::cpu::Cpu;
use crate::backend::patch::{MAX_HOPS, MAX_LEAVES};
use crate::backend::tests::TERMS;
use crate::backend::{Backend, Refit, Stem, Sweep};
use crate::distance::{Alignment, DistanceOptions, Estimator};
use crate::fit::conjugate::Bounds;
use crate::fit::weighted::{converge, sum_of_squares};
use crate::hardware::{Device, Precision};
use crate::matrix::Problem;
use crate::run::Run;
use crate::search::moves::{Proposal, Rearranged, all_interchanges, regrafts, stems};
use crate::testing::*;
use crate::tree::path_lengths::path_matrix;
use crate::warning::Warnings;
use crate::{Error, Options, simulate};

/// Small enough that every buffer and every dispatch of the larger cases is split.
const TINY: Limits = Limits { binding: 12_000, workgroups: 40 };
/// None divides a workgroup or a tile.
const SIZES: [usize; 4] = [3, 7, 67, 131];

fn open(limits: Option<Limits>) -> Option<Arc<Gpu>> {
    match super::open(&Device::Gpu(Vec::new()), 1, &mut Warnings::default()) {
        Ok(mut gpus) => {
            let gpu = Arc::get_mut(&mut gpus[0]).unwrap();
            gpu.limits = limits.unwrap_or(gpu.limits);
            gpus.pop()
        }
        Err(error) if std::env::var_os("LSQTREE_REQUIRE_GPU").is_some() => panic!("{error}"),
        Err(error) => {
            // Written directly, since the test harness hides what a passing test prints.
            _ = writeln!(std::io::stderr(), "skipped a GPU test: {error}");
            None
        }
    }
}

/// Runs a check on every size and kind of matrix, under both limits.
fn each_case(check: impl Fn(&Arc<Gpu>, &Problem<'_>, &crate::tree::Phylogram, u64)) {
    for gpu in [None, Some(TINY)].into_iter().filter_map(open) {
        for (seed, (kind, taxa)) in AWKWARD.into_iter().flat_map(|kind| SIZES.map(|taxa| (kind, taxa))).enumerate() {
            let (distances, tree) = awkward(kind, taxa, seed as u64);
            let problem = Problem::new(&distances, 2.0, None).unwrap();
            let longest = path_matrix(&tree.topology, &tree.lengths).values().iter().copied().fold(0.0, f64::max);
            check(&gpu, &problem, &tree.scaled(0.8 / longest), seed as u64);
        }
    }
}

#[test]
fn shaders_are_valid_without_a_gpu() {
    use wgpu::naga::valid::{Capabilities, ValidationFlags, Validator};
    for kernel in Kernel::ALL {
        let source = kernel.source();
        let module = wgpu::naga::front::wgsl::parse_str(&source)
            .unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)));
        Validator::new(ValidationFlags::all(), Capabilities::default()).validate(&module).unwrap();
        assert_eq!(module.entry_points[0].workgroup_size.iter().product::<u32>() as usize, kernel.workgroup_size());
    }
}

#[test]
fn path_lengths_match_their_twin() {
    each_case(|gpu, problem, tree, seed| {
        let (taxa, order) = (problem.taxa(), simulate::tree(problem.taxa(), false, &mut random(seed + 99)).topology);
        let store = Store::new(gpu, taxa, 1, Precision::F32).unwrap();
        let plan = Plan::for_table(&Stored { rows: order.positions(), total_weight: 1.0 }, tree);
        let (batch, mut recorder, bytes) =
            (Batch::new(gpu, &[(0, &plan, plan.job)]), Recorder::new(gpu), 4 * store.tile_rows * taxa);
        let mut tickets = Vec::new();
        for tile in store.tiles(gpu, &batch, 0) {
            let paths = gpu.storage(bytes);
            tile.dispatch(&mut recorder, Kernel::PathLengths, &[&batch.nodes, &paths], [0, 0]);
            tickets.push(recorder.download(&paths, bytes));
        }
        let (results, expected) = (recorder.finish().unwrap(), path_matrix(&tree.topology, &tree.lengths));
        let found: Vec<f32> = tickets.into_iter().flat_map(|ticket| results.get::<f32>(ticket).to_vec()).collect();
        for (i, j) in (0..taxa).flat_map(|i| (0..i).map(move |j| (i, j))) {
            let path = expected.get(order.taxa[i] as usize, order.taxa[j] as usize);
            assert_close(found[i * taxa + j].into(), path, 1e-6 * path);
            assert_eq!(found[i * taxa + j], found[j * taxa + i]);
        }
    });
}

#[test]
fn residuals_and_split_sums_of_a_batch_match_their_twins() {
    each_case(|gpu, problem, tree, seed| {
        let other = simulate::tree(problem.taxa(), seed % 2 == 0, &mut random(seed + 99));
        let batch: Vec<Sweep<'_>> =
            [tree, &other].into_iter().flat_map(|tree| TERMS.map(|term| Sweep::of(tree, term))).collect();
        let expected = Cpu::<f64>::new(problem).sweep(&batch).unwrap();
        for (precision, tolerance) in [(Precision::F32, 1e-5), (Precision::F16, 2e-2)] {
            let seats = Hub::seats(gpu, problem.taxa(), 1, precision, None).unwrap();
            let found = seats[0].backend(problem, &tree.topology).unwrap().sweep(&batch).unwrap();
            for (found, expected) in found.iter().zip(&expected) {
                assert_all_close(&found.splits, &expected.splits, tolerance);
                assert_close(found.sum_of_squares, expected.sum_of_squares, tolerance * expected.sum_of_squares);
            }
        }
    });
}

#[test]
fn corners_scans_and_refits_match_their_twins() {
    each_case(|gpu, problem, tree, seed| {
        let (topology, nonnegative) = (&tree.topology, seed % 3 > 0);
        let seats = Hub::seats(gpu, problem.taxa(), 1, Precision::F32, None).unwrap();
        let order = simulate::tree(problem.taxa(), false, &mut random(seed + 99)).topology;
        let (mut device, mut twin) = (seats[0].backend(problem, &order).unwrap(), Cpu::<f64>::new(problem));
        let mut fitted = tree.clone();
        let score = converge(&mut twin, problem, &mut fitted, Bounds { nonnegative, fixed: &[] }).unwrap();
        let tree = &fitted;
        let assert_gain = |found: f64, expected: f64| {
            let is_close = found == expected || (found - expected).abs() <= 1e-3 * (0.01 * score + expected.abs());
            assert!(is_close, "{found} is not {expected} in case {seed}");
        };
        let stems: Vec<Stem> = stems(topology, None).map(|arc| Stem { arc, budget: f64::INFINITY }).collect();
        for (found, expected) in
            device.scan(tree, &stems, nonnegative).unwrap().iter().zip(twin.scan(tree, &stems, nonnegative).unwrap())
        {
            for (found, expected) in
                found.near.iter().chain([&found.far]).zip(expected.near.iter().chain([&expected.far]))
            {
                assert_gain(found.gain, expected.gain);
            }
        }
        let mut moves = all_interchanges(topology, None);
        moves.extend(stems.iter().flat_map(|stem| regrafts(topology, stem.arc, MAX_HOPS)).step_by(4 * problem.taxa()));
        for leaves in [0, MAX_LEAVES] {
            let refit = Refit { leaves, nonnegative, threshold: f64::NEG_INFINITY };
            let (found, expected) =
                (device.refit(tree, &moves, refit).unwrap(), twin.refit(tree, &moves, refit).unwrap());
            for ((&step, found), expected) in moves.iter().zip(found).zip(expected) {
                assert!(found.changes.iter().map(|change| change.0).eq(expected.changes.iter().map(|change| change.0)));
                // Among tight clusters a patch's normal matrix is singular in f32. The shader then stops short
                // of the optimum, but the gain that it claims must still be true.
                if AWKWARD[seed as usize / SIZES.len()] != Awkward::Clustered {
                    assert_gain(found.gain, expected.gain);
                }
                let (gain, moved) = (found.gain, Rearranged::new(tree, &[Proposal::refitted((step, found))]).tree);
                assert_gain(gain, score - sum_of_squares(problem, &moved));
            }
        }
    });
}

#[test]
fn pair_counts_match_their_twin() {
    let mut random = random(1);
    for (limits, letters) in
        [(None, &b"ACGTACGT-N"[..]), (Some(TINY), b"ACGTACGT-N"), (Some(TINY), b"ARNDCQEGHILKMFPSTWYV-X")]
    {
        let Some(gpu) = open(limits) else { return };
        let rows = (0..67).map(|_| (0..1001).map(|_| letters[random.below(letters.len())]).collect()).collect();
        let alignment = Alignment::new(simulate::names(67), rows).unwrap();
        let estimator =
            Estimator::new(&alignment, &DistanceOptions { model: Some(crate::Model::P), ..Default::default() })
                .unwrap();
        let seats =
            Hub::seats(&gpu, 67, 1, Precision::F32, estimator.countable_planes(&estimator.sites).as_ref()).unwrap();
        let drawn: Vec<u32> = (0..1001).map(|_| random.below(10) as u32).collect();
        let twin = estimator
            .countable_planes(&(0..1001).flat_map(|site| vec![site; drawn[site] as usize]).collect::<Vec<_>>())
            .unwrap();
        let expected: Vec<_> =
            (0..67).flat_map(|i| (0..i).map(move |j| (i, j))).map(|(i, j)| twin.pair_counts(i, j)).collect();
        assert_eq!(seats[0].count_pairs(&drawn).unwrap().unwrap(), expected);
    }
}

#[test]
fn searches_that_share_dispatches_find_what_each_finds_alone() {
    let options = Options { device: Device::Gpu(Vec::new()), verify: true, ..Options::default() };
    let matrices = AWKWARD.map(|kind| awkward(kind, 45, 2).0);
    let search = |distances, seat| {
        Run::new(&crate::plan::Plan::new(crate::Job::Infer, &options).unwrap(), Some(&seat))
            .infer(&Problem::new(distances, 2.0, None).unwrap())
            .unwrap()
    };
    let (Some(gpu), Some(tiny)) = (open(None), open(Some(TINY))) else { return };
    for gpu in [gpu, tiny] {
        let alone = matrices
            .each_ref()
            .map(|distances| search(distances, Hub::seats(&gpu, 45, 1, Precision::F32, None).unwrap().remove(0)));
        let waits = gpu.traffic().waits;
        std::thread::scope(|scope| {
            let seats = Hub::seats(&gpu, 45, matrices.len(), Precision::F32, None).unwrap();
            let threads: Vec<_> =
                matrices.iter().zip(seats).map(|(distances, seat)| scope.spawn(|| search(distances, seat))).collect();
            threads
                .into_iter()
                .zip(&alone)
                .for_each(|(thread, alone)| assert_eq!(thread.join().unwrap().tree, alone.tree));
        });
        assert!(gpu.traffic().waits - waits < waits / 2);
        for (distances, alone) in matrices.iter().zip(alone) {
            let on_cpu = crate::infer(distances, &Options::default()).unwrap().sum_of_squares;
            assert_close(alone.sum_of_squares, on_cpu, 0.01 * on_cpu);
        }
    }
}

#[test]
fn a_lost_device_or_a_failed_allocation_falls_back_only_under_auto() {
    let (distances, _) = awkward(Awkward::Uniform, 40, 1);
    let problem = Problem::new(&distances, 2.0, None).unwrap();
    let faults: [fn(&Gpu); 2] =
        [|gpu| gpu.device.destroy(), |gpu| drop(gpu.allocate(1 << 50, wgpu::BufferUsages::STORAGE))];
    for (fault, device) in
        faults.into_iter().flat_map(|fault| [(fault, Device::Auto), (fault, Device::Gpu(Vec::new()))])
    {
        let Some(gpu) = open(None) else { return };
        let seats = Hub::seats(&gpu, 40, 1, Precision::F32, None).unwrap();
        let monitor = crate::Monitor::new(move |progress| {
            if matches!(progress, crate::Progress::Round { round: 1, .. }) {
                fault(&gpu)
            }
        });
        let options = Options { device, monitor, ..Options::default() };
        let plan = crate::plan::Plan::new(crate::Job::Infer, &options).unwrap();
        let mut run = Run::new(&plan, seats.first());
        match run.infer(&problem) {
            Ok(fitted) => {
                assert!(
                    options.device == Device::Auto
                        && run.warnings.clone().into_vec()[0].message.ends_with("carrying on with the CPU"),
                    "{:?}",
                    run.warnings
                );
                assert!(fitted.scores.len() > 3 && fitted.sum_of_squares < fitted.scores[1]);
            }
            Err(error) => assert!(
                options.device != Device::Auto
                    && matches!(error, Error::Device(message) if message.contains("--device cpu"))
            ),
        }
    }
}
