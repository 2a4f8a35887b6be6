import contextlib
import os
import subprocess
from pathlib import Path

import pytest

from harness import Service, Upstream
from speech import enrol


@pytest.fixture(scope="session")
def checkout():
    return Path(__file__).parents[2]


@pytest.fixture(scope="session")
def mpkm_command(checkout):
    """Runs the C command, and gives its output."""
    def run(*arguments):
        program = os.environ.get("MPKM_COMMAND",
                                 checkout / "build-python/tools/mpkm")
        done = subprocess.run([program, *arguments], capture_output=True,
                              text=True)
        assert done.returncode in (0, 1), done.stderr
        return done.stdout
    return run


@pytest.fixture(scope="session")
def family():
    """Allison and Carlo. June is the stranger."""
    return enrol("allison", "carlo")


@pytest.fixture
def home(family, tmp_path):
    family.save(tmp_path / "home.bin")
    return tmp_path / "home.bin"


@pytest.fixture
def upstream():
    server = Upstream()
    yield server
    server.stop()


@pytest.fixture
def start(upstream):
    """Starts services. Each must end cleanly, without a traceback."""
    with contextlib.ExitStack() as running:
        def start(model, *flags, **options):
            service = Service(model, upstream, *flags, **options)
            running.callback(service.stop)
            return service
        yield start
