import gc
import os
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from rbd import ModelError
from rbd.cli import commands
from rbd.render.diagram import engine

# As the command line does, and for its reasons.
gc.set_threshold(200_000, 20, 100)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.register_profile("thorough", settings.get_profile("seeded"), derandomize=False, max_examples=2000)
settings.load_profile("seeded")
# Hypothesis draws on the literals of every module loaded so far. Reading them takes seconds, and the seeded examples
# would change with any edit and with the order of the tests. It has no setting for this.
if hasattr(providers, "_local_constants"):
    providers._get_local_constants = lambda: providers._local_constants


@pytest.fixture(scope="session", autouse=True)
def skip_what_cannot_be_drawn():
    """Where Graphviz's system libraries or a font are missing, a test that comes to need them skips, and says why."""
    with pytest.MonkeyPatch.context() as patch:
        for name, arguments in (("text_scale", ()), ("render", ("graph { layout=nop2 }", "plain"))):
            try:
                getattr(engine, name)(*arguments)
            except ModelError as error:
                patch.setattr(engine, name, lambda *_, why=error.reason: pytest.skip(why))
        yield


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs `rbd ...` in an empty folder. `model=` is written to model.rbd first. A traceback fails the test."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, model=None):
        if model is not None:
            Path("model.rbd").write_text(model, encoding="utf-8")
        return CliRunner().invoke(commands, [str(argument) for argument in arguments], catch_exceptions=False)

    return run


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data beside the checkout, which isn't part of the project."""
    folder = Path(__file__).parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the reference data in ../shared is absent")
    return folder
