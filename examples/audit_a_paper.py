"""Audit the formulas of a short manuscript. `gifam audit examples/claims.toml` prints the same report."""

from pathlib import Path

import gifam

report = gifam.audit_file(Path(__file__).with_name("claims.toml"))
print(report)

print("\nCorrections, in LaTeX:")
for verdict in report:
    if verdict.correct is False:
        print(f"({verdict.equation})  {verdict.latex}")
