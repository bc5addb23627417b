from dataclasses import replace

import pytest
from dcrelay.common.errors import InputError
from dcrelay.golden.catalogue import BLOCKS
from dcrelay.hdl.catalogue import stage_class


def test_every_block_has_its_stage():
    assert [stage_class(block).block for block in BLOCKS.values()] == list(BLOCKS.values())


def test_a_block_without_gateware_is_refused():
    with pytest.raises(InputError, match="mine has no gateware"):
        stage_class(replace(BLOCKS["rocov"], name="mine"))
