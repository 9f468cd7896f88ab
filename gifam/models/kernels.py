"""Getting a declared model's kernel: from this process, from the cache, or by building it."""

import sys
import tempfile
import time
from importlib.machinery import ExtensionFileLoader
from importlib.util import module_from_spec, spec_from_loader
from pathlib import Path
from typing import Any, NamedTuple

from gifam.core.compiled import Compiled
from gifam.core.isa import vectorised
from gifam.derive.declaration import Declaration
from gifam.errors import CompileError
from gifam.models import cache, compiler, translator
from gifam.models.door import deriving
from gifam.models.facts import Facts


class Kernel(NamedTuple):
    """`misses` describes each range in which the check against mpmath found too large an error."""

    compiled: Any
    misses: list[str]


_loaded: dict[Path, Kernel] = {}


def declared_facts(declaration: Declaration) -> Facts:
    """The facts of a declaration, which is checked unless its kernel is in the cache."""
    content = cache.read(cache.folder() / cache.key(declaration))
    if content is not None:
        return Facts.of(content["facts"])
    translator.warm_up()
    with deriving():
        from gifam.derive.pipeline import examine

        return Facts.of(examine(declaration)[1])


def declared_kernel(declaration: Declaration) -> Kernel:
    """The kernel of a declaration."""
    key = cache.key(declaration)
    kernel = _from_cache(cache.folder() / key)
    if kernel is None:
        entry = cache.folder(writable=True) / key
        with cache.locked(entry):
            kernel = _from_cache(entry) or _build(declaration, entry)
    return kernel


def _from_cache(entry: Path) -> Kernel | None:
    if entry not in _loaded:
        content = cache.read(entry)
        if content is None:
            return None
        try:
            _loaded[entry] = Kernel(_load(entry / cache.BINARY, entry.name), content["misses"])
        except ImportError:
            return None
    return _loaded[entry]


def _load(binary: Path, key: str) -> Any:
    name = f"gifam_{key}"
    loader = ExtensionFileLoader(name, str(binary))
    spec = spec_from_loader(name, loader)
    assert spec is not None
    module = module_from_spec(spec)
    loader.exec_module(module)
    sys.modules.pop(name, None)
    return Compiled(module.capsules["model"], vectorised("gifam.core.lanes").capsule)


def _build(declaration: Declaration, entry: Path) -> Kernel:
    compiler.require()
    translator.warm_up()
    started = time.monotonic()
    _say(f"gifam: compiling {' '.join(declaration.formula.split())[:60]} (first use only) ...", end="")
    for leftover in entry.parent.glob(f"{entry.name}.build-*"):  # of builds that were killed
        cache.remove(leftover)
    workshop = Path(tempfile.mkdtemp(prefix=f"{entry.name}.build-", dir=entry.parent))
    source = workshop / f"gifam_{entry.name}.pyx"
    try:
        with deriving():
            from gifam.derive.pipeline import examine, module_source
            from gifam.models.accuracy import misses

            source.write_text(module_source(declaration))
            survey, facts = examine(declaration)
        compiler.compile_module(source, workshop / cache.BINARY)
        compiled = _load(workshop / cache.BINARY, entry.name)
        with deriving():
            kernel = Kernel(compiled, misses(compiled, survey))
        source.rename(workshop / cache.SOURCE)
        cache.publish(
            workshop, entry, {"declaration": list(declaration), "facts": facts, "misses": kernel.misses}
        )
    except (CompileError, ImportError, OSError) as error:
        _say(" failed")
        kept = entry.with_suffix(".failed")
        cache.remove(kept)
        workshop.rename(kept)
        raise CompileError(f"{error} See {kept / 'build.log'}; the source is {kept / source.name}.") from None
    except BaseException:
        _say(" stopped")
        cache.remove(workshop)
        raise
    _say(f" {time.monotonic() - started:.1f} s")
    _loaded[entry] = kernel
    return kernel


def _say(text: str, end: str = "\n") -> None:
    if sys.stderr is not None:
        print(text, end=end, file=sys.stderr, flush=True)
