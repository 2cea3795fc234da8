import sys

from gridsettle.lazy_imports import put_off


def test_a_module_that_is_put_off_runs_once_when_first_used(tmp_path, monkeypatch, capsys):
    (tmp_path / "seldom_used.py").write_text("print('ran')\nANSWER = 42\n")
    monkeypatch.syspath_prepend(tmp_path)
    put_off("seldom_used")
    try:
        import seldom_used

        assert capsys.readouterr().out == ""
        assert (seldom_used.ANSWER, hasattr(seldom_used, "QUESTION")) == (42, False)
        assert capsys.readouterr().out == "ran\n"
    finally:
        del sys.modules["seldom_used"]
