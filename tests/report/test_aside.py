import subprocess
import sys

import pytest

import msm_jax as msm
from msm_jax.report.page import render_report

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")

PROGRAM = """
import os, sys
from msm_jax.report import aside

os.sched_getaffinity = lambda _: {0, 1}
if sys.argv[2] == "fails":
    aside._serve = lambda *_: 1 / 0
with aside.drawing_aside() as draw:
    import msm_jax as msm
    sys.stdout.write(draw(msm.open_result(sys.argv[1]))())
sys.stderr.write(f"drawn here: {'matplotlib' in sys.modules}")
"""


@pytest.mark.parametrize(
    ("other_process", "here"), [("works", False), pytest.param("fails", True, marks=pytest.mark.slow)]
)
def test_a_report_drawn_aside_is_the_same_page(hake_fit, tmp_path, other_process, here):
    saved = hake_fit.save(tmp_path, report=False)
    done = subprocess.run([sys.executable, "-c", PROGRAM, saved, other_process], capture_output=True, encoding="utf-8")
    assert done.stderr == f"drawn here: {here}"
    assert done.stdout == render_report(msm.open_result(saved))
