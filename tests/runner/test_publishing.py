import errno
import os
import subprocess
import sys

import pytest

from bdris.runner.command import main
from bdris.runner.publishing import LOCK, publish, sole_use_of


def stage(folder, text, benchmarks=True):
    files = {
        "data/rates.csv": text,
        "data/claims/01_a.csv": f"claim,place,measured,verdict\nc,p,{text},holds\n",
        "figures/rates.png": text,
    } | ({"data/benchmarks/01_a.csv": f"what,measured\nw,{text}\n"} if benchmarks else {})
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(content)
    return folder


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_wherever_the_disk_fills_up_the_earlier_results_stay_whole(tmp_path, monkeypatch):
    out, room = tmp_path / "out", iter(range(100))

    def fsync(descriptor):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    publish("01_a", stage(tmp_path / "first", "earlier"), out)
    (out / "data/claims/._02_b.csv").write_bytes(b"\x00\x05\x16\x07\xff")
    before = contents(out)
    for files in range(20):
        room = iter(range(files))
        try:
            publish("01_a", stage(tmp_path / str(files), "later", benchmarks=False), out)
            break
        except OSError as error:
            assert error.errno == errno.ENOSPC
            assert contents(out) == before
    assert files >= 5
    assert not any(b"earlier" in content for content in contents(out).values())
    assert "later" in (out / "docs/claims.md").read_text()


def test_a_second_run_is_refused_until_the_first_is_gone(home, write_notebook, capsys):
    write_notebook("01_a", "")
    code = "import locket, sys\nwith locket.lock_file(sys.argv[1]): input('held\\n')"
    command = [sys.executable, "-c", code, home / LOCK]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as first:
        first.stdout.readline()
        with pytest.raises(SystemExit, match="2"):
            main([])
        first.kill()
    assert capsys.readouterr().err.startswith(f"bdris-reproduce: another run is writing to {home}")
    with sole_use_of(home):
        assert not (home / ".unfinished").exists()
