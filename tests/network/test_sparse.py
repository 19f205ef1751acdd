"""The sparse factor and selected inverse against dense linear algebra."""

import numpy as np
import pytest
from scipy.sparse import csr_array

from tests.network.synthetic import combined, scatter, triangulation
from trunnion.analysis.network.adjust import adjust
from trunnion.analysis.network.sparse.cholesky import Factor, Fronts
from trunnion.analysis.network.sparse.dissection import dissect, graph_of


def graph(shape, count):
    places = scatter(count, 0)[:, :2]
    lines = np.array(triangulation(places))
    if shape == "mast":
        lines = np.vstack([lines, [(0, point) for point in range(1, count, 3)]])
    if shape == "islands":
        lines = lines[(places[lines, 0] // 700).std(axis=1) == 0]
    links = graph_of(lines.ravel(), lines[:, ::-1].ravel(), count)
    return links, places if shape in ("map", "mast") else np.full_like(places, np.nan)


@pytest.mark.parametrize("shape", ["map", "unmapped", "mast", "islands"])
def test_solution_and_inverse_equal_the_dense_ones(shape):
    links, places = graph(shape, 700)
    pieces = dissect(links, np.ones(700, int), places)
    order = np.concatenate([piece.vertices for piece in pieces])
    dense = (np.diag(links.sum(axis=1) + 0.01) - links.toarray())[np.ix_(order, order)]
    stops = np.cumsum([len(piece.vertices) for piece in pieces]).tolist()
    fronts = Fronts(csr_array(dense), stops, [piece.children for piece in pieces])
    factor = Factor(fronts, csr_array(dense), np.diag(dense), 1e-12)
    inverse = np.linalg.inv(dense)
    np.testing.assert_allclose(factor.solve(np.arange(700.0)), inverse @ np.arange(700.0), rtol=1e-9)
    np.testing.assert_allclose(
        factor.selected_inverse(lambda share: None).toarray(), inverse * (dense != 0), atol=1e-9
    )


@pytest.mark.parametrize("shape", ["map", "unmapped", "mast"])
def test_separators_stay_near_the_square_root(shape):
    links, places = graph(shape, 4900)
    assert max(len(piece.vertices) for piece in dissect(links, np.ones(4900, int), places)) < 3 * 70


def test_a_free_network_of_many_fronts(tmp_path):
    survey = combined(0, 400, given=True)
    adjustment = adjust(survey.network(tmp_path), free=True, cofactors=True)
    assert adjustment.defect == 3
    assert np.sum(adjustment.reliability.redundancy) == pytest.approx(adjustment.degrees_of_freedom)
    np.testing.assert_allclose(
        np.diag(adjustment.cofactors) ** 0.5, 1000 * adjustment.sigmas[adjustment.adjusted]
    )
    assert np.nanmax(np.abs(survey.errors(adjustment)) / np.maximum(adjustment.sigmas, 1e-9)) < 5
