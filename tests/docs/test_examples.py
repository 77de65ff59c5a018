"""The manual's examples run, those for SLURM on a real SLURM."""

import re

import pytest
from commands import ROOT, succeed
from following import follow, is_whole_example
from manual import PAGES, blocks, each_of, spans
from slurm_cluster import one_node_cluster

import ljmpi
from benchmarks.processes import wait_until


def examples(page):
    text = page.read_text("utf-8")
    fenced = [code for _, code in blocks(text, "bash|python|sh")]
    return "\n".join([*fenced, *filter(is_whole_example, spans(text))])


WITH_SLURM = [page for page in PAGES if re.search(r"\b(sbatch|srun) -", examples(page))]
WITHOUT_SLURM = [page for page in PAGES if examples(page) and page not in WITH_SLURM]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with one_node_cluster(tmp_path_factory.mktemp("slurm")) as running:
        yield running


@pytest.mark.slow
@each_of(WITHOUT_SLURM)
def test_a_page_runs(page, tmp_path):
    follow(page.read_text("utf-8"), tmp_path)


@pytest.mark.slow
@each_of(WITH_SLURM)
def test_a_page_runs_and_all_the_jobs_that_it_submits_succeed(page, cluster, tmp_path):
    def states():
        listing = cluster.call("squeue", "-h", "--states=all", "-o", "%Z %T").splitlines()
        return {line.split()[-1] for line in listing if line.startswith(f"{tmp_path} ")}

    def wait_for_jobs():
        wait_until(lambda: "FAILED" in (now := states()) or now <= {"COMPLETED"}, nap=0.1)
        logs = "".join(path.read_text() for path in tmp_path.glob("slurm-*.out"))
        assert states() <= {"COMPLETED"}, logs

    text = page.read_text("utf-8")
    # A bare srun needs the plugin that a site would have made its default.
    follow(text, tmp_path, cluster.environment() | {"SLURM_MPI_TYPE": "pmi2"}, wait_for_jobs)
    assert states() or "sbatch -" not in text


@pytest.mark.parametrize(
    "text",
    [
        "```bash\nfalse\ntrue\n```",
        "```python\nraise SystemExit(1)\n```",
        "```python\nprint(1 + 1)  # 3\n```",
        "```bash\necho N energy\n```\n```text\nN  energy  hits\n```",
        "1. Then:\n\n    ```sh\n    ljmpi summary absent.h5\n    ```",
        "Type `ljmpi search 38 --method pure --p 4`.",
    ],
)
def test_a_wrong_example_is_noticed(text, tmp_path):
    with pytest.raises(AssertionError):
        follow(text, tmp_path)


def test_the_job_files_make_the_runs_that_they_describe(tmp_path):
    for _, text in blocks((ROOT / "docs/reference/searching.md").read_text("utf-8"), "toml"):
        (tmp_path / "job.toml").write_text(text)
        succeed("search", "--config", "job.toml", "--trials", 5, cwd=tmp_path)
    assert [run.n_atoms for run in ljmpi.load(tmp_path / "grid.h5")] == [38, 38, 75, 75]
    assert {run.n_atoms for run in ljmpi.load(tmp_path / "chain.h5")} == set(range(13, 20))
