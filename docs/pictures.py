"""Draw the gallery. Stored runs in results/ are reused.

python docs/pictures.py ml-latest-small
"""

import subprocess
import sys
from pathlib import Path

import subenv

ON_DATA = ["strangers-learned", "new-shop", "questions-bandit", "cold-start", "shortlist-movies"]

for name in [*ON_DATA, "noisy-budget"]:
    data = ["--data", sys.argv[1]] if name in ON_DATA else []
    command = [sys.executable, "-m", "subenv", "run", name, "--out", f"results/{name}", *data]
    subprocess.run(command, check=True)
    figure = subenv.load_results(f"results/{name}").plot()
    figure.savefig(Path(__file__).with_name("pictures") / f"{name}.png", dpi=110)
