"""The solver against an independent one's records of lines as they are built."""

import pytest
from field_grids import BUILT, errors_percent


@pytest.mark.parametrize("name", BUILT)
def test_matches_the_linear_field_cases(shared, name):
    errors = errors_percent(shared / "field" / name)
    assert len(errors) >= 18
    assert [record for record, percent in errors.items() if not percent.max() <= 2] == []
