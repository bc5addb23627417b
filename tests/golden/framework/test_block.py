from dataclasses import replace

import pytest
from dcrelay.common.errors import InputError
from dcrelay.golden.catalogue import BLOCKS
from dcrelay.studies.calculate.catalogue import CALCULATIONS, calculation


@pytest.mark.parametrize("kind", ["ideal", "golden"])
def test_a_block_without_a_model_is_refused(kind):
    with pytest.raises(InputError, match=f"rocov has no {kind} model"):
        replace(BLOCKS["rocov"], **{kind: None})


def test_a_block_without_a_calculation_is_refused():
    assert list(CALCULATIONS) == list(BLOCKS)
    with pytest.raises(InputError, match="mine has no settings calculation"):
        calculation(replace(BLOCKS["rocov"], name="mine"))
