import numpy as np
import pytest

import validation


@pytest.mark.parametrize("name", validation.CHECKS)
def test_the_published_result_holds_within_sampling_error(name):
    published, runs = validation.CHECKS[name][0], validation.measure(name)
    error = np.std(runs, ddof=1) / len(runs) ** 0.5
    assert np.mean(runs) == pytest.approx(published, abs=3 * error)
    assert error < 0.01 * published  # or the check would pass anything
