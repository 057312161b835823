//! The sources that a methods paragraph cites.

use crate::data::Model;

/// One a line, in alphabetical order. `docs/methods.md` has them too.
const REFERENCES: &str = include_str!("references.txt");

/// Returns the full reference for each citation in a text.
pub(crate) fn cited_in(text: &str) -> Vec<&'static str> {
    // A year may stand in brackets of its own.
    let text = text.replace('(', "");
    REFERENCES.lines().filter(|reference| text.contains(&format!(" {}", citation(reference)))).collect()
}

/// Returns how a text cites a reference: as `Yang 1994`, `Saitou and Nei 1987` or `To et al. 2016`.
fn citation(reference: &str) -> String {
    let (authors, rest) = reference.split_once(" (").expect("a year follows the authors");
    let year = &rest[..4];
    let surnames: Vec<&str> =
        authors.split(", ").map(|author| author.rsplit_once(' ').map_or(author, |name| name.0)).collect();
    match surnames[..] {
        [only] => format!("{only} {year}"),
        [first, second] => format!("{first} and {second} {year}"),
        _ => format!("{} et al. {year}", surnames[0]),
    }
}

/// Returns the citation of a model in brackets, after a space. A plain count or share has none.
pub(crate) fn of_model(model: Model) -> &'static str {
    match model {
        Model::Jc69 => " (Jukes and Cantor 1969)",
        Model::K2p => " (Kimura 1980)",
        Model::F84 => " (Felsenstein and Churchill 1996)",
        Model::Tn93 => " (Tamura and Nei 1993)",
        Model::LogDet => " (Lockhart et al. 1994)",
        Model::Poisson => " (Zuckerkandl and Pauling 1965)",
        Model::Kimura => " (Kimura 1983)",
        Model::Lg => " (Le and Gascuel 2008)",
        Model::Wag => " (Whelan and Goldman 2001)",
        Model::Jtt => " (Jones et al. 1992)",
        Model::Ibs => " (as in Purcell et al. 2007)",
        Model::Jaccard => " (Jaccard 1912)",
        Model::Dice => " (Dice 1945)",
        Model::P | Model::Count => "",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// These files have every sentence of a methods paragraph.
    const SENTENCES: [&str; 2] = [include_str!("methods.rs"), include_str!("references.rs")];

    #[test]
    fn every_citation_has_its_reference_and_the_manual_has_every_reference() {
        let text = SENTENCES.map(|source| source.split("#[cfg(test)]").next().unwrap()).concat();
        let words: Vec<&str> = text.split([' ', '\n', '\\', '(']).filter(|word| !word.is_empty()).collect();
        let text = words.join(" ");
        assert_eq!(cited_in(&text), REFERENCES.lines().collect::<Vec<_>>());
        let mut rest = text;
        for reference in REFERENCES.lines() {
            assert!(include_str!("../../../docs/methods.md").contains(reference), "{reference}");
            rest = rest.replace(&citation(reference), "");
        }
        let is_year = |word: &&str| word.split([')', ';']).next().unwrap().parse().is_ok_and(|year: u16| year > 1900);
        assert_eq!(rest.split(' ').find(is_year), None);
    }
}
