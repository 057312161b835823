//! The command `draw`, and the drawing in text. The geometry of a figure has its own tests, beside its code.

use crate::Folder;

/// Returns the place and the content of each text of a class.
fn texts(svg: &str, class: &str) -> Vec<(f64, String)> {
    let mut found = Vec::new();
    for line in svg.lines() {
        if let Some((_, rest)) = line.split_once(&format!("class=\"{class}\">")) {
            found.push((line.split('"').nth(1).unwrap().parse().unwrap(), rest.replace("</text>", "")));
        }
    }
    found
}

fn contents(svg: &str, class: &str) -> String {
    texts(svg, class).into_iter().map(|text| text.1).collect::<Vec<_>>().join(" ")
}

#[test]
fn the_flags_shape_the_tree_and_choose_its_labels() {
    let folder = Folder::new();
    folder.write("t.nwk", "((a:1,'b&<c>':2)95.2:1,(d:1,e:1)60:0,f:9);");
    let drawn = |flags: &str| {
        let svg = folder.ok(&format!("lsqtree draw t.nwk {flags}")).out;
        [contents(&svg, "taxon"), contents(&svg, "support"), contents(&svg, "scale")].join("; ")
    };
    assert_eq!(drawn(""), "a b&amp;&lt;c&gt; d e f; 95 60; 2");
    assert_eq!(drawn("--min-support 70 --layout cladogram"), "a b&amp;&lt;c&gt; d e f; 95; ");
    assert_eq!(drawn("--collapse --layout circle"), "a b&amp;&lt;c&gt; d e f; 95; 2");
    assert_eq!(drawn("--outgroup f --drop 'f,b&<c>'"), "a d e; 60; 0.5");
    assert_eq!(drawn("--ladderise"), "f a b&amp;&lt;c&gt; d e; 95 60; 2");
    assert_eq!(drawn("--outline"), "; ; 2");
    assert!(drawn("--midpoint").starts_with("f "));
    folder.write("t.nwk", "((a:1,b:2)95:1,(d:1,e:1)60:0.000001,f:9);");
    assert_eq!(drawn("--collapse"), "a b d e f; 95; 2");
    assert!(folder.ok("lsqtree support --tree t.nwk t.nwk --collapse").err.contains("kept 1 inner length of about"));
    folder.write("t.nwk", "((a:1,b:2)95:1,(d:1,e:1)60:0.000001,f:0.000001);");
    assert!(drawn("--collapse --outgroup f").contains("; 95; "));
    folder.write("t.nwk", "((a:0.0,b:0.0)95:0.000001,(d:0.1,e:0.1)60:0.000000005,f:0.1);");
    assert!(drawn("--collapse").contains("; 95; "));
}

#[test]
fn a_cut_figure_keeps_its_clades_with_their_own_support_and_dates() {
    let folder = Folder::new();
    let same = |whole: &str, flags: &str, part: &str| {
        folder.write("whole.nwk", whole);
        folder.write("part.nwk", part);
        let cut = folder.ok(&format!("lsqtree draw whole.nwk --drop x {flags}"));
        assert_eq!(cut.out, folder.ok(&format!("lsqtree draw part.nwk {flags}")).out, "{whole}");
        cut.err
    };
    let said = same("(x,(a,b)99,(c,d)30);", "--min-support 95", "((a,b)99,(c,d)30);");
    assert!(said.contains("seems to have no root"), "{said}");
    same("(x:1,(a:1,b:2):1,(c:3,d:1):2);", "--last-date 2020", "((a:1,b:2):1,(c:3,d:1):2);");
    same("(x,a,b,(c,d)NA)NA;", "", "(a,b,(c,d));");
}

#[test]
fn a_legend_shows_the_whole_numbers_of_pandas_without_decimals() {
    let folder = Folder::new();
    folder.write("t.nwk", "(a,b,c);");
    folder.write("t.csv", "name,ST,dose\na,131.0,1.0\nb,73.0,1.5\nc,,1.5\n");
    let legend = |column: &str| {
        contents(&folder.ok(&format!("lsqtree draw t.nwk --metadata t.csv --colour-by {column}")).out, "legend")
    };
    assert_eq!([legend("ST"), legend("dose")], ["73 (1) 131 (1)", "1.0 (1) 1.5 (2)"]);
}

#[test]
fn a_time_tree_of_any_program_has_its_tips_at_their_dates() {
    let folder = Folder::new();
    for (tree, flags) in [
        ("((a[&date=2012]:2,b[&date=2011]:1)[&date=2010,CI_date={2008,2011}]:4,c[&date=2007]:1)[&date=2006];", ""),
        ("((a:2[&mutations=\"A1G,C5T\",date=2012.00],b:1[&date=2011.00]):4,c:1[&date=2007.00]);", "--drop c"),
        ("((a[&date=\"2012-01-01\"]:2,b[&date=\"2011-01-01\"]:1):4,c[&date=\"2007-01-01\"]:1);", "--collapse"),
        ("((a:2,b:1):4,c:1);", "--last-date 2012"),
        ("((a:2,b:1):4,c:9);", "--last-date 2015-01-01 --drop c"),
    ] {
        folder.write("t.nwk", tree);
        let ran = folder.ok(&format!("lsqtree draw t.nwk {flags}"));
        let year = texts(&ran.out, "year").into_iter().find(|tick| tick.1.starts_with("2011")).unwrap();
        // A name begins 6.5 pixels after its tip.
        assert!((texts(&ran.out, "taxon")[1].0 - 6.5 - year.0).abs() < 1.0 && !ran.err.contains("warning"), "{tree}");
        assert_eq!(ran.out.contains("intervals"), tree.contains("CI_date"));
    }
    folder.write("t.nwk", "((a[&date=2012]:0.02,b[&date=2011]:0.01):0.04,c[&date=2007]:0.01);");
    let ran = folder.ok("lsqtree draw t.nwk");
    assert!(ran.out.contains("scale-bar") && ran.err.contains("the lengths are not the years"));
    assert!(folder.ok("lsqtree draw t.nwk --midpoint").err.contains("belong to its own root"));
    // Another fit must not write the old dates.
    assert!(!folder.ok("lsqtree fit t.nwk --to nexus").out.contains("date"));
}

#[test]
fn a_summary_of_beast_keeps_its_tips_in_time_and_gets_its_intervals() {
    let folder = Folder::new();
    folder.write("t.nwk", "(((a:5,b:5)[&height_95%_HPD={3,6}]:-1,c:4):6,d:10);");
    assert!(folder.ok("lsqtree draw t.nwk").err.contains("give --last-date"));
    let svg = folder.ok("lsqtree draw t.nwk --last-date 2020").out;
    assert!(texts(&svg, "taxon").iter().all(|tip| tip.0 == 644.5), "{svg}");
    // The axis runs from 2010 at 38 pixels to 2020 at 638.
    assert!(svg.contains("d=\"M278 28H458\""), "{svg}");
    // The node of 2016 has moved to its child of 2015.
    assert!(svg.contains("H338") && !svg.contains("H398"), "{svg}");
    // RevBayes has its own word for the interval.
    assert_eq!(folder.ok("sed s/height/age/ t.nwk | lsqtree draw - --last-date 2020").out, svg);
}

#[test]
fn the_root_of_a_cut_time_tree_keeps_its_interval() {
    let folder = Folder::new();
    folder.write("t.nwk", "(((a:1,b:1):1,c:2)[&height_95%_HPD={1.5,2.5}]:1,d:3)[&height_95%_HPD={2.5,3.5}];");
    let bars = |flags: &str| {
        let svg = folder.ok(&format!("lsqtree draw t.nwk --last-date 2020 {flags}")).out;
        svg.lines().find(|line| line.contains("class=\"intervals\"")).map_or(0, |line| line.matches('H').count())
    };
    assert_eq!([bars(""), bars("--drop a"), bars("--drop d")], [2, 2, 1]);
}

#[test]
fn the_scale_of_support_is_that_of_the_whole_tree_without_its_root() {
    let folder = Folder::new();
    for (tree, flags, expected) in [
        ("((a,b)[&posterior=1.0002],(c,d)[&posterior=0.96],(e,f)[&posterior=0.5]);", "", "1 0.96"),
        ("((a,b)0.99,(c,d)0.75,(e,f)0.5)100;", "", "100 0.99 0.75"),
        ("((a,b)1,c,d,(e,f)100);", "--drop e,f", ""),
    ] {
        folder.write("t.nwk", tree);
        let svg = folder.ok(&format!("lsqtree draw t.nwk --min-support 70 {flags}")).out;
        assert_eq!(contents(&svg, "support"), expected, "{tree}");
    }
}

#[test]
fn intervals_are_drawn_only_in_the_unit_of_the_lengths() {
    let folder = Folder::new();
    let draw = |comment: &str| {
        folder.write("t.nwk", &format!("(a:60,b:60)[&{comment}];"));
        folder.ok("lsqtree draw t.nwk --last-date 0")
    };
    assert_eq!(draw("height_95%HPD={0.2,0.3},age_95%HPD={50,80}").out, draw("height_95%_HPD={50,80}").out);
    let wrong = draw("height_95%HPD={0.2,0.3}");
    assert!(wrong.err.contains("in another unit") && wrong.out == draw("rate=1").out, "{}", wrong.err);
}

#[test]
fn numbers_and_days_are_shades_however_they_are_written() {
    let folder = Folder::new();
    let tips: Vec<String> = (0..13).map(|tip| format!("t{tip}:1")).collect();
    folder.write("t.nwk", &format!("({});", tips.join(",")));
    // As R's write.table has it, with no heading for the names.
    let mut table = "\"mass\"\t\"identity\"\t\"reads\"\t\"day\"\t\"year\"\n".to_owned();
    for tip in 0..13 {
        let (reads, day, year) = (format!("{},000", tip + 1), 20200301 + tip, 1990 + tip.min(10));
        table += &format!("\"t{tip}\"\t{tip},5\t{tip}.5%\t{reads}\t{day}\t{year}\n");
    }
    folder.write("table.tsv", &table);
    let svg = |column: &str| folder.ok(&format!("lsqtree draw t.nwk --metadata table.tsv --colour-by {column}")).out;
    for (column, legend) in [
        ("mass", "0.5 3.5 6.5 9.5 12.5"),
        ("identity", "0.5 3.5 6.5 9.5 12.5"),
        ("reads", "1000 4000 7000 10000 13000"),
        ("day", "2020-03-01 2020-03-04 2020-03-07 2020-03-10 2020-03-13"),
        ("year", "1990 1993 1995 1998 2000"),
    ] {
        assert_eq!(contents(&svg(column), "legend"), legend);
    }
    folder.write("zero.tsv", &table.replace("202003", "2020-03-").replace("2020-03-02", "0"));
    assert!(folder.ok("lsqtree draw t.nwk --metadata zero.tsv --colour-by day").err.contains("are grey: '0'"));
    folder.write("remark.tsv", &table.replace("\t2,000", "\tlow, see note"));
    let remarked = folder.ok("lsqtree draw t.nwk --metadata remark.tsv --colour-by reads").out;
    assert_eq!(contents(&remarked, "legend"), "1000 4000 7000 10000 13000 other (1)");
    let years = svg("year");
    let fills = |class: &str| -> Vec<&str> {
        let dots = years.lines().filter(|line| line.starts_with("<circle") && line.contains(class));
        dots.map(|line| &line.split_once('#').unwrap().1[..6]).collect()
    };
    assert_eq!(fills("legend"), [0, 3, 5, 8, 10].map(|tip| fills("dot")[tip]));
}

#[test]
fn the_numbers_of_the_rows_are_not_the_default_colours() {
    let folder = Folder::new();
    folder.write("t.nwk", "((a:1,b:1):1,c:1,d:1);");
    folder.write("table.csv", "\"\",name,ward\n1,a,A\n2,b,A\n3,c,B\n4,d,B\n");
    assert_eq!(contents(&folder.ok("lsqtree draw t.nwk --metadata table.csv").out, "legend"), "A (2) B (2)");
    // Nor are they the taxa, if those are numbers too.
    folder.write("t.nwk", "((1:1,2:1):1,3:1,4:1);");
    folder.write(
        "table.txt",
        "\"name\" \"age\"\n\"1\" 4 \"5-9\"\n\"2\" 3 \"10-14\"\n\"3\" 2 \"10-14\"\n\"4\" 1 \"10-14\"\n",
    );
    let svg = folder.ok("lsqtree draw t.nwk --metadata table.txt").out;
    assert_eq!(contents(&svg, "legend"), "5-9 (1) 10-14 (3)");
    assert!(svg.lines().rfind(|line| line.contains("class=\"dot\"")).unwrap().contains("#0072b2"), "{svg}");
}

#[test]
fn a_value_keeps_its_colour_when_another_becomes_the_commonest() {
    let folder = Folder::new();
    folder.write("t.nwk", "((a:1,b:1):1,(c:1,d:1):1,e:1);");
    folder.write("table.csv", "name,ward\na,A\nb,A\nc,B\nd,B\ne,B\n");
    let colour_of_a = |flags: &str| {
        let svg = folder.ok(&format!("lsqtree draw t.nwk --metadata table.csv {flags}")).out;
        let first_dot = svg.lines().find(|line| line.contains("class=\"dot\"")).unwrap();
        first_dot.split_once('#').unwrap().1[..6].to_owned()
    };
    assert_eq!(colour_of_a(""), colour_of_a("--drop d,e"));
}

#[test]
fn a_column_is_groups_or_shades_as_its_values_mean() {
    let folder = Folder::new();
    let mut table = "id,day,MLST,age,lineage,x,host\n".to_owned();
    for tip in 1..=24 {
        let cells = [
            format!("{:02}/03/2020", tip.min(21)),
            (100 * tip).to_string(),
            (20 + tip / 2).to_string(),
            format!("4.1.{tip}"),
        ];
        table += &format!("t{tip},{},{},{}\n", cells.join(","), tip / 2, ["cow", "pig", "NA"][tip % 3]);
    }
    folder.write("table.csv", &table);
    folder.ok("lsqtree infer examples/simulated.fasta -o t.nwk");
    let run = |flags: &str| folder.ok(&format!("lsqtree draw t.nwk --metadata table.csv {flags}"));
    let legend = |column: &str| contents(&run(&format!("--colour-by {column}")).out, "legend");
    assert_eq!(contents(&run("").out, "legend"), "cow (8) pig (8)");
    assert_eq!(run("").out.matches("class=\"dot\"").count(), 16);
    assert_eq!(legend("DAY"), "2020-03-01 2020-03-06 2020-03-11 2020-03-16 2020-03-21");
    assert_eq!(legend("age"), "20 23 26 29 32");
    assert!(legend("MLST").starts_with("100 (1) 200 (1)") && legend("lineage").ends_with("4 other values (4)"));
    assert!(run("--colour-by mlst").err.contains("the 4 rarest values of 'MLST' are all grey"));
    folder.write("table.csv", &table.replace(",2400,32,", ",2400,90+,"));
    assert!(
        run("--colour-by age").err.contains("these values are grey: '90+'") && legend("age").ends_with("other (1)")
    );
    folder.fails("lsqtree draw t.nwk --metadata table.csv --colour-by ward", 1, "no column is called 'ward'");
    folder.fails("lsqtree draw t.nwk --metadata table.csv -o table.csv", 2, "both an output and an input");
}

#[test]
fn what_a_figure_cannot_show_is_refused_or_told_of() {
    let folder = Folder::new();
    for (tree, flags, words) in [
        ("(a,b,(c,d));", "", "only its shape is drawn"),
        ("(a:1,b:-1,(c:1,d:1):1);", "", "1 branch has a negative length"),
        ("(a:1,b,(c:1,d:1));", "", "2 branches have no length"),
        ("(a:1,b:1,c:1);(a:1,b:1,d:1);", "", "only the first of its 2 trees was used"),
        ("((a,b)385,c,d);", "--min-support 70", "they are no percentages"),
        ("(((a)fossil,b),c,d);", "--drop d", "sampled ancestors: 'fossil'"),
        ("((a:1,b:1):0,c:1,d:1);", "--outgroup a,b --collapse", "has made the root a polytomy"),
        ("((a:100.0,b:100.0):61.0,c:100.0,d:100.0);", "", "PHYLIP's consense"),
        ("(a:1,b:1.5);", "--last-date 1995", "puts the root at 1993.5"),
        ("(a:0.1,b:0.2);", "--last-date 2020", "the whole tree spans only 73 days"),
        ("((a:1,b:1):1,c:2);", "--last-date 2020 --collapse", "give the flag to the command that dates"),
        ("(a:1,b:1,c:1);", "--min-support 70", "--min-support has no effect"),
        ("(a[&date=9]:1,b[&date=10]:2)[&date=8,CI_date={-90,9}];", "", "wider than the figure"),
        ("(a[&date=2009]:0.01,b[&date=2010]:0.02)[&date=2008];", "--last-date 2010", "own dates span 2;"),
        ("(a:1);", "--layout circle", "1 taxon drawn"),
    ] {
        folder.write("t.nwk", tree);
        let ran = folder.ok(&format!("lsqtree draw t.nwk {flags}"));
        assert!(ran.err.contains(words) && !ran.out.contains("NaN") && !ran.out.contains("inf"), "{tree}: {}", ran.err);
    }
    for (flags, words) in [
        ("-o t.pdf", "draw writes only SVG"),
        ("--outline --min-support 70", "--outline shows no support"),
        ("--last-date soon", "--last-date must be a date"),
        ("--last-date 2020 --layout cladogram", "a cladogram has no time axis"),
    ] {
        folder.fails(&format!("lsqtree draw t.nwk {flags}"), 2, words);
    }
    folder.fails("lsqtree draw examples/sarich.phy", 1, "tree");
}

#[test]
fn a_ladder_of_many_tips_is_drawn_in_every_layout() {
    let folder = Folder::new();
    let rungs: String = (1..30_000).map(|tip| format!(",t{tip}:1)90:1")).collect();
    folder.write("t.nwk", &format!("{}t0:1{rungs};", "(".repeat(29_999)));
    for layout in ["phylogram", "cladogram", "circle"] {
        let svg = folder.ok(&format!("lsqtree draw t.nwk --layout {layout}")).out;
        assert_eq!((texts(&svg, "taxon").len(), texts(&svg, "support").len()), (30_000, 29_999));
    }
}

#[test]
fn a_drawing_in_text_has_one_label_a_line() {
    let folder = Folder::new();
    let ran = folder.ok("lsqtree infer examples/simulated.fasta --local-support --draw --quiet");
    let labels =
        ran.out.parse::<lsqtree::Tree>().unwrap().nodes().iter().filter(|node| !node.label().is_empty()).count();
    let words = |line: &str| line.split(' ').filter(|word| word.contains(char::is_alphanumeric)).count();
    assert!(ran.err.lines().all(|line| words(line) <= 1), "{}", ran.err);
    assert_eq!(ran.err.lines().map(words).sum::<usize>(), labels);
}
