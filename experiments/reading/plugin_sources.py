"""A plug-in file with the modules beside it that it imports, held as source.

They travel to a worker as text and are run again there, so anything may be in them. The modules
see one another and not those of another plug-in, whatever their names.
"""

from __future__ import annotations

import ast
import builtins
import hashlib
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any

from outbid.experiments.reading.text import MOST_TOML_BYTES, decode, read_bytes
from outbid.market import Market, MechanismError
from outbid.market.blame import blame
from outbid.market.plugins.adapters import as_mechanism

_LOADING = threading.RLock()


def _imports(source: str) -> Iterator[str]:
    """The top-level names imported anywhere in the source, inside functions too."""
    with suppress(SyntaxError, ValueError):  # Running it will say so, with the line.
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                yield node.module.partition(".")[0]


class PluginSources:
    """A plug-in's source and that of the neighbours it imports, so that any worker can load it."""

    def __init__(self, path: Path) -> None:
        self.folder, self.main = path.absolute().parent, path.stem
        self.sources: dict[str, str] = {}
        packages: dict[str, list[bytes]] = {}
        names = [self.main]
        for name in names:
            file = self.folder / f"{name}.py"
            if name not in self.sources and (name == self.main or file.is_file()):
                text = decode(read_bytes(file, MOST_TOML_BYTES))[0]
                self.sources[name] = text.replace("\r\n", "\n")
                names += _imports(text)
            elif (self.folder / name / "__init__.py").is_file():
                packages[name] = [
                    p.read_bytes() for p in sorted((self.folder / name).rglob("*.py"))
                ]
        self.digest = hashlib.sha256(repr((self.sources, packages)).encode()).hexdigest()
        self._prefix = hashlib.sha256(f"{self.folder}{self.digest}".encode()).hexdigest()[:12]

    def load(self) -> ModuleType:
        if str(self.folder) not in sys.path:
            sys.path.append(str(self.folder))  # For packages beside it; last, to shadow no library.
        try:
            return self._module(self.main)
        except (Exception, SystemExit) as error:
            raise MechanismError(f"loading it {blame(error, skip=__file__)}") from error

    def _module(self, name: str) -> ModuleType:
        key = f"outbid_plugin_{self._prefix}_{name.replace('.', '_')}"
        with _LOADING:
            if key not in sys.modules:
                module = sys.modules[key] = ModuleType(key)
                module.__file__ = str(self.folder / f"{name}.py")
                vars(module)["__builtins__"] = {**vars(builtins), "__import__": self._import}
                try:
                    code = compile(self.sources[name], module.__file__, "exec", dont_inherit=True)
                    exec(code, vars(module))
                except BaseException:
                    del sys.modules[key]
                    raise
            return sys.modules[key]

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        # A plug-in called random.py that imports that name means the library.
        ours = name in self.sources and not level and name != self.main
        return self._module(name) if ours else __import__(name, globals, locals, fromlist, level)

    def build(self, name: str, market: Market, /, **options: Any) -> Any:
        return as_mechanism(getattr(self.load(), name), name).build(market, **options)
