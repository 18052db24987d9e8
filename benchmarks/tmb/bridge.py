"""An R process that holds one TMB model."""

import hashlib
import json
import shutil
import subprocess
from pathlib import Path
from typing import Any, Self

import numpy as np
import platformdirs

HERE = Path(__file__).parent
INSTALL = "TMB is needed: on Debian, apt-get install r-cran-tmb r-cran-rcppeigen r-cran-jsonlite g++"


def tmb_is_installed() -> bool:
    check = ["Rscript", "-e", "library(TMB); library(jsonlite)"]
    return bool(shutil.which("Rscript")) and subprocess.run(check, capture_output=True).returncode == 0


def _for_r(value: Any) -> Any:
    array = np.asarray(value, dtype=float)
    return {"shape": array.shape, "values": array.ravel(order="F").tolist()}


class Tmb:
    """Compiles `template`.cpp once, into the user's cache. NumPy arrays in a request become R arrays."""

    def __init__(self, template: str) -> None:
        command = ["Rscript", str(HERE / "serve.R")]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        source = (HERE / f"{template}.cpp").read_bytes()
        folder = platformdirs.user_cache_path("msm_jax_benchmarks") / hashlib.sha256(source).hexdigest()[:16]
        self.library, record = folder / template, folder / "compiled.json"
        if not record.exists():
            folder.mkdir(parents=True, exist_ok=True)
            self.library.with_suffix(".cpp").write_bytes(source)
            record.write_text(json.dumps(self.ask("compile", source=f"{self.library}.cpp")))
        self.compile_seconds: float = json.loads(record.read_text())["seconds"]

    def ask(self, verb: str, **request: Any) -> Any:
        assert self.process.stdin and self.process.stdout
        print(json.dumps({"verb": verb, **request}, default=_for_r), file=self.process.stdin, flush=True)
        for line in self.process.stdout:
            if line.startswith("REPLY "):
                return json.loads(line.removeprefix("REPLY "))
        raise RuntimeError(f"R stopped during '{verb}'")

    def prepare(self, data: dict[str, Any], theta: np.ndarray, free: np.ndarray, tolerance: float) -> int:
        """Tape the model with the fewest sweeps that reach `tolerance` at theta, and return their number."""
        self.ask("load", library=str(self.library), data=data, theta=theta, free=free)
        sweeps = self.ask("fewest_sweeps", tolerance=tolerance)["sweeps"]
        self.ask("tape", sweeps=sweeps)
        return sweeps

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.process.communicate()
