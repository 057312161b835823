//! `--local-support`, and the branches that get no label.

use std::collections::BTreeMap;

use lsqtree::Tree;

use crate::Folder;

/// Returns the label of each inner split that has one, by the taxa on the side without the first in the alphabet.
fn labels(folder: &Folder, command: &str) -> BTreeMap<Vec<String>, String> {
    let tree: Tree = folder.ok(&format!("lsqtree {command}")).out.parse().unwrap();
    let mut all: Vec<String> = tree.taxa().into_iter().map(str::to_owned).collect();
    all.sort();
    let mut below = vec![Vec::new(); tree.nodes().len()];
    let mut found = BTreeMap::new();
    for (number, node) in tree.nodes().iter().enumerate().skip(1).rev() {
        let own = if tree.is_tip(number) { vec![node.name()] } else { below[number].clone() };
        if !tree.is_tip(number) && !node.label().is_empty() {
            let side = all.iter().filter(|name| own.contains(&name.as_str()) != own.contains(&all[0].as_str()));
            found.insert(side.cloned().collect(), node.label().to_owned());
        }
        below[node.parent().unwrap()].extend(own);
    }
    found
}

#[test]
fn labels_follow_their_splits_through_rooting_and_dating() {
    let folder = Folder::new();
    folder.ok("lsqtree dist examples/outbreak.fasta -o outbreak.phy");
    for job in ["examples/outbreak.fasta --accurate", "examples/outbreak.fasta", "outbreak.phy"] {
        let plain = labels(&folder, &format!("infer {job} --local-support"));
        assert!(plain.len() > 10, "{plain:?}");
        let outgroup = &plain.keys().next().unwrap()[0];
        for flags in ["--midpoint".to_owned(), format!("--outgroup '{outgroup}'")] {
            assert_eq!(labels(&folder, &format!("infer {job} --local-support {flags}")), plain);
        }
        let dated = labels(&folder, &format!("infer {job} --local-support --dates examples/outbreak.csv"));
        assert!(dated.len() > plain.len() / 2 && dated.iter().all(|(split, label)| plain.get(split) == Some(label)));
    }
}

#[test]
fn a_bootstrap_comes_second_in_the_label() {
    let folder = Folder::new();
    let job = "infer examples/simulated.fasta --accurate";
    let [local, replicates, both] = ["--local-support", "--bootstrap 5", "--local-support --bootstrap 5"]
        .map(|flags| labels(&folder, &format!("{job} {flags}")));
    assert!(both.len() > 10 && both.len() == local.len() && both.len() == replicates.len());
    for (split, label) in both {
        assert_eq!(label, format!("{}/{}", local[&split], replicates[&split]));
    }
}

#[test]
fn no_split_inside_identical_sequences_gets_a_label() {
    let folder = Folder::with_data("lengths");
    folder.ok("lsqtree dist identical.fa -o identical.phy");
    let jobs = [
        "identical.fa --accurate --bootstrap 200 --transfer",
        "identical.fa --bootstrap 20 --transfer",
        "identical.fa --accurate --local-support",
        "identical.fa --local-support",
        "identical.phy --local-support",
    ];
    for job in jobs {
        let found = labels(&folder, &format!("infer {job}"));
        // The first taxon is one of the seven.
        let is_inside = |split: &Vec<String>| split.iter().any(|name| name.starts_with("same"));
        assert!(!found.is_empty() && !found.keys().any(is_inside), "{job}: {found:?}");
    }
}

#[test]
fn a_wrong_split_of_a_given_tree_gets_less_than_the_true_ones() {
    let folder = Folder::with_data("lengths");
    folder.write("wrong.nwk", "((C:1,D:1)90:1,Q:1,(A:1,B:1,E:1):1);");
    folder.write("right.nwk", "((C:1,Q:1):1,D:1,(A:1,B:1,E:1):1);");
    folder.ok("lsqtree dist keep.fa -o keep.phy");
    for input in ["keep.fa", "keep.phy"] {
        let values = |file: &str| -> Vec<f64> {
            let found = labels(&folder, &format!("fit {input} --tree {file} --keep-lengths --local-support"));
            found.values().map(|label| label.parse().unwrap()).collect()
        };
        assert_eq!(values("right.nwk"), [100.0, 100.0], "{input}");
        assert_eq!(values("wrong.nwk"), [0.0, 100.0], "{input}");
    }
}

/// Four sites pair A with D, and four pair B with D. The two trees mirror each other, so each has half the probability.
#[test]
fn a_rival_that_needs_other_outer_lengths_counts() {
    let folder = Folder::new();
    let changed = |sites: &[usize]| -> String {
        (0..1000)
            .map(|site| ["ACGT", "GTAC"][usize::from(sites.contains(&site))].as_bytes()[site % 4] as char)
            .collect()
    };
    let [a, b, c, d] = [&[0, 1, 2, 3][..], &[4, 5, 6, 7], &[], &[0, 1, 2, 3, 4, 5, 6, 7]].map(changed);
    // With 120 more descendants of C, these are near-identical genomes.
    for (others, device) in [(0, "cpu"), (120, "cpu"), (0, "gpu")] {
        if device == "gpu" && !folder.has("a GPU", "lsqtree devices | grep -q ^gpu:0", "LSQTREE_REQUIRE_GPU") {
            continue;
        }
        let (mut fasta, mut clade) = (format!(">A\n{a}\n>B\n{b}\n>C\n{c}\n>D\n{d}\n"), "C".to_owned());
        for taxon in 0..others {
            fasta += &format!(">t{taxon}\n{}\n", changed(&[100 + taxon]));
            clade = format!("({clade},t{taxon})");
        }
        folder.write("tie.fa", &fasta);
        folder.write("tie.nwk", &format!("((A,D),B,{clade});"));
        let found = labels(&folder, &format!("fit tie.fa --tree tie.nwk --local-support --device {device}"));
        let support: f64 = found.iter().find(|(side, _)| side.len() == others + 2).unwrap().1.parse().unwrap();
        assert!((support - 50.0).abs() < 5.0, "{others} {device}: {support}");
    }
}

#[test]
fn high_support_on_a_branch_of_no_length_gets_a_warning() {
    let folder = Folder::with_data("lengths");
    folder.write("flat.nwk", "((C:1,Q:1):0,D:1,(A:1,B:1,E:1):1);");
    let ran = folder.ok("lsqtree fit keep.fa --tree flat.nwk --keep-lengths --local-support");
    assert!(
        ran.out.starts_with("((C:1,Q:1):0,") && ran.err.contains("1 branch has no length"),
        "{}{}",
        ran.out,
        ran.err
    );
}

#[test]
fn windows_label_sequences_and_characters_as_the_whole_search_does() {
    let folder = Folder::with_answers();
    folder.ok("sed '/^>/!y/ACGT/0123/' m200.fa >characters.fa");
    for input in ["m200.fa", "characters.fa"] {
        let windowed = labels(&folder, &format!("infer {input} --accurate --window 40 --local-support | tee w.nwk"));
        let whole = labels(&folder, &format!("fit {input} --tree w.nwk --keep-lengths --local-support"));
        let gaps = windowed.iter().filter_map(|(split, label)| {
            Some((label.parse::<f64>().unwrap() - whole.get(split)?.parse::<f64>().unwrap()).abs())
        });
        let gaps: Vec<f64> = gaps.collect();
        assert!(gaps.len() > 150 && gaps.iter().sum::<f64>() < 0.2 * gaps.len() as f64, "{input}: {gaps:?}");
    }
}

#[test]
fn a_given_tree_of_very_many_taxa_needs_no_matrix() {
    let folder = Folder::new();
    let groups = ["ACGTACGTACGTAAAA", "ACGTACGTACGTAACC", "ACGTACGTACGGTTAA", "ACGTACGTAGGGTTAA"];
    let (mut fasta, mut clades) = (String::new(), Vec::new());
    for (group, sequence) in groups.iter().enumerate() {
        let names: Vec<String> = (0..30_000).map(|copy| format!("t{group}_{copy}")).collect();
        fasta.extend(names.iter().map(|name| format!(">{name}\n{sequence}\n")));
        clades.push(format!("({})", names.join(",")));
    }
    folder.write("many.fa", &fasta);
    folder.write("many.nwk", &format!("(({},{}),{},{});", clades[0], clades[1], clades[2], clades[3]));
    let job = "lsqtree fit many.fa --tree many.nwk --lengths likelihood --local-support";
    let tree: Tree = folder.ok(job).out.parse().unwrap();
    assert!(tree.nodes()[1].support() > Some(95.0) && (0.35..0.6).contains(&tree.length()), "{}", tree.length());
    folder.fails(&format!("{job} --solver als"), 2, "needs the whole matrix");
}
