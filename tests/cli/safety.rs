//! No run loses a file, and no small input causes a large one.

use std::fs::File;

use crate::Folder;

const IN_WINDOWS: &str = "--accurate --window 20";

fn listing(folder: &Folder) -> String {
    folder.ok("ls -A | tr '\\n' ' '").out
}

#[test]
fn a_checkpoint_touches_no_other_file() {
    let folder = Folder::new();
    folder.ok(&format!(
        "cp examples/outbreak.fasta data.tmp; lsqtree infer data.tmp {IN_WINDOWS} --checkpoint data -o x.nwk"
    ));
    folder.ok("cmp data.tmp examples/outbreak.fasta");
    assert_eq!(listing(&folder), "data.tmp examples x.nwk ");
}

#[test]
fn refused_data_leave_no_checkpoint() {
    let folder = Folder::with_data("suspects");
    folder.fails(&format!("lsqtree infer one_empty.fa {IN_WINDOWS} -o best.nwk"), 1, "'empty' has no data");
    assert!(!listing(&folder).contains("best"));
    folder.ok(&format!("lsqtree infer one_empty.fa {IN_WINDOWS} -o best.nwk --drop empty"));
}

#[test]
fn two_runs_cannot_share_a_checkpoint() {
    let folder = Folder::new();
    let held = File::create(folder.path(".best.nwk.checkpoint.lsqtree-lock")).unwrap();
    held.lock().unwrap();
    for (before, resume) in [("", ""), ("", "--resume"), ("echo pass >best.nwk.checkpoint;", "")] {
        let script = format!("{before} lsqtree infer examples/outbreak.fasta {IN_WINDOWS} -o best.nwk {resume}");
        folder.fails(&script, 1, "another run is writing this file");
    }
    assert_eq!(listing(&folder), ".best.nwk.checkpoint.lsqtree-lock best.nwk.checkpoint examples ");
}

#[test]
fn a_checkpoint_that_cannot_be_written_is_removed() {
    let folder = Folder::new();
    let script = format!("trap '' XFSZ; ulimit -f 0; lsqtree infer examples/outbreak.fasta {IN_WINDOWS} -o best.nwk");
    folder.fails(&script, 1, "best.nwk.checkpoint: File too large");
    assert_eq!(listing(&folder), "examples ");
}

#[test]
fn an_input_on_a_descriptor_is_not_replaced() {
    let folder = Folder::new();
    folder.ok("cp examples/sarich.phy a.phy");
    for script in ["infer - -o a.phy <a.phy", "infer /dev/stdin --json a.phy <a.phy", "dist /dev/fd/3 -o a.phy 3<a.phy"]
    {
        folder.fails(&format!("lsqtree {script}"), 2, "both an output and an input");
    }
    folder.ok("cmp a.phy examples/sarich.phy");
}

#[test]
fn a_long_name_is_cut_short_in_messages() {
    let folder = Folder::new();
    let name = "x y".repeat(100_000);
    folder.write("long.fa", &format!(">{name}\nACGTA\n>a\nACGTT\n>b\nACGAT\n>c\nACCAT\n>d\nACCAA\n"));
    folder.write("dates.csv", "name,date\na,2000\nb,2001\nc,2002\nd,2003\n");
    for script in ["infer long.fa --model p --dates dates.csv", "infer long.fa --outgroup z"] {
        let messages = folder.run(&format!("lsqtree {script}")).err;
        assert!(messages.contains("x yx y...") && messages.len() < 3000, "{script}: {}", messages.len());
    }
}

#[test]
fn nesting_past_the_limit_is_refused() {
    let folder = Folder::new();
    folder.write("deep.nwk", &"(".repeat(5_000_001));
    folder.fails("lsqtree consensus deep.nwk", 1, "nested more than 5000000 levels");
}

#[test]
fn a_second_matrix_of_weights_gets_a_warning() {
    let folder = Folder::new();
    let script =
        "cat examples/sarich.phy examples/sarich.phy >two.phy; lsqtree infer examples/sarich.phy --weights two.phy";
    assert!(folder.ok(script).err.contains("two.phy: only its first data set was used"));
}
