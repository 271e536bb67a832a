import pytest

from irsweep.cli.main import main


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
