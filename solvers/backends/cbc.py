"""CBC, on the Pyomo model."""

import re
import subprocess
import tempfile
from pathlib import Path

from mcid.solvers.backends.floating import Report
from mcid.solvers.backends.loop import solve_model
from mcid.solvers.backends.mip import MAX_CLAUSES, FileMip
from mcid.solvers.search import Search


class Cbc(FileMip):
    def run_file(self, path: Path) -> Report:
        options = {
            "ratioGap": 0,
            "allowableGap": 0,
            "timeMode": "elapsed",
            "seconds": self.seconds,
            **self.settings.options,
        }
        options |= {"threads": self.settings.threads} if (self.settings.threads or 1) > 1 else {}
        flags = [word for key, value in options.items() for word in (f"-{key}", str(value))]
        gapless = not any(re.match("rat|allow", key, re.IGNORECASE) for key in self.settings.options)
        return self.run_command(["cbc", path.name, *flags, "-solve", "-solution", "solution.txt"], path, gapless)


def read_option(key: str, text: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        command = ["cbc", f"-{key}", text, "-quit"]
        said = subprocess.run(command, capture_output=True, text=True, cwd=folder, stdin=subprocess.DEVNULL).stdout
    if not key.isalnum() or re.search(rf"(No|Short|Multiple) match(es)? for {re.escape(key)}\b", said):
        raise KeyError(())
    if re.search("illegal|valid range|Possible options|No match", said):
        raise ValueError
    return text


def run(search: Search) -> None:
    solve_model(search, Cbc, MAX_CLAUSES)
