//! The flags, the JSON keys and the fingerprints that have been released, which `tests/data/released.tsv` lists.

use crate::{Folder, project};

/// Returns the subject and the names of each line of one kind.
fn released(kind: &str) -> Vec<(String, String)> {
    let mut found = Vec::new();
    for line in std::fs::read_to_string(project("tests/data/released.tsv")).unwrap().lines() {
        if let [own_kind, subject, names] = line.split('\t').collect::<Vec<_>>()[..]
            && own_kind == kind
        {
            found.push((subject.to_owned(), names.to_owned()));
        }
    }
    assert!(!found.is_empty());
    found
}

#[test]
fn every_released_flag_and_key_is_there() {
    let folder = Folder::new();
    for (command, flags) in released("flags") {
        let known = folder.flags_of(&command);
        for flag in flags.split(' ') {
            assert!(known.contains(flag), "{command} has lost {flag}");
        }
    }
    for (command, keys) in released("keys") {
        folder.ok(&format!("lsqtree {command} --json run.json"));
        let record = folder.json("run.json");
        for key in keys.split(' ') {
            assert!(record.pointer(key).is_some(), "{command} has lost {key}");
        }
    }
}

#[test]
fn released_commands_keep_their_fingerprints() {
    let folder = Folder::with_answers();
    for (flags, fingerprint) in released("fingerprint") {
        let job = format!("lsqtree bootstrap --replicates 1 {flags}");
        assert!(folder.ok(&job).out.contains(&format!("fingerprint={fingerprint}")), "{flags}");
        assert!(
            flags.contains("--min-overlap") || !folder.ok(&format!("{job} --min-overlap 2")).out.contains(&fingerprint)
        );
    }
    for (flags, fingerprint) in released("checkpoint") {
        // A run that cannot write its tree leaves its checkpoint.
        let job = "lsqtree infer examples/outbreak.fasta --accurate --window 20 --checkpoint passes -o /dev/full";
        folder.fails(&format!("rm -f passes; {job} {flags}"), 1, "/dev/full");
        let start = [b"lsqtree checkpoint 1\n", &u64::from_str_radix(&fingerprint, 16).unwrap().to_le_bytes()[..]];
        assert!(std::fs::read(folder.path("passes")).unwrap().starts_with(&start.concat()), "{flags}");
    }
}
