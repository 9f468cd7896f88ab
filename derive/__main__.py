"""`python -m gifam.derive` rewrites generated/ from the catalogue."""

import json
import sys
from pathlib import Path

from .catalogue import CATALOGUE
from .pipeline import examine, kernel_source
from .render import render


def generated_files() -> dict[str, str]:
    """The name and the text of each file in generated/."""
    files = {f"{name}.pxi": kernel_source(declaration, name) for name, (_, declaration) in CATALOGUE.items()}
    files["kernels.pyx"] = render("module.pyx.j2", names=list(CATALOGUE), body=None)
    facts = {name: examine(declaration)[1] for name, (_, declaration) in CATALOGUE.items()}
    files["facts.json"] = json.dumps(facts, indent=1) + "\n"
    return files


def main() -> None:
    folder = Path(__file__).resolve().parent.parent / "generated"
    if not (folder.parent / "setup.py").exists():
        sys.exit('Run this from an editable install of a checkout: pip install -e ".[test]"')
    files = generated_files()
    for stale in folder.glob("*.pxi"):
        if stale.name not in files:
            stale.unlink()
    for name, text in files.items():
        if not (folder / name).exists() or (folder / name).read_text() != text:
            (folder / name).write_text(text)
            print(f"wrote generated/{name}")


if __name__ == "__main__":
    main()
