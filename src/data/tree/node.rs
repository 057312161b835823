//! A node of a labelled tree, with the branch above it.

/// A node of a [`Tree`](super::Tree), with the branch above it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Node {
    pub(crate) parent: Option<usize>,
    pub(crate) name: String,
    pub(crate) length: Option<f64>,
    /// As it was written, so that a tree is written as it was read. A node has this or a name, never both.
    pub(crate) support: Option<Box<str>>,
    pub(crate) date: Option<f64>,
    pub(crate) date_interval: Option<[f64; 2]>,
}

impl Node {
    pub(crate) fn new(name: &str, length: Option<f64>) -> Self {
        Self { parent: None, name: name.to_owned(), length, support: None, date: None, date_interval: None }
    }

    /// The number of the node above; the root has none.
    pub fn parent(&self) -> Option<usize> {
        self.parent
    }

    /// The taxon of a tip, or the name of an inner node, which is usually empty.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The length of the branch above.
    pub fn length(&self) -> Option<f64> {
        self.length
    }

    /// In a time tree, its decimal year.
    pub fn date(&self) -> Option<f64> {
        self.date
    }

    /// In a time tree, the 95% interval of its date, unless it is a tip whose date was given exactly.
    pub fn date_interval(&self) -> Option<[f64; 2]> {
        self.date_interval
    }

    /// The support of the branch above. Of several values, as in `80/95`, this is the first.
    pub fn support(&self) -> Option<f64> {
        first_number(self.support.as_deref()?)
    }

    /// What Newick writes at the node: its name, or its branch's support as that was spelled.
    pub fn label(&self) -> &str {
        self.support.as_deref().unwrap_or(&self.name)
    }

    /// Takes the label of an inner node as its branch's support if it reads as that, and as a name otherwise.
    pub(crate) fn set_inner_label(&mut self, label: String) {
        if is_support(&label) {
            self.name.clear();
            self.support = Some(label.into());
        } else {
            self.name = label;
            self.support = None;
        }
    }

    /// Gives the branch `count` of `total` as a percentage, in place of any label.
    pub(crate) fn set_support(&mut self, count: f64, total: f64) {
        let hundredths = (1e4 * count / total.max(f64::MIN_POSITIVE)).round();
        self.set_inner_label((hundredths / 100.0).to_string());
    }
}

/// What stands between the values of several methods.
const SEPARATORS: [char; 4] = ['/', '|', ',', ';'];

/// What figures print for a value that is absent, below a threshold, or the highest possible.
const PLACEHOLDERS: [&str; 10] = ["", "-", "--", "\u{2013}", "?", "+", "na", "nan", "ns", "n.s."];

/// One value without its key and its marks: `bs=95`, `<50`, `95%`, `0.99*`, and ASTRAL's `[q1=0.7` and `pp1=0.99]`.
fn bare(part: &str) -> &str {
    let value = part.rsplit('=').next().unwrap_or(part);
    value.trim().trim_start_matches(['<', '>', '~', '\u{2264}', '\u{2265}']).trim_end_matches(['%', '*', ']']).trim()
}

fn number(text: &str) -> Option<f64> {
    text.parse().ok().filter(|value: &f64| value.is_finite())
}

pub(crate) fn first_number(label: &str) -> Option<f64> {
    label.split(SEPARATORS).find_map(|part| number(bare(part)))
}

/// Whether support values that run to this one are shares and not percentages. BEAST's posteriors can be a little over 1.
pub(crate) fn are_shares(largest: f64) -> bool {
    largest < 1.1
}

pub(crate) fn is_support(label: &str) -> bool {
    let is_value = |part: &str| {
        let value = bare(part);
        number(value).is_some() || PLACEHOLDERS.iter().any(|mark| value.eq_ignore_ascii_case(mark))
    };
    !label.is_empty() && (label.eq_ignore_ascii_case("n/a") || label.split(SEPARATORS).all(is_value))
}

#[cfg(test)]
mod tests {
    use crate::data::tree::Tree;

    #[test]
    fn inner_labels_are_support_or_names_and_are_written_as_they_were_read() {
        let cases = [
            ("95", Some(95.0), ""),
            ("0.990", Some(0.99), ""),
            ("95%", Some(95.0), ""),
            ("-/80", Some(80.0), ""),
            ("80.5/95", Some(80.5), ""),
            ("*", None, ""),
            ("'[q1=0.71;q2=0.15;pp1=0.99]'", Some(0.71), ""),
            ("Inf", None, "Inf"),
            ("n1", None, "n1"),
            ("Canis", None, "Canis"),
        ];
        for (label, support, name) in cases {
            let text = format!("((1,2){label},3,4);");
            let tree: Tree = text.parse().unwrap();
            assert_eq!((tree.nodes()[1].support(), tree.nodes()[1].name()), (support, name), "{label}");
            assert_eq!((tree.nodes()[2].support(), tree.nodes()[2].name()), (None, "1"));
            assert_eq!(tree.to_string(), text);
        }
    }
}
