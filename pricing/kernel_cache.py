"""Numba's disk cache, made safe: a damaged file is a miss, and a cache that cannot be written is a warning.

With the public `cache=True`, a truncated file or a full disk raises at every call, damaged machine code is run, and
loading a kernel imports the whole compiler. Numba has no public hook for these, so this module uses its private cache
classes, and pyproject.toml caps Numba at the minor release that was tested.
"""

import hashlib
import logging
import pickle
from collections.abc import Callable
from functools import cache, cached_property
from typing import Any, ClassVar

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """An entry carries a checksum, as damaged machine code would still run.

    It also carries its key: two processes that save different signatures at once may pick the same file name.
    """

    def save(self, key: object, data: object) -> None:
        entry = self._dump((key, data))
        super().save(key, (hashlib.sha256(entry).digest(), entry))

    def load(self, key: object) -> object:
        checksum, entry = super().load(key) or (None, b"")
        if checksum != hashlib.sha256(entry).digest():
            return None
        saved_key, data = pickle.loads(entry)
        return data if saved_key == key else None

    def _load_index(self) -> Any:
        try:
            return dict(super()._load_index())
        except Exception:  # a damaged pickle may raise anything
            return {}


class KernelCache:
    """The cache of one kernel, in the place of Numba's own. It touches the disk only at the kernel's first call."""

    on_save: ClassVar[Callable[[], None] | None] = None
    """Called when a kernel has been compiled and saved."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    @cached_property
    def _on_disk(self) -> Any:
        on_disk = FunctionCache(self._function)
        on_disk._cache_file.__class__ = _CheckedFiles
        return on_disk

    @property
    def cache_path(self) -> str | None:
        """The folder of the cache, or None if no folder can be written."""
        try:
            return str(self._on_disk.cache_path)
        except RuntimeError:
            return None

    def load_overload(self, signature: object, context: object) -> object:
        """The compiled kernel, or None. It needs Numba's runtime alone; the compiler takes far longer to import."""
        try:
            rtsys.initialize(context)
            return self._on_disk._load_overload(signature, context)
        except Exception:
            return None

    def save_overload(self, signature: object, compiled: object) -> None:
        """Keep a compiled kernel for later processes, if that can be done."""
        try:
            self._on_disk.save_overload(signature, compiled)
        except (OSError, RuntimeError):  # a full disk, or no writable folder
            warn_of_no_cache()
        else:
            if KernelCache.on_save:
                KernelCache.on_save()

    def flush(self) -> None:
        """Forget the saved kernels."""
        self._on_disk.flush()


@cache
def warn_of_no_cache() -> None:
    """Warn, once in a process, that kernels cannot be saved."""
    logging.getLogger("pricing").warning(
        "the compiled kernels cannot be saved, so every start compiles them again: "
        "set NUMBA_CACHE_DIR to a writable folder with free space"
    )
