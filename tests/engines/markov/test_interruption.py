"""A system still answers after an interrupt, as in a notebook."""

import pytest

from rbd.engines.markov.search import Search
from tests.support import close, system


@pytest.mark.parametrize("step", ["_step", "chain"])
def test_an_interrupted_search_is_dropped(step, monkeypatch):
    pair = system("type pump { mtbf = 100 h, mttr = 10 h }\nsystem s = standby(2 * pump)")
    whole = getattr(Search, step)

    def interrupted(*arguments):
        whole(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Search, step, interrupted)
        with pytest.raises(KeyboardInterrupt):
            _ = pair.unavailability
    # None, one and both are down in the proportion 1 : 0.1 : 0.1**2 / 2.
    assert pair.unavailability == close(0.005 / 1.105)
