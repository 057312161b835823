//! The report, as a reader uses it in a browser.

use crate::Folder;

const HOSTILE: &str = "</script><img/src=x/onerror=document.title=1><b>";
const OUTBREAK: &str = "lsqtree infer examples/outbreak.fasta --dates table.csv --metadata table.csv --bootstrap 10 \
                        --report report.html --to nexus -o tree.nex";

/// Runs a command that writes `report.html`, unless there is no browser to see it in.
fn with_report(folder: Folder, command: &str) -> Option<Folder> {
    folder.has_browser().then(|| {
        folder.ok(command);
        folder
    })
}

fn outbreak() -> Option<Folder> {
    let folder = Folder::new();
    folder.write("table.csv", &folder.read("examples/outbreak.csv").replace(",C\n", &format!(",{HOSTILE}\n")));
    with_report(folder, OUTBREAK)
}

/// The report of a balanced time tree of 256 tips, whose names differ only in their first letters. The table has the
/// sequence type, the load and the fraction of each.
fn large() -> Option<Folder> {
    let folder = Folder::new();
    let mut table = "name,date,ST,load,fraction\n".to_owned();
    let mut clades = Vec::new();
    for tip in 0..256 {
        let name = format!("s{tip:03}_{}", "A/Hong_Kong/1997|".repeat(6));
        let load = if tip == 255 { 10_000 } else { tip };
        table +=
            &format!("{name},{},{},{load},{}\n", 2000 + tip % 7, [11, 131, 2588][tip % 3] + tip % 4, tip as f64 / 7.0);
        clades.push(format!("{name}:{}", 0.01 * (1 + tip % 7) as f64));
    }
    while clades.len() > 1 {
        clades = clades.chunks(2).map(|pair| format!("({})99:0.0002", pair.join(","))).collect();
    }
    folder.write("table.csv", &table);
    folder.write("given.nwk", &format!("{};", clades[0]));
    with_report(
        folder,
        "lsqtree fit given.nwk --dates table.csv --metadata table.csv --report report.html --to nexus -o tree.nex",
    )
}

#[test]
fn metadata_colours_the_tips_as_text_and_a_clade_can_be_zoomed_and_collapsed() {
    let Some(folder) = outbreak() else { return };
    let seen = folder.see(
        r##"const seen = [textsOf("#legend li").join(), new Set(all("circle.dot").map(dot => dot.getAttribute("fill"))).size];
        choose("date");
        seen.push(all("path.intervals")[0].getAttribute("d").split("M").length > 20, all("circle.node")[0].textContent.includes("95%: 20"));
        seen.push(all("#legend li").length, all("b, img").length, all("text.year").length > 2, all("#clock circle").length);
        click(fork(2));
        for (const button of ["collapse", "zoom", "whole-tree"]) {
          click(byId(button));
          seen.push(`${all("text.taxon").length}+${all("path.collapsed").length}`);
        }
        return seen;"##,
    );
    let table = folder.read("examples/outbreak.csv");
    for (value, cell) in [("A", ",A\n"), ("B", ",B\n"), (HOSTILE, ",C\n")] {
        assert!(seen.contains(&format!("{value} ({})", table.matches(cell).count())), "{seen}");
    }
    assert!(seen.ends_with("/3/true/true/5/0/true/30/28+1/2+0/30+0"), "{seen}");
}

#[test]
fn a_search_ignores_case_and_stray_spaces_and_a_name_like_a_tag_stays_text() {
    let folder = Folder::new();
    folder.write("m.phy", &folder.read("examples/sarich.phy").replace("raccoon", HOSTILE));
    let Some(folder) = with_report(folder, "lsqtree infer m.phy --report report.html") else { return };
    let seen = folder.see(
        r##"const seen = ["<B>", "SEA", " sea  lion ", "dog\t", "yeti"].map(text => (type(text), all("rect.match").length));
        return [...seen, byId("matches").textContent, all("b, img").length, ...textsOf("text.taxon").filter(name => name[0] === "<")];"##,
    );
    assert_eq!(seen, format!("1/2/1/1/0/no match/0/{HOSTILE}"));
}

/// Compares every element of a saved tree with that of `figure.svg`, and returns the number of faults, and the first.
const SAME_FIGURE: &str = r##"
const describe = svg => all("svg, svg *", svg).map(element => {
  const attributes = [...element.attributes].filter(({ name }) => !["role", "aria-label", "xmlns"].includes(name));
  const looks = attributes.map(({ name, value }) => `${name}=${value}`).sort().join(" ");
  return `${element.tagName} ${element.getAttribute("class")} ${looks} ${element.tagName === "text" ? element.textContent : ""}`;
}).sort((a, b) => a.split(" ", 2).join().localeCompare(b.split(" ", 2).join()));
const NUMBER = /\d+\.?\d*/g;
const differ = (a, b = "") => a.replace(NUMBER, "") !== b.replace(NUMBER, "")
  || a.match(NUMBER).some((number, at) => Math.abs(number - b.match(NUMBER)[at]) > 0.1);
const compare = async (button, file) => {
  const [own, drawn] = [saved(button), await (await fetch(file)).text()].map(text => describe(parse(text)));
  return own.length === drawn.length ? own.find((element, at) => differ(element, drawn[at])) ?? "same" : `${own.length} ${drawn.length}`;
};"##;

#[test]
fn a_saved_tree_is_the_figure_of_draw_whatever_is_found_or_selected() {
    let compare = |folder: &Folder, flags: &str| {
        folder.ok(&format!(
            "lsqtree draw tree.nex {flags} -o whole.svg; lsqtree draw tree.nex {flags} --outline -o outline.svg"
        ));
        let script = r##"type("1"); click(all("circle.node")[1]);
            return [all("rect.match").length > 0, await compare("#save-tree", "whole.svg"), await compare("#save-outline", "outline.svg")];"##;
        assert_eq!(folder.see(&format!("{SAME_FIGURE}{script}")), "true/same/same");
    };
    for folder in [outbreak(), large()].into_iter().flatten() {
        compare(&folder, "--metadata table.csv");
    }
    let plain =
        "lsqtree infer examples/simulated.fasta --local-support --midpoint --report report.html --to nexus -o tree.nex";
    if let Some(folder) = with_report(Folder::new(), plain) {
        compare(&folder, "");
    }
}

#[test]
fn names_are_whole_and_a_saved_tree_has_its_legend_and_all_its_support_but_no_handles() {
    let Some(folder) = large() else { return };
    let seen = folder.see(
        r##"const distinct = within => new Set(textsOf("text.taxon", within).filter(name => name.length === 107)).size;
        const file = parse(saved("#save-tree"));
        type("s200");
        press("search", "Enter");
        const boxes = all("#tree-drawing text").map(text => text.getBoundingClientRect());
        const overlap = (a, b) => a !== b && a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
        return [distinct(), distinct(file), all("text.support", file).length === all("text.support").length,
          all("text.support").length > 100, boxes.some(a => boxes.some(b => overlap(a, b))), all("text.legend", file).length,
          all(".node, .match, .selected", parse(saved("#save-tree"))).length];"##,
    );
    assert_eq!(seen, "256/256/true/true/false/7/0");
}

#[test]
fn the_heat_map_has_whole_names_and_an_image_that_inkscape_finds() {
    let folder = Folder::new();
    let name = "raccoon_from_the_northern_shore_of_Lake_Superior";
    folder.write("m.phy", &folder.read("examples/sarich.phy").replace("raccoon", name));
    let Some(folder) = with_report(folder, "lsqtree infer m.phy --report report.html") else { return };
    let file = folder.see(r##"return [saved("[data-save=heat]")];"##);
    assert!(file.contains(&format!(">{name}<")) && file.contains(r#"xlink:href="data:image/png"#));
    assert!(file.contains(r#"xmlns:xlink="http://www.w3.org/1999/xlink""#));
}

#[test]
fn typing_keeps_the_view_and_enter_undoes_only_what_hides_the_match() {
    let Some(folder) = large() else { return };
    let seen = folder.see(
        r##"const seen = [], look = () => seen.push(`${all("text.taxon").length}+${all("path.collapsed").length}`);
        click(fork(16));
        click(byId("zoom"));
        click(fork(4));
        click(byId("collapse"));
        for (const text of ["s", "s001", "s020"]) {
          type(text);
          look();
        }
        seen.push(byId("matches").textContent.includes("1 hidden"));
        press("search", "Enter");
        look();
        return seen;"##,
    );
    assert_eq!(seen, "12+1/12+1/12+1/true/28+1");
}

#[test]
fn a_match_comes_into_the_window_and_the_years_stay_there() {
    let Some(folder) = large() else { return };
    let seen = folder.see(
        r##"const isSeen = element => {
          const box = element.getBoundingClientRect();
          return document.elementFromPoint(box.left + 5, (box.top + box.bottom) / 2) === element;
        };
        return ["s251", "s003", "s130"].flatMap(text => {
          window.scrollTo(0, 0);
          type(text);
          press("search", "Enter");
          return [isSeen(all("text.taxon").find(name => name.textContent.startsWith(text))), all("text.year").some(isSeen)];
        });"##,
    );
    assert_eq!(seen, ["true"; 6].join("/"));
}

#[test]
fn buttons_and_keys_lead_from_a_found_tip_to_its_clade_and_up() {
    let Some(folder) = large() else { return };
    let seen = folder.see(
        r##"const seen = [], look = () => seen.push(`${textsOf("text.taxon")[0].slice(0, 4)}+${all("text.taxon").length}`);
        type("s077");
        for (const button of ["zoom", "up", "up"]) {
          click(byId(button));
          look();
        }
        for (const keys of [["Backspace"], ["ArrowRight", "ArrowUp", "Enter"], ["ArrowLeft", "Backspace", " "]]) {
          keys.forEach(key => press("tree", key));
          look();
        }
        return seen;"##,
    );
    assert_eq!(seen, "s076+2/s076+4/s072+8/s064+16/s072+2/s074+2");
}

#[test]
fn after_back_the_controls_and_the_drawing_are_as_they_were() {
    let Some(folder) = outbreak() else { return };
    folder.write("other.html", "<p>Elsewhere");
    let seen = folder.see(
        r##"const frame = add(document.body, "iframe");
        const go = action => new Promise(done => { frame.onload = () => setTimeout(done, 100); action(); });
        const inside = id => frame.contentDocument.getElementById(id);
        const look = () => [inside("search").value, inside("colour-by").selectedOptions[0].text,
          ...["#legend li", "rect.match", "text.taxon"].map(selector => all(selector, frame.contentDocument).length)].join();
        await go(() => { frame.src = "report.html"; });
        inside("colour-by").value = 0;
        inside("colour-by").dispatchEvent(new Event("change"));
        inside("search").value = "t17";
        inside("search").dispatchEvent(new Event("input"));
        click(inside("zoom"));
        const before = look();
        await go(() => { frame.contentWindow.location.href = "other.html"; });
        await go(() => frame.contentWindow.history.back());
        return [before, look()];"##,
    );
    let (before, after) = seen.split_once('/').unwrap();
    assert!(before == after && before.starts_with("t17,date,5,1,") && !before.ends_with(",30"), "{seen}");
}

#[test]
fn shades_follow_the_values_and_sequence_types_are_groups() {
    let Some(folder) = large() else { return };
    let seen = folder.see(
        r##"const fills = () => all("circle.dot").map(dot => dot.getAttribute("fill"));
        choose("load");
        const seen = [textsOf("#legend li").join(), fills()[0], fills()[254], fills()[255]];
        choose("fraction");
        seen.push(textsOf("#legend li").join());
        choose("ST");
        return [...seen, all("#legend li").length, new Set(fills()).size, textsOf("#legend li")[4]];"##,
    );
    // The load of 254 is a fortieth of the way from the first shade to the last.
    assert_eq!(seen, "0,2500,5000,7500,10000/#fddb6e/#f8d66e/#3b0f70/0,9.1,18.2,27.3,36.4/12/12/131 (21)");
}

#[test]
fn a_collapsed_clade_shows_the_shares_of_its_colours() {
    let Some(folder) = large() else { return };
    let seen = folder.see(
        r##"choose("date");
        type("s077");
        ["ArrowLeft", "ArrowLeft"].forEach(key => press("tree", key));
        const fills = all("circle.dot").slice(72, 80).map(dot => dot.getAttribute("fill"));
        byId("show-names").checked = true;
        click(byId("collapse"));
        const widthOf = fill => all("rect.share").find(share => share.getAttribute("fill") === fill).getAttribute("width");
        return fills.map(widthOf);"##,
    );
    // The years repeat after seven tips, so the first of these eight has the year of the last.
    assert_eq!(seen, "16/8/8/8/8/8/8/16");
}

#[test]
fn the_legend_counts_the_clade_that_is_shown() {
    let Some(folder) = large() else { return };
    let seen = folder.see(
        r##"choose("ST");
        type("s077");
        click(byId("zoom"));
        return [textsOf("#legend li").join(), textsOf("text.legend", parse(saved("#save-tree"))).join()];"##,
    );
    // Those are the types of the tips 76 and 77.
    assert_eq!(seen, "131 (1),2589 (1)/131 (1),2589 (1)");
}

#[test]
fn added_taxa_are_marked_and_listed_with_their_nearest_old_ones() {
    let job = "lsqtree add examples/sarich.phy --tree examples/sarich-part.nwk --report report.html";
    let Some(folder) = with_report(Folder::new(), job) else { return };
    let seen = folder.see(r##"return [...textsOf("circle.added").sort(), ...textsOf("#added td.taxon")];"##);
    // In Sarich's table, those are their nearest relatives.
    assert!(seen.starts_with("raccoon: added/sea_lion: added/"), "{seen}");
    assert!(seen.contains("raccoon/bear") && seen.contains("sea_lion/seal"), "{seen}");
}

#[test]
fn a_gene_that_conflicts_and_one_that_is_fast_stand_out() {
    // The first half of these sequences is slow, and the second fast.
    let genes = r"mkdir all; for copy in 1 2 3 4 5; do sed '/>/!s/^\(.\{600\}\).*/\1/' genes_full.fa > all/slow$copy.fa; done
        sed '/>/!s/^.\{600\}//' genes_full.fa > all/fast.fa; sed 's/Avo/X/; s/Gul/Avo/; s/X/Gul/' all/slow1.fa > all/swapped.fa";
    let Some(folder) = with_report(Folder::with_data("genes"), genes) else { return };
    for job in ["infer all", "genes all | lsqtree species -"] {
        folder.ok(&format!("lsqtree {job} --report report.html"));
        let seen = folder.see(
            r##"return [textsOf("#conflicting-genes td")[0], textsOf("#outlying-genes td")[0], all("#gene-plot circle").length];"##,
        );
        assert_eq!(seen, "swapped/fast/7", "{job}");
    }
}
