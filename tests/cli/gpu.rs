use crate::Folder;

fn with_gpu() -> Option<Folder> {
    Some(Folder::new()).filter(|folder| folder.has("a GPU", "lsqtree devices | grep -q ^gpu:0", "LSQTREE_REQUIRE_GPU"))
}

#[test]
fn a_verified_search_and_fit_agree_with_the_cpu() {
    let Some(folder) = with_gpu() else { return };
    folder.ok("lsqtree infer examples/simulated.fasta -o best.nwk --json cpu.json");
    let score = |file| folder.json(file)["trees"][0]["sum_of_squares"].as_f64().unwrap();
    for job in ["infer", "infer --precision f16", "fit --tree best.nwk"] {
        let ran = folder.ok(&format!("lsqtree {job} examples/simulated.fasta --device gpu --verify --json gpu.json"));
        assert!((score("gpu.json") / score("cpu.json") - 1.0).abs() < 1e-9 && !ran.err.contains("error"), "{job}");
        assert!(folder.json("gpu.json")["gpu"]["dispatches"].as_u64() > Some(0));
    }
    assert!(
        folder
            .ok("lsqtree infer examples/sarich.phy --device gpu --clock")
            .err
            .contains("--clock runs only on the CPU")
    );
}

#[test]
fn replicates_do_not_depend_on_the_batch_and_share_its_dispatches() {
    let Some(folder) = with_gpu() else { return };
    let run = |flags: &str| {
        let trees = folder
            .ok(&format!("lsqtree bootstrap examples/simulated.fasta --replicates 16 --json run.json {flags}"))
            .out;
        (trees, folder.json("run.json")["gpu"]["dispatches"].as_u64().unwrap())
    };
    let [alone, together, shared] =
        ["--device gpu --batch 1", "--device gpu", "--device gpu:0,gpu:0 --batch 3"].map(run);
    assert!(alone.0 == together.0 && alone.0 == shared.0 && 3 * together.1 < alone.1, "{} {}", alone.1, together.1);
}

#[test]
fn bench_times_every_kernel() {
    let Some(folder) = with_gpu() else { return };
    let table = folder.ok("lsqtree bench --sizes 30 --batches 1 --device gpu --json bench.json").out;
    assert!(
        ["PathLengths", "Residuals", "SplitSums", "Scan", "Refit", "PairCounts", "beats the CPU"]
            .iter()
            .all(|word| table.contains(word)),
        "{table}"
    );
    let measurements = folder.json("bench.json")["measurements"].as_array().unwrap().clone();
    assert!(measurements.len() == 14 && measurements.iter().all(|row| row["disagreement"].as_f64() < Some(1e-2)));
}

#[test]
#[cfg(target_os = "linux")]
fn without_a_driver_auto_is_quiet_and_gpu_explains() {
    let (folder, hidden) = (Folder::new(), "export VK_ICD_FILENAMES=/absent VK_DRIVER_FILES=/absent;");
    assert!(folder.ok(&format!("{hidden} lsqtree devices")).out.contains("no hardware GPU is usable"));
    folder.fails(&format!("{hidden} lsqtree infer examples/sarich.phy --device gpu"), 1, "no GPU is usable");
    // Large enough that auto looks for a GPU.
    folder.write("large.fasta", &(0..1000).map(|taxon| format!(">t{taxon}\nACGT\n")).collect::<String>());
    assert_eq!(folder.ok(&format!("{hidden} lsqtree bootstrap large.fasta --replicates 1 --search none -q")).err, "");
}
