import os
import subprocess
import uuid

import pytest

from containers import IMAGE, OWNER, Project
from harness import ROOT


@pytest.fixture(scope="session", autouse=True)
def base_image():
    """Builds the image under test, and names its base."""
    done = subprocess.run([ROOT / "scripts/image.sh"], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.fixture
def project(tmp_path, base_image):
    """An empty folder of an ordinary user's, to run compose in."""
    folder = tmp_path / "my project"
    folder.mkdir()
    os.chown(folder, OWNER, -1)
    made = Project(folder, f"ddsynctest{uuid.uuid4().hex[:8]}",
                   {"DDSYNC_IMAGE": IMAGE, "DDSYNC_BASE_IMAGE": base_image})
    yield made
    made.remove()
