"""An output file that appears whole or not at all. Half an instance would read as a different one."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager


@contextmanager
def whole_file(path: str) -> Iterator[Callable[[bytes], object]]:
    """Gives the function that writes. A name that ends in .gz is compressed."""
    import gzip
    import shutil

    # A device or a pipe is written in place.
    is_replaced = os.path.isfile(path) or not os.path.exists(path)
    target = os.path.realpath(path)
    draft = os.path.join(os.path.dirname(target), f".latus-{os.urandom(8).hex()}.partial") if is_replaced else path
    try:
        with ExitStack() as stack:
            file = stack.enter_context(open(draft, "wb"))
            is_packed = path.lower().endswith(".gz")
            yield stack.enter_context(gzip.GzipFile("", "wb", 6, file, mtime=0)).write if is_packed else file.write
        if is_replaced:
            if os.path.exists(target):
                shutil.copymode(target, draft)
            os.replace(draft, target)
    except OSError as error:
        if error.filename == draft:
            error.filename = path
        raise
    finally:
        if is_replaced and os.path.exists(draft):
            os.remove(draft)
