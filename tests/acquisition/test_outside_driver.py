import json
import os
import re
import subprocess
import sys

from tests.acquisition.live import command, instrument_table
from tests.test_docs import ROOT, blocks
from trunnion.simulators.port import SimulatedPort


class AcmeDevice:
    """Answers GO with five lines, of which one is lost."""

    waiting = b""

    def receive(self, data, now_s):
        if data == b"GO\n":
            self.waiting = b"".join(b"%d 0.01 -0.02 0.5\n" % count for count in (254, 255, 1, 2))

    def emit(self, now_s):
        due, self.waiting = self.waiting, b""
        return due


def test_the_manuals_driver_installs_as_its_own_package_and_runs(tmp_path):
    package, site = tmp_path / "acme", tmp_path / "site"
    package.mkdir()
    texts = dict(blocks(ROOT / "docs/architecture.md"))
    (package / "pyproject.toml").write_text(texts["toml"], encoding="utf-8")
    (package / "acme_driver.py").write_text(texts["python"], encoding="utf-8")
    install = ["install", "--no-index", "--no-build-isolation", "--no-deps", "--target", site, package]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True, capture_output=True)
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    with SimulatedPort(AcmeDevice()) as port:
        (tmp_path / "bench.toml").write_text(instrument_table("mine", "acme", port.url, "scale = 2.0"))
        with command("run", "bench.toml", "--log", "a.tlog", "--duration", 2, "--json", **options) as run:
            out, err = run.communicate()
    assert run.returncode == 0, err
    counts = json.loads(out)["instruments"]["mine"]
    assert (counts["samples"], counts["lost"]) == (4, 1)
    with command("export", "a.tlog", **options) as export:
        export.communicate()
    assert len(re.findall(",0.02,-0.04,1.0,", (tmp_path / "a.csv").read_text())) == 4
