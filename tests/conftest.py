import gc

import pytest

from irsweep.cli.main import main

USUAL_THRESHOLD = gc.get_threshold()


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the tests marked slow")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--slow"):
        for item in items:
            if "slow" in item.keywords:
                item.add_marker(pytest.mark.skip(reason="slow: run with --slow"))


@pytest.fixture(autouse=True)
def usual_garbage_collection():
    """A command that runs in this process raises the threshold, which later tests must not see."""
    gc.set_threshold(*USUAL_THRESHOLD)


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Runs `irsweep ARGUMENTS` in an empty folder and returns its exit code and output."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, code=0):
        status = main(list(map(str, arguments)))
        out, err = capfd.readouterr()
        assert status == code, out + err
        assert "Traceback" not in err
        return out + err

    return run
