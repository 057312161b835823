"""A result's arrays and conversions, against the libraries that it converts to."""

import itertools
import pickle
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.cluster import hierarchy

import lsqtree


def test_residuals_add_up_to_the_score(noise):
    condensed = noise(12)
    best = lsqtree.infer(condensed)
    pairs = best.residuals
    np.testing.assert_array_equal(pairs["observed"], condensed)
    assert pairs[["first", "second"]].tolist() == list(itertools.combinations(range(12), 2))
    np.testing.assert_allclose(pairs["weight"], condensed**-2.0)
    assert np.sum(pairs["weight"] * pairs["residual"] ** 2) == pytest.approx(best.sum_of_squares)


def test_each_library_finds_the_fitted_paths_and_gives_the_tree_back(odd):
    best = lsqtree.infer(odd)
    skbio, biopython, dendropy = best.to_skbio(), best.to_biopython(), best.to_dendropy()
    taxon = {taxon.label: taxon for taxon in dendropy.taxon_namespace}
    tip = {tip.name: tip for tip in biopython.get_terminals()}
    for first, second, fitted in best.residuals[["first", "second", "fitted"]].tolist():
        one, other = best.names[first], best.names[second]
        assert skbio.find(one).distance(skbio.find(other)) == pytest.approx(fitted)
        assert biopython.distance(tip[one], tip[other]) == pytest.approx(fitted)
        assert dendropy.phylogenetic_distance_matrix()(taxon[one], taxon[other]) == pytest.approx(fitted)
    assert [tree.newick for tree in lsqtree.read_trees([skbio, biopython, dendropy, best])] == [best.newick] * 4


def test_support_and_inner_names_survive():
    (tree,) = lsqtree.read_trees("((a:1,b:1)95:1,(c:1,d:1)Canis:1,e:1);")
    assert tree.to_skbio().children[0].support == tree.to_biopython().root[0].confidence == 95
    for converted in [tree.to_skbio(), tree.to_biopython(), tree.to_dendropy()]:
        assert lsqtree.read_trees(converted)[0].newick == tree.newick


@pytest.mark.parametrize("seed", range(5))
def test_upgma_is_scipys_average_linkage(noise, seed):
    condensed = noise(30, seed)
    np.testing.assert_allclose(lsqtree.build(condensed, "upgma").to_linkage(), hierarchy.average(condensed))


def test_a_linkage_takes_ties_and_needs_a_clock(noise):
    best = lsqtree.fit(noise(7), "((0,1,2),(3,4),5,6);", clock=True, outgroup="6")
    assert hierarchy.is_valid_linkage(best.to_linkage()) and hierarchy.is_monotonic(best.to_linkage())
    np.testing.assert_allclose(hierarchy.cophenet(best.to_linkage()), best.residuals["fitted"])
    with pytest.raises(ValueError, match="clock=True"):
        lsqtree.infer(noise(7)).to_linkage()


def test_a_drawing_is_svg_with_every_name(odd):
    texts = [element.text for element in ElementTree.fromstring(lsqtree.infer(odd)._repr_svg_())]
    assert set(odd.index) <= set(texts)


def test_a_figure_is_that_of_the_program_with_its_dates(examples, tmp_path):
    table = examples / "outbreak.csv"
    dated = tmp_path / "dated.nex"
    subprocess.run(
        ["lsqtree", "infer", examples / "outbreak.fasta", "--dates", table, "--to=nexus", "-o", dated], check=True
    )
    best = pickle.loads(pickle.dumps(lsqtree.infer(examples / "outbreak.fasta", dates=table)))
    assert best._repr_svg_() == subprocess.check_output(["lsqtree", "draw", dated], text=True)
    assert lsqtree.read_trees(dated)[0].to_svg() == best._repr_svg_()
    expected = subprocess.check_output(["lsqtree", "draw", dated, "--layout=circle", "--metadata", table], text=True)
    assert 'class="year"' in expected and best.to_svg(layout="circle", metadata=table) == expected
    lsqtree.draw(dated, tmp_path / "tree.svg", layout="circle", metadata=table)
    assert (tmp_path / "tree.svg").read_text() == expected
    assert ">2020<" in lsqtree.draw("(a:9,b:3);", last_date=2020.5)
    with pytest.raises(ValueError, match="only SVG"):
        lsqtree.draw(best, tmp_path / "tree.pdf")


def test_a_ladder_needs_no_recursion():
    tips = 3000
    (ladder,) = lsqtree.read_trees(
        "(" * (tips - 1) + "t0:1" + "".join(f",t{tip}:{tip}):1" for tip in range(1, tips)) + ";"
    )
    assert ladder.to_linkage()[-1].tolist() == [tips - 1, 2 * tips - 3, 2 * (tips - 1), tips]
    assert ladder.to_svg().count("V") == 2 * tips - 2
    for converted in [ladder.to_skbio(), ladder.to_biopython(), ladder.to_dendropy()]:
        assert lsqtree.read_trees(converted)[0].newick == ladder.newick


def test_a_pickle_has_all_but_the_distances(sarich):
    best = lsqtree.infer(sarich[1])
    copy = pickle.loads(pickle.dumps(best))
    assert (copy.newick, copy.score, copy.record) == (best.newick, best.score, best.record)
    with pytest.raises(ValueError, match="no distances"):
        copy.report()


def test_the_report_takes_metadata(examples, outbreak):
    best = lsqtree.infer(outbreak)
    assert "ward" not in best.report().lower().split('"')
    assert "ward" in best.report(examples / "outbreak.csv").split('"')


def test_names_cannot_be_parted_from_their_distances(sarich):
    names, square = sarich
    matrix = lsqtree.distances(square, names=names)
    matrix.names.sort()
    assert matrix.names == names
    assert lsqtree.infer(matrix).names == tuple(names)


def test_arrays_follow_the_data_however_a_tree_spells_its_names(sarich):
    names = [f"a {name}" for name in sarich[0]]
    spelt = [name.replace(" ", "_") for name in names]
    matrix = lsqtree.distances(sarich[1], names=names)
    built = lsqtree.build(sarich[1], "upgma", names=spelt)
    assert lsqtree.fit(matrix, built, clock=True, power=0).to_linkage() == pytest.approx(built.to_linkage())
    grown = lsqtree.add(matrix, lsqtree.build(sarich[1], "nj", names=spelt, taxa=spelt[1:]))
    assert grown.names == (names[0], *spelt[1:])
    pairs = grown.residuals
    assert np.array_equal(pairs["observed"], sarich[1][pairs["first"], pairs["second"]])
