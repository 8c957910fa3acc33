"""The range experiments run the named methods, and their checks miss when a method is crippled."""

from benchmarks.theses.meunier import kels, shi
from indoor_loc.published.meunier import catalogue
from indoor_loc.published.meunier.tuning import Ungated

CASE = 100, 0.0215
SIGMAS = {"ukf": 10.0, "sukf": 1.26, "kels-cv": 1.58, "kels-ca": 0.398}


def missed(sigmas):
    table = kels.accuracy({CASE: sigmas}, sweeps=150)
    return {
        name for row in table.rows for name, cell in zip(kels.METHODS, row[3:], strict=True) if not cell.met
    }


def test_the_named_methods_give_the_published_scores():
    assert not missed(SIGMAS)


def test_a_mistuned_filter_misses():
    assert missed({**SIGMAS, "sukf": 0.01}) == {"sukf"}


def test_named_methods_that_do_not_align_their_ranges_miss(monkeypatch):
    monkeypatch.setattr(Ungated, "at", lambda self, stamp: self._filter.at(self._filter.stamp))
    assert missed(SIGMAS) == {"kels-cv", "kewls-cv", "kels-ca", "kewls-ca"}


def shi_score(monkeypatch):
    """Of the modified method on the 1 m circle, over the published one."""
    monkeypatch.setattr(shi, "SAMPLED_SWEEPS", 100)
    return shi.scores((100, 0.001), "shi-modified")[1] / shi.PUBLISHED[100, 0.001][1][0]


def test_modified_shi_gives_the_published_score_on_four_anchors(monkeypatch):
    assert abs(shi_score(monkeypatch) - 1) < shi.TOLERANCE


def test_shi_without_the_modification_misses(monkeypatch):
    solve = catalogue.shi_fix
    monkeypatch.setattr(catalogue, "shi_fix", lambda layout, sweep, modified: solve(layout, sweep, False))
    assert shi_score(monkeypatch) > 3
