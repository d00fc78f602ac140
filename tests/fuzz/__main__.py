"""Run the coverage-guided fuzzer on one target; see scripts/fuzz."""

from pathlib import Path
import sys

import atheris

# Home Assistant is imported with the package, and is not what is being fuzzed.
with atheris.instrument_imports(include=["custom_components.jikong_bms.jk"]):
    from tests.fuzz.targets import TARGETS

from tests.fuzz.samples import SEEDS

_, name, folder, *options = sys.argv
for number, seed in enumerate(SEEDS[name]):
    (Path(folder) / f"seed-{number}").write_bytes(seed)
atheris.Setup([name, folder, f"-artifact_prefix={folder}/", *options], TARGETS[name])
atheris.Fuzz()
