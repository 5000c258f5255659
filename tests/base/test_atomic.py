import pytest

from catcore.base.atomic import atomic_path


def test_a_failed_write_keeps_the_earlier_file(tmp_path):
    (tmp_path / "a.txt").write_text("earlier")
    with pytest.raises(RuntimeError), atomic_path(tmp_path / "a.txt") as partial:
        partial.write_text("half")
        raise RuntimeError
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a.txt", "earlier")]


def test_a_folder_replaces_the_earlier_one_whole(tmp_path):
    for name in ("first", "second"):
        with atomic_path(tmp_path / "store") as partial:
            partial.mkdir()
            (partial / name).touch()
    assert [path.name for path in tmp_path.rglob("*")] == ["store", "second"]
