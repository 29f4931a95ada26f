"""What shows only in a process of its own: pipes, signals and locales."""

import os
import signal
import subprocess
import sys

import pytest

import arviz_spin

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes and signals")
COMMAND = [sys.executable, "-m", "arviz_spin"]


def test_version():
    done = subprocess.run([*COMMAND, "--version"], capture_output=True, text=True, check=True)
    assert done.stdout == f"arviz-spin {arviz_spin.__version__}\n"


def test_closed_pipe_gives_the_warnings_and_no_traceback(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("a,note\n" + "".join(f"{n},x\n" for n in range(50)))
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, path], stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert done.returncode == 141
    (line,) = done.stderr.splitlines()
    assert "left out 'note'" in line


def test_names_survive_an_ascii_locale(tmp_path):
    path = tmp_path / "a.csv"
    path.write_bytes("größe\n".encode() + b"1\n2\n" * 25)
    ascii_only = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    flags = ["--var", "größe".encode(), "--format", "csv"]
    done = subprocess.run(
        [*COMMAND, path, *flags], capture_output=True, env=os.environ | ascii_only
    )
    assert done.stdout.decode().splitlines()[1].startswith("größe,1.5,")
    assert (done.returncode, done.stderr) == (0, b"")


def test_ctrl_c_stops_long_work_and_leaves_the_old_output(tmp_path):
    import pty
    import termios

    import zarr

    # Chunks that are never written take no space, and read as the fill value: hours of work.
    dims = ("chain", "draw", "k")
    zarr.open_group(tmp_path / "a.zarr", mode="w").create_array(
        "x", shape=(4, 10_000, 10**6), chunks=(4, 10_000, 100), dtype="f8", dimension_names=dims
    )
    old = tmp_path / "old.csv"
    old.write_text("old")
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    with subprocess.Popen(
        [*COMMAND, tmp_path / "a.zarr", "--output", old],
        stderr=terminal,
        # A test run in the background would pass on that SIGINT is ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        try:
            shown = b""
            while b"scalars" not in shown:  # the progress bar: work has begun
                shown += os.read(screen, 1000)
            process.send_signal(signal.SIGINT)
            assert process.wait(30) == 130
        finally:
            process.kill()
            os.close(screen)
    assert old.read_text() == "old"
