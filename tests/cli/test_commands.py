import subprocess
import sys
from pathlib import Path

import pytest

from tests.loopback import free_port


def test_import_rebuild_export(database_url, sfr):
    Path("r.csv").write_text("userId;movieId;rating\n1;a;0,5\n1;b;4\n1;b;3\n")
    refusal = sfr("import", "ratings", "r.csv")
    assert (refusal.exit_code, "--scale=0.5:5" in refusal.stderr) == (1, True)
    summary = sfr("import", "ratings", "r.csv", "--scale=0.5:5").stdout
    assert "user = 'userId'" in summary
    assert "3 read: 2 stored, 1 replaced, 0 skipped" in summary
    assert "from 2 ratings" in sfr("rebuild", "--profile", "paper").stdout
    assert sfr("export", "ratings").stdout == "user_id,item_id,rating,timestamp\n1,a,0.5,\n1,b,3,\n"
    assert "no folder" in sfr("export", "ratings", "nowhere/out.csv").stderr


def test_option_values_may_start_with_a_minus(sfr):
    Path("r.csv").write_text("u,a,-7.5\nu,b,-1\n")
    summary = sfr("import", "ratings", "r.csv", "--scale=-10:10", "--missing", "-1").stdout
    assert "2 read: 1 stored, 0 replaced, 1 skipped" in summary


def test_the_default_database_is_a_file_in_the_current_folder(sfr):
    assert sfr("migrate").exit_code == 0
    assert Path("sfr.db").exists()


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("SFR_PORT", "http", "SFR_PORT"),
        ("SFR_P", "3", "SFR_P: Input should be less than or equal to 2"),
        ("SFR_PROFILE", "best", "'default' or 'paper'"),
        ("SFR_APIKEY", "hunter2", "did you mean SFR_API_KEY"),
        ("SFR_API_KEY", "hunter2 é", "SFR_API_KEY"),
        ("SFR_HOST", "0.0.0.0", "set SFR_API_KEY"),
        ("SFR_DATABASE_URL", "mysql://u:hunter2@localhost/x", "SFR_DATABASE_URL must be"),
        ("SFR_DATABASE_URL", "postgresql://u:a@hunter2@localhost/x", "percent-encoded"),
        ("SFR_DATABASE_URL", "postgresql://u:hunter2@127.0.0.1:{port}/x", "not available"),
        ("SFR_DATABASE_URL", "sqlite:///nowhere/x.db", "unable to open"),
    ],
)
def test_a_wrong_setting_fails_at_start_in_one_line(sfr, monkeypatch, name, value, cause):
    monkeypatch.setenv(name, value.format(port=free_port()))
    monkeypatch.setattr("uvicorn.run", lambda *_, **__: pytest.fail("it started"))
    result = sfr("serve", "--no-worker")
    (line,) = result.stderr.splitlines()
    assert (result.exit_code, cause in line, "hunter2" in line) == (1, True, False)


def test_imports_and_exports_do_not_load_the_numerics():
    script = "import sys, app.cli.transferring, app.cli.exporting; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False, timeout=60).returncode == 0
