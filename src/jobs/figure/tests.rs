use proptest::prelude::*;

use super::{Figure, Layout, axis, labels};
use crate::base::Choice;
use crate::data::{Tree, simulate};
use crate::testing::{assert_close, config, random};

/// A text of a figure, as a box that may be turned.
struct Text {
    content: String,
    class: String,
    corners: [[f64; 2]; 4],
}

fn attribute<'a>(element: &'a str, name: &str) -> Option<&'a str> {
    element.split_once(&format!(" {name}=\""))?.1.split('"').next()
}

fn numbers(text: &str) -> Vec<f64> {
    text.split(|letter: char| !"-.0123456789".contains(letter)).filter_map(|part| part.parse().ok()).collect()
}

fn texts(svg: &str) -> Vec<Text> {
    let mut found = Vec::new();
    for line in svg.lines().filter(|line| line.starts_with("<text")) {
        let number = |name: &str| attribute(line, name).map(|value| value.parse::<f64>().unwrap());
        let content = line.split(['>', '<']).nth(2).unwrap().to_owned();
        let size = number("font-size").unwrap_or(12.0);
        let width = labels::width(&content, size);
        let anchor = ["start", "middle", "end"].iter().position(|&own| Some(own) == attribute(line, "text-anchor"));
        let left = number("x").unwrap() - width * anchor.unwrap_or(0) as f64 / 2.0;
        let [top, bottom] = [-0.85, 0.2].map(|share| number("y").unwrap() + share * size);
        let turn = attribute(line, "transform").map_or(vec![0.0; 3], numbers);
        let (sine, cosine) = turn[0].to_radians().sin_cos();
        let corners = [[left, top], [left + width, top], [left + width, bottom], [left, bottom]].map(|[x, y]| {
            let [x, y] = [x - turn[1], y - turn[2]];
            [turn[1] + cosine * x - sine * y, turn[2] + sine * x + cosine * y]
        });
        found.push(Text { content, class: attribute(line, "class").unwrap().to_owned(), corners });
    }
    found
}

/// Two convex shapes are apart if the normal of one of their edges parts them.
fn overlap(one: &[[f64; 2]], other: &[[f64; 2]]) -> bool {
    let parts = |edge: &[[f64; 2]]| {
        let normal = [edge[1][1] - edge[0][1], edge[0][0] - edge[1][0]];
        let shadow = |shape: &[[f64; 2]]| {
            let places = shape.iter().map(|[x, y]| x * normal[0] + y * normal[1]);
            places.fold([f64::INFINITY, f64::NEG_INFINITY], |[least, most], place| [least.min(place), most.max(place)])
        };
        shadow(one)[1] < shadow(other)[0] || shadow(other)[1] < shadow(one)[0]
    };
    !one.windows(2).chain(other.windows(2)).any(parts)
}

/// Returns the numbers of the path of each branch.
fn branches(svg: &str) -> Vec<Vec<f64>> {
    let line = svg.lines().find(|line| line.contains("\"branches\"")).unwrap();
    attribute(line, "d").unwrap().split('M').skip(1).map(numbers).collect()
}

/// A tree with many branches of no length, polytomies, nodes with one child, and labels of every length.
fn awkward_tree(seed: u64, taxa: usize) -> Tree {
    let random = &mut random(seed);
    let mut tree = Tree::from_phylogram(&simulate::tree(taxa, seed.is_multiple_of(4), random), &simulate::names(taxa));
    for node in 1..tree.nodes.len() {
        tree.nodes[node].length = Some([0.0, 1e-3, 1.0][random.below(3)] * random.uniform() + f64::from(node == 1));
        if tree.is_tip(node) {
            tree.nodes[node].name += &"W".repeat(random.below(70));
        } else {
            tree.nodes[node].set_inner_label(["", "100", "99/87", "Euarchontoglires"][random.below(4)].to_owned());
        }
    }
    let children = tree.children();
    Tree::grow((0, false), |(node, is_below_its_copy)| {
        if !is_below_its_copy && random.below(8) == 0 {
            return (crate::data::Node::new(["", "one"][random.below(2)], Some(0.0)), vec![(node, true)]);
        }
        let below = tree.lineages(&children, node, |child| child % 5 == 0 && child > 1);
        (tree.nodes[node].clone(), below.into_iter().map(|child| (child, false)).collect())
    })
}

proptest! {
    #![proptest_config(config(60))]

    #[test]
    fn every_text_is_whole_and_clear_of_the_others_and_of_the_branches(seed in 0u64..10_000, taxa in 3usize..130) {
        let mut tree = awkward_tree(seed, taxa);
        if seed % 2 == 0 {
            for (node, depth) in tree.depths().into_iter().enumerate() {
                tree.nodes[node].date = Some(2000.0 + depth);
            }
        }
        for &(word, layout) in Layout::WORDS {
            let svg = Figure { layout, ..Figure::new(&tree) }.to_svg().unwrap().0;
            let (texts, size) = (texts(&svg), numbers(attribute(&svg, "viewBox").unwrap()));
            let drawn = texts.iter().filter(|text| ["taxon", "support"].contains(&text.class.as_str()));
            let labels = tree.nodes.iter().map(|node| node.label()).filter(|label| !label.is_empty());
            prop_assert!(drawn.map(|text| text.content.as_str()).eq(labels), "{word}");
            let mut lines = Vec::new();
            for path in branches(&svg) {
                if layout == Layout::Circle {
                    // The straight part begins at the last point but one.
                    let ends = &path[path.len() - 4..];
                    lines.push([[ends[0], ends[1]], [ends[2], ends[3]]]);
                } else {
                    lines.extend([[[path[0], path[1]], [path[0], path[2]]], [[path[0], path[2]], [path[3], path[2]]]]);
                }
            }
            for (place, text) in texts.iter().enumerate() {
                let name = format!("{word}: {}", text.content);
                prop_assert!(text.corners.iter().all(|&[x, y]| x > 0.0 && y > 0.0 && x < size[2] && y < size[3]), "{name}");
                prop_assert!(!texts[..place].iter().any(|other| overlap(&text.corners, &other.corners)), "{name}");
                prop_assert!(!lines.iter().any(|line| overlap(&text.corners, line)), "{name}");
            }
        }
    }

    #[test]
    fn the_scale_bar_measures_every_branch(seed in 0u64..10_000, taxa in 3usize..60) {
        let tree = awkward_tree(seed, taxa).scaled(10f64.powi(seed as i32 % 13 - 8));
        for layout in [Layout::Phylogram, Layout::Circle] {
            let svg = Figure { layout, ..Figure::new(&tree) }.to_svg().unwrap().0;
            let bar = svg.lines().find(|line| line.contains("scale-bar")).unwrap();
            let length: f64 = texts(&svg).iter().find(|text| text.class == "scale").unwrap().content.parse().unwrap();
            let pixels = numbers(attribute(bar, "d").unwrap())[4] / length;
            for (path, node) in branches(&svg).iter().zip(&tree.nodes[1..]) {
                let [a, b, c, d] = path[path.len() - 4..] else { unreachable!() };
                let drawn = if layout == Layout::Circle { (c - a).hypot(d - b) } else { d - a };
                assert_close(drawn, pixels * node.length.unwrap_or(0.0), 0.02 + 1e-3 * drawn);
            }
        }
    }
}

#[test]
fn support_is_rounded_and_judged_on_its_own_scale() {
    let shown = |newick: &str, least: Option<f64>| {
        let tree: Tree = newick.parse().unwrap();
        let texts = labels::texts(&tree, &tree, least);
        (1..texts.len()).filter(|&node| !tree.is_tip(node)).map(|node| texts[node].clone()).collect::<Vec<_>>()
    };
    let percentages = "((a,b)69.6,(c,d)70,(e,f)0.8,(g,h)Aves);";
    assert_eq!(shown(percentages, None), ["69", "70", "0", "Aves"]);
    let shares = "((a,b)0.696/100,(c,d)0.7/8.5,(e,f)1.000/-,(g,h)Aves);";
    for least in [0.7, 70.0] {
        assert_eq!(shown(percentages, Some(least)), ["", "70", "", "Aves"]);
        assert_eq!(shown(shares, Some(least)), ["", "0.7/8", "1/-", "Aves"]);
    }
}

#[test]
fn the_labels_of_other_programs_show_their_support() {
    let astral = "'[q1=0.44;f1=9;pp1=0.99;QC=7]'/47.0";
    let newick = format!("((a,b){astral},(c,d)'[localPP=0.29;q1=0.9]',(e,f)'0.4:g__Vibrio',(g,h)NODE_0000012);");
    let tree: Tree = newick.parse().unwrap();
    let shown = |least: Option<f64>| [1, 4, 7, 10].map(|node| labels::texts(&tree, &tree, least)[node].clone());
    assert_eq!(shown(None), ["0.99/47", "0.29", "0.4:g__Vibrio", "NODE_0000012"]);
    assert_eq!(shown(Some(95.0)), ["0.99/47", "", "g__Vibrio", ""]);
}

#[test]
fn an_axis_has_round_years_or_months_or_days() {
    let texts =
        |range: [f64; 2]| axis::ticks(range, 600.0).into_iter().map(|tick| tick.1).collect::<Vec<_>>().join(" ");
    assert_eq!(texts([1998.3, 2013.1]), "2000 2002 2004 2006 2008 2010 2012");
    assert_eq!(texts([-66.0, 0.0]), "-60 -50 -40 -30 -20 -10 0");
    assert_eq!(texts([2019.9, 2021.3]), "2020-01 2020-04 2020-07 2020-10 2021-01 2021-04");
    // 2020 was a leap year, so 1 March was its day 61.
    let days = axis::ticks([2020.0 + 58.5 / 366.0, 2020.0 + 60.5 / 366.0], 600.0);
    assert_eq!(days, [(2020.0 + 59.0 / 366.0, "2020-02-29".into()), (2020.0 + 60.0 / 366.0, "2020-03-01".into())]);
}
