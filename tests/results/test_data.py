import copy
import pickle
from dataclasses import replace

import pandas as pd

from msm_jax.results.data import ResultData


def test_tables_are_built_once_and_only_when_read(hake):
    built = []

    def tables():
        built.append("tables")
        return {"annual": pd.DataFrame({"year": [2000]})}

    result = ResultData(hake, {"converged": True}, tables, dict)
    assert result.converged
    assert not hasattr(result, "_repr_png_")
    assert not built
    assert result.annual is result.tables["annual"]
    assert type(result.tables) is dict
    assert built == ["tables"]


def test_a_result_whose_tables_were_never_read_can_be_copied_and_sent(hake):
    for copied in (copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x)), replace):
        result = ResultData(hake, {}, lambda: {"annual": pd.DataFrame({"year": [2000]})}, dict)
        assert copied(result).annual["year"].tolist() == [2000]
