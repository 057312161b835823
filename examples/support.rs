//! Infers a tree from an alignment and labels it with bootstrap support:
//! `cargo run --example support -- examples/simulated.fasta`.

use lsqtree::{
    Bootstrap, BootstrapOptions, Input, Monitor, Options, Progress, ReadOptions, Reader, Support, SupportKind,
};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args().nth(1).ok_or("usage: support ALIGNMENT")?;
    let Some(Input::Alignment(alignment)) = Reader::open(&path, &ReadOptions::default())?.next().transpose()? else {
        return Err(format!("{path} is not an alignment").into());
    };
    let (mut options, plan) = (Options::default(), BootstrapOptions::default());
    options.monitor = Monitor::new(|progress| {
        if let Progress::Replicate { done, total, .. } = progress {
            eprint!("\rreplicate {done} of {total}");
        }
    });
    let best = lsqtree::infer(&alignment.distances(&plan.distance)?, &options)?;
    let mut support = Support::new(&best.tree.rooted_at_midpoint(), SupportKind::Felsenstein);
    Bootstrap::new(&alignment, &options, &plan)?.run(|replicate| support.add(&replicate.tree))?;
    eprintln!("\nsum of squares {}", best.sum_of_squares);
    println!("{}", support.tree());
    Ok(())
}
