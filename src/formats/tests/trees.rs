use super::*;

const EXPECTED: &str = "((a_1:1,'it''s; b':0.25)95:2,'sea lion':0.003);";

pub const FILES: [&str; 5] = [
    EXPECTED,
    "[&U] ( ( a_1 : 1[&&NHX:S=x:B=1] , \"it's; b\":.25 )95[&rate={1,2}]:2,\n sea lion:3e-\n3 )",
    "#NEXUS\nbegin trees;\ntranslate 1 a_1, 2 'it''s; b', 3 'sea lion';\ntree * 'a = tree' [&lnP=-1] = [&R] ((1:1,2:0.25)95:2,3:0.003);\nend;",
    "#NEXUS\nbegin taxa; taxlabels a_1 'it''s; b' 'sea lion'; end;\nbegin trees; tree one=((1:1,2:0.25)95:2,3:0.003); end;",
    "#NEXUS\nbegin data; dimensions nchar=9; matrix x A; end;\nbegin trees; utree t = ((a_1:1,'it''s; b':0.25)95:2,'sea lion':0.003); end;",
];

#[test]
fn every_dialect_gives_the_same_tree() {
    for text in FILES {
        let trees: Vec<String> = Reader::new("file", text.as_bytes(), &ReadOptions::default())
            .unwrap()
            .trees()
            .map(|tree| tree.unwrap().to_string())
            .collect();
        assert_eq!(trees, [EXPECTED], "{text}");
    }
}

#[test]
fn faults_are_named_with_their_place() {
    assert_refused("(a,b,c);\n((a,b),c;", 2, &["column 9", "'(' still open"]);
    assert_refused("(a,b));", 1, &["unexpected ')' at column 6"]);
    assert_refused("(a,b)\n(a,b);", 2, &["unexpected '('"]);
    assert_refused("(a:1,\nb:x);", 2, &["'x'", "not a number"]);
    assert_refused("(a,b,a);", 1, &["duplicate name 'a'"]);
    assert_refused("(a,,b);", 1, &["tip 2", "no name"]);
    assert_refused("(a,'b,c);", 1, &["never closes"]);
    assert_refused("((a,b),c", 1, &["truncated"]);
}

#[test]
fn a_deep_ladder_needs_no_recursion() {
    let tips = 20_000;
    let text = "(".repeat(tips - 1) + "t0:1" + &(1..tips).map(|tip| format!(",t{tip}:1):1")).collect::<String>() + ";";
    let tree = newick(&text);
    assert_eq!(tree.to_string(), text);
    for rooted in [tree.rooted_on(&["t0"]).unwrap(), tree.rooted_at_midpoint()] {
        assert_eq!((crate::compare(&tree, &rooted).unwrap().robinson_foulds, rooted.length()), (0, tree.length()));
    }
    assert_eq!(tree.draw(20).lines().count(), 2 * tips - 1);
    let binary = crate::data::tree::Embedding::new(&tree, &(0..tips).collect::<Vec<_>>(), false).binary;
    assert_eq!(Tree::from_phylogram(&binary, &simulate::names(tips)).length(), tree.length());
}
