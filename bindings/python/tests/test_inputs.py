"""Every form of the data gives one tree, and bad data give clear errors."""

import subprocess
import sys
from pathlib import Path

import dendropy
import numpy as np
import pandas
import pytest
import skbio
from Bio import Align, Phylo
from Bio.Align import MultipleSeqAlignment
from Bio.Seq import Seq
from Bio.SeqRecord import SeqRecord
from scipy.spatial.distance import squareform

import lsqtree
from lsqtree.exceptions import DataError, FormatError, OptionsError, SaturationWarning, SuspectWarning


def test_every_form_of_a_matrix(sarich, examples):
    names, square = sarich
    expected = lsqtree.infer(examples / "sarich.phy").newick
    strided = np.repeat(square, 2, axis=1)[:, ::2]
    arrays = [square, squareform(square), square.tolist(), np.asfortranarray(square), strided]
    arrays += [square.astype(dtype) for dtype in [np.float32, np.int32, ">f8"]]
    for array in arrays:
        assert lsqtree.infer(array, names=np.array(names)).newick == expected
    frame = pandas.DataFrame(square, index=names, columns=names)
    named = [frame, frame.iloc[:, ::-1], frame.reset_index(drop=True), frame.astype("Float64")]
    for matrix in [*named, skbio.DistanceMatrix(square, names), lsqtree.distances(frame), str(examples / "sarich.phy")]:
        assert lsqtree.infer(matrix).newick == expected
    assert lsqtree.infer(square).names == tuple("01234567")


def test_every_form_of_sequences(sequences, examples):
    expected = lsqtree.infer(sequences).newick
    records = [SeqRecord(Seq(sequence), id=name) for name, sequence in sequences.items()]
    forms = [
        pandas.Series(sequences),
        records,
        MultipleSeqAlignment(records),
        {record.id: record for record in records},
    ]
    for convert in [str.encode, str.lower, Seq, skbio.DNA]:
        forms.append({name: convert(sequence) for name, sequence in sequences.items()})
    fasta = examples / "simulated.fasta"
    forms += [iter(records), Align.read(fasta, "fasta"), skbio.TabularMSA.read(fasta, constructor=skbio.DNA)]
    forms.append(dendropy.DnaCharacterMatrix.get(path=fasta, schema="fasta"))
    for form in forms:
        assert lsqtree.infer(form).newick == expected


def test_whole_numbers_as_labels_are_matched(sarich, noise):
    frame, weights = pandas.DataFrame(sarich[1]), pandas.DataFrame(squareform(noise(8)))
    order = [3, 1, 7, 0, 2, 6, 5, 4]
    expected = lsqtree.infer(sarich[1], weights=noise(8)).score
    for shuffled in [frame.iloc[order, order], frame.iloc[:, order], frame.iloc[::-1]]:
        assert lsqtree.infer(shuffled, weights=weights).score == pytest.approx(expected)
    # These are the cat and the monkey.
    with pytest.warns(lsqtree.exceptions.PlacementWarning, match="an outgroup"):
        grown = lsqtree.add(frame.iloc[6:, :6], lsqtree.infer(frame.iloc[:6, :6]))
    assert list(grown.placements["taxon"]) == ["6", "7"]


def test_an_order_that_is_not_known_is_refused(sarich, noise):
    with pytest.raises(OptionsError, match="weights need names"):
        lsqtree.fit(lsqtree.infer(sarich[1]), clock=True, weights=noise(8))


def test_nan_and_a_mask_are_missing(sarich):
    square = sarich[1]
    mask = square == square[0, 7]
    masked = lsqtree.infer(np.ma.array(square, mask=mask))
    assert masked.missing == mask.sum() // 2
    assert masked.newick == lsqtree.infer(np.where(mask, np.nan, square)).newick
    assert np.isnan(masked.residuals["observed"][6])


def changed(square, value, both=True):
    square = square.copy()
    square[1, 2] = value
    if both:
        square[2, 1] = value
    return square


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda square, names: (square[:, :7], names), "must be square, but it is 8 by 7"),
        (lambda square, names: (square.ravel(), names), "no n gives 64"),
        (lambda square, names: (square[None], names), "3 dimensions"),
        (lambda square, names: ([[0, 1], [1]], None), "rows differ in length"),
        (lambda square, names: (np.empty((0, 0)), None), "no taxa"),
        (
            lambda square, names: (changed(square, 99, False), names),
            "not symmetric.*'bear' and 'raccoon'.*symmetrise=True",
        ),
        (lambda square, names: (changed(square, np.inf), names), "'bear' and 'raccoon' is infinite"),
        (lambda square, names: (squareform(changed(square, np.inf)), names), "'bear' and 'raccoon' is infinite"),
        (lambda square, names: (changed(square, -1), names), "negative"),
        (lambda square, names: (changed(square, -50), names), "negative"),
        (lambda square, names: (1 - square / 200, names), "similarity=True"),
        (lambda square, names: (square, names[1:]), "8 taxa, but there are 7 names"),
        (lambda square, names: (square, ["dog", *names[:7]]), "duplicate name 'dog'"),
        (lambda square, names: (square, [None, *names[1:]]), "taxon 1 has no name"),
        (lambda square, names: (pandas.DataFrame(square, names, list("abcdefgh")), None), "'dog' has no column"),
        (
            lambda square, names: (pandas.DataFrame(square, names, names).reset_index(), None),
            "make the names its index",
        ),
        (lambda square, names: (pandas.DataFrame(square[:6, :6]).stack(), None), "a Series of numbers is no matrix"),
        (lambda square, names: (square, ["a\nb", *names[1:]]), "line break"),
        (lambda square, names: ({"a": "ACGT", "b": "ACG"}, None), "not aligned"),
        (lambda square, names: ({"a": "ACGT", "b": "AC%T"}, None), "'%' in the sequence of 'b'"),
    ],
)
def test_bad_data(sarich, spoil, message):
    data, names = spoil(sarich[1], sarich[0])
    with pytest.raises(DataError, match=message) as error:
        lsqtree.infer(data, names=names)
    assert isinstance(error.value, ValueError)
    assert "--" not in str(error.value)


@pytest.mark.parametrize(
    ("keywords", "kind", "message"),
    [
        ({"powr": 1}, TypeError, "infer has no argument `powr`"),
        ({"clock": "yes"}, TypeError, "`clock` must be true or false"),
        ({"seed": 1.5}, TypeError, "`seed` must be a whole number"),
        ({"report": "x.html"}, TypeError, "a result has `.report"),
        ({"names": set("abcdefgh")}, TypeError, "order"),
        ({"start": np.eye(2)}, TypeError, "`start` cannot be"),
        ({"taxa": []}, OptionsError, "`taxa` is empty"),
        ({"dates": {"x": 2001, "y": 2002}}, DataError, "no taxon has a date"),
        ({"weights": np.arange(64.0).reshape(8, 8)}, DataError, "not symmetric.*; correct it$"),
        ({"weights": np.full(28, np.inf)}, DataError, "`weights`: the value for '0' and '1' is infinite"),
        ({"seed": -1}, OptionsError, "at least 0"),
        ({"criterion": "ml"}, OptionsError, "one of ls, me, bme"),
        ({"clock": True, "criterion": "bme"}, OptionsError, 'criterion="bme"'),
        ({"model": "p"}, OptionsError, "`model` is for an alignment"),
        ({"format": "phylip"}, OptionsError, "`format` is for a file"),
        ({"jackknife": True}, OptionsError, "needs `bootstrap`"),
        ({"restarts": 3}, OptionsError, 'search="thorough"'),
        ({"bootstrap": 3}, DataError, "resamples"),
        ({"outgroup": "yeti"}, lsqtree.LsqtreeError, "yeti"),
        ({"start": "(0,1,(2;"}, FormatError, "`start`"),
        ({"constraint": "absent.nwk"}, FileNotFoundError, "absent.nwk"),
    ],
)
def test_bad_keywords(sarich, keywords, kind, message):
    with pytest.raises(kind, match=message):
        lsqtree.infer(sarich[1], **keywords)


def test_sequences_have_no_triangle(sequences):
    with pytest.raises(OptionsError, match="`triangle` is for a matrix, and `data` is not one"):
        lsqtree.infer(sequences, triangle="lower")


def test_a_rectangle_refuses_a_name_that_newick_cannot_hold():
    import pandas

    table = pandas.DataFrame([[2.0, 4.0, 5.0]], index=["x\ny"], columns=list("abc"))
    with pytest.raises(DataError, match="line break"):
        lsqtree.add(table, "(a:2,b:2,c:3);")


def test_a_warning_has_a_class_and_points_at_the_caller():
    with pytest.warns(SaturationWarning) as caught:
        lsqtree.distances({"a": "ACGT" * 50, "b": "CATG" * 50, "c": "ACGT" * 50})
    assert caught[0].filename == __file__ and caught[0].category.kind == "variable_sites"
    assert "--" not in str(caught[0].message)


def test_objects_with_two_supports_or_a_polymorphism(examples):
    folder = examples.parent / "tests/data/trees"
    assert ")80/70:" in lsqtree.fit(Phylo.read(folder / "two_supports.nex", "nexus")).newick
    matrix = dendropy.StandardCharacterMatrix.get(path=folder / "polymorphic.nex", schema="nexus")
    assert list(lsqtree.distances(matrix).condensed) == pytest.approx([1 / 3, 1 / 3, 2 / 3])


def test_a_suspect_is_named_and_can_be_dropped(examples):
    path = examples.parent / "tests/data/suspects/shifted.fa"
    with pytest.warns(SuspectWarning, match="'Cid' is shifted"):
        lsqtree.infer(path)
    ingroup = lsqtree.infer(path, drop=["Cid", "Hob"], outgroup="Hob", collapse=True)
    assert ingroup.newick.count(",") == 5 and "Hob" not in ingroup.newick
    assert len(ingroup.residuals) == 21 and "Hob" in ingroup.report()


def test_a_list_of_trees_has_one_burn_in():
    trees = ["((a,c),b,d);"] * 3 + ["((a,b),c,d);"]
    assert ")50" in lsqtree.support(trees[3], trees, burn_in=2).newick


def test_only_a_text_names_bulmers_model(examples, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(FileNotFoundError):
        lsqtree.infer(examples / "simulated.fasta", covariance=Path("bulmer"))


def test_only_numpy_is_imported():
    code = "import lsqtree, sys; lsqtree.infer([3, 4, 5]).to_svg(); print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert not loaded & {"pandas", "scipy", "skbio", "dendropy", "Bio", "typing_extensions"}
