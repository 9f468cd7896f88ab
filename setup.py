"""Builds the core and the built-in kernels. The project's metadata is in pyproject.toml."""

import os
import platform
import runpy
from glob import glob
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

FLAGS = runpy.run_path("gifam/core/flags.py")
HEADERS = sorted(glob("gifam/core/*.h"))
# These are compiled once for each instruction set, and the right one is chosen when gifam is imported.
VECTORISED = {
    "gifam.generated.kernels": "generated/kernels.pyx",
    "gifam.core.lanes": "gifam/core/lanes.pyx",
    "gifam.core.abreast": "gifam/core/abreast/abreast.pyx",
}
DIRECTIVES = {
    "language_level": 3,
    "cdivision": True,
    "cpow": True,
    "binding": False,
    "auto_pickle": False,
    "emit_code_comments": False,
}


def extension(
    name: str, source: str, flags: tuple[str, ...] = (), depends: tuple[str, ...] = ()
) -> Extension:
    arguments = [*FLAGS["COMMON"], *flags, *(["-O3"] if "lanes" in name or "abreast" in name else [])]
    return Extension(
        name, [source], include_dirs=["."], libraries=["m"], extra_compile_args=arguments, depends=[*depends]
    )


def variants(module: Extension) -> list[Extension]:
    """The module under one name for each instruction set."""
    x86 = platform.machine().lower() in ("x86_64", "amd64") and "arm64" not in os.environ.get("ARCHFLAGS", "")
    source, stem = Path(module.sources[0]), module.name.rpartition(".")[2]
    result = []
    for name, flags in FLAGS["INSTRUCTION_SETS"].items():
        if x86 or not flags:
            wrapper = source.with_name(f"{stem}_{name}.c")
            if not wrapper.exists():
                wrapper.write_text(f'#define PyInit_{stem} PyInit_{stem}_{name}\n#include "{source.name}"\n')
            result.append(extension(f"{module.name}_{name}", str(wrapper), flags, (str(source), *HEADERS)))
    return result


core = {f"gifam.core.{Path(source).stem}": source for source in sorted(glob("gifam/core/*.pyx"))}
translated = cythonize(
    [extension(name, source) for name, source in (VECTORISED | core).items()],
    build_dir="build/cython",
    include_path=["."],
    compiler_directives=DIRECTIVES,
)
setup(
    packages=[*find_packages(include=["gifam", "gifam.*"]), "gifam.derive", "gifam.generated"],
    package_dir={"gifam": "gifam", "gifam.derive": "derive", "gifam.generated": "generated"},
    package_data={
        "": ["*.json", "*.toml", "*/*.json", "*/*.toml", "*/*.csv", "*/*.j2", "py.typed"],
        "gifam.core": ["kernel.pxd", "vector.pxd", "*.h"],
    },
    include_package_data=False,
    ext_modules=[
        e for module in translated for e in (variants(module) if module.name in VECTORISED else [module])
    ],
    options={"build_ext": {"parallel": os.cpu_count()}},
)
