"""The manual's commands run, print what it shows, and its links lead somewhere."""

import os
import re
import subprocess

import pytest

from harness import BUILD, PAPER, PATIENCE_S, ROOT, Run


def test_the_tutorial_runs_as_written(tmp_path):
    blocks = re.findall(r"```(sh|text)\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.S)
    assert len(blocks) > 10
    environment = os.environ | {"PATH": f"{BUILD}:{os.environ['PATH']}"}
    output = ""
    for kind, text in blocks:
        if kind == "text":
            assert "\n" + text.rstrip() in "\n" + output
            continue
        done = subprocess.run(["sh", "-ec", text], cwd=tmp_path, env=environment, text=True,
                              capture_output=True, timeout=PATIENCE_S, check=False)
        assert done.returncode == ("# exits with 1" in text), (text, done.stdout, done.stderr)
        output = done.stdout
    for page in ("results/report.html", "hold/comparison.html", "sweep/report.html"):
        assert (tmp_path / page).stat().st_size > 0


def test_the_readme_shows_real_output(tmp_path):
    def without_rounding(text):
        return re.sub(r"\d\.\de-1\d", "", text).splitlines()

    shown = re.search(r"```text\n(.*?)```", (ROOT / "README.md").read_text(), re.S).group(1)
    assert without_rounding(shown) == without_rounding(Run(PAPER, tmp_path).stdout)[:-1]


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("[bdp]*/*.md"))],
                         ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(), flags=re.S)
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
