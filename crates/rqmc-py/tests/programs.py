"""The programs that `cargo xtask test` has built, for the tests that compare with them."""

import os
from pathlib import Path

ROOT = Path(__file__).parents[3]
BUILT = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"), "debug")
PROGRAM = BUILT / "rqmc"
ASK_AND_TELL = BUILT / "examples/ask_and_tell"
