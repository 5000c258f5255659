"""The benchmark calls the jobs by hand, so a change to their arguments would break it unseen."""

from benchmarks.speed.merge_scale import measure_merge


def test_the_benchmark_runs_the_last_jobs(tmp_path):
    usage = measure_merge(20_000, tmp_path)
    assert list(usage.index) == ["learn", "merge", "tabulate", "write_report"]
    assert (tmp_path / "report.html").is_file()
