import json
import signal
import subprocess
import sys

import numpy as np
import pytest


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_ctrl_c_prints_and_writes_the_bounds_so_far(tmp_path):
    rng = np.random.default_rng(0)
    lines = [f"{rng.integers(1, 99)} 4 {j % 50 + 1} " for j in range(500)]
    lines = [line + " ".join(map(str, rng.integers(1, 51, 3))) for line in lines]
    (tmp_path / "hard.txt").write_text("\n".join(["50 500", *lines]))
    arguments = ["hard.txt", "--gap=1e-8", "--method=adahedge", "--solution=x.json"]
    with subprocess.Popen(
        [sys.executable, "-m", "impl.lp", *arguments, "--time-limit=100"],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert "round 0" in process.stderr.readline() and "gap" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=60)
    assert process.returncode == 3 and "unfinished" in out and "Traceback" not in err
    saved = json.loads((tmp_path / "x.json").read_text())
    assert saved["status"] == "unfinished" and 0 < saved["lower_bound"] < saved["upper_bound"]
