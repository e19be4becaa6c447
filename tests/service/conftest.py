import pytest

from service_servers import QUICK, Server


@pytest.fixture(scope="session")
def server(tmp_path_factory, offline):
    limits = "--max-upload-mb", 1, "--max-samples", 400_000, "--max-queue", 2
    limits += "--max-storage-mb", 20
    with Server(tmp_path_factory.mktemp("runs"), *limits) as running:
        yield running


@pytest.fixture(scope="session")
def done(server):
    """The id of a finished run."""
    return server.finish(QUICK)
