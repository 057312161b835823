//! Opens the report in a headless browser.

use crate::Folder;

const HOSTILE: &str = "</script><img/src=x/onerror=document.title=1><b>";

/// Searches as a user would, and leaves what it saw in an attribute of the page.
const PROBE: &str = r#"<script>
const box = document.getElementById("search"), seen = [];
for (const text of ["<B>", "SEA", "sea lion", "yeti"]) {
  box.value = text;
  box.dispatchEvent(new Event("input"));
  seen.push(document.querySelectorAll("rect.match").length);
}
seen.push(document.getElementById("matches").textContent, document.querySelectorAll("b, img").length);
seen.push(document.querySelectorAll("svg").length, document.querySelectorAll("text.taxon").length);
document.body.dataset.seen = seen.join("/");
</script></body>"#;

#[test]
fn the_search_box_works_and_a_name_like_a_tag_stays_text() {
    let folder = Folder::new();
    if !folder.has("Chromium", "command -v chromium", "LSQTREE_REQUIRE_TOOLS") {
        return;
    }
    folder.write("m.phy", &folder.read("examples/sarich.phy").replace("raccoon", HOSTILE));
    folder.ok("lsqtree infer m.phy --report report.html");
    folder.write("probe.html", &folder.read("report.html").replace("</body>", PROBE));
    // Chromium refuses its sandbox to root.
    let page =
        folder.ok("chromium --headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
         --disable-component-update --disable-sync --enable-logging=stderr --user-data-dir=$PWD/profile \
         $([ $(id -u) = 0 ] && echo --no-sandbox) --dump-dom file://$PWD/probe.html");
    assert!(!page.err.contains("CONSOLE"), "{}", page.err);
    assert!(
        page.out.contains(r#"data-seen="1/2/1/0/no match/0/4/8""#),
        "{:?}",
        page.out.lines().find(|line| line.contains("<body"))
    );
    assert!(
        page.out.contains(&format!(r#"class="taxon">{}</text>"#, HOSTILE.replace('<', "&lt;").replace('>', "&gt;")))
    );
}
