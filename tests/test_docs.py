"""Every example in the README, the manual, the course and the docstrings runs."""

import doctest
import importlib
import re
import shlex
from pathlib import Path

import jupytext
import pytest

import ssmtax as st

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
LESSONS = sorted(ROOT.glob("docs/course/[0-9]*.md"))
pytestmark = pytest.mark.filterwarnings("ignore::ssmtax.SsmtaxWarning", "ignore:FigureCanvasAgg")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


COMMANDS = [
    shlex.split(line)[1:]
    for page in PAGES
    for block in blocks(page, "sh")
    for line in block.replace("\\\n", " ").splitlines()
    if line.startswith("ssmtax ")
]


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run_cells(cells, path):
    """The names that the cells define."""
    names = {}
    for cell in cells:
        exec(compile(cell, path.name, "exec"), names)
    return names


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.stem)
def test_python_examples(page):
    assert run_cells(blocks(page, "python"), page)["st"] is st


@pytest.mark.parametrize("lesson", LESSONS, ids=lambda path: path.stem)
def test_lesson(lesson):
    cells = jupytext.read(lesson).cells
    text = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    assert all(part in text for part in ("$", "## Exercises", "## Solutions"))
    names = run_cells([cell.source for cell in cells if cell.cell_type == "code"], lesson)
    assert names["plt"].get_fignums()


@pytest.mark.slow
@pytest.mark.parametrize("arguments", COMMANDS, ids=lambda words: "-".join(words[:2]))
def test_command(arguments, cli, request):
    if any(word.startswith("data/") for word in arguments):
        Path("data").symlink_to(request.getfixturevalue("data_folder").resolve())
    revenue = st.datasets.simulated_revenue(places=1)[0].set_axis(["icms", "ipva", "taxas"], axis=1)
    revenue.to_csv("receitas.csv", sep=";", decimal=",", index_label="mês")
    revenue["icms"].groupby(revenue.index.year).sum().to_csv("annual.csv", index_label="year")
    status, printed, errors = cli(*arguments)
    assert status == 0 and printed, errors
    if "--out" in arguments:
        assert list(Path(arguments[arguments.index("--out") + 1]).glob("*.csv"))


def test_docstring_examples():
    sources = [path for path in ROOT.glob("ssmtax/**/*.py") if ">>>" in path.read_text("utf-8")]
    assert sources
    for path in sources:
        module = importlib.import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
        assert doctest.testmod(module).failed == 0, path


def test_the_api_page_lists_every_name():
    listed = set(re.findall(r"`(\w+)`", (ROOT / "docs/api.md").read_text("utf-8")))
    assert {*st.__all__, *st.bayes.__all__} <= listed
