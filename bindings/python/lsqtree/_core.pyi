import os
from collections.abc import Callable
from typing import Any, final

__all__ = ["Outcome", "__version__", "call", "main"]
__version__: str

@final
class Outcome:
    def residuals(self) -> dict[str, Any]: ...
    def html(self, metadata: str | os.PathLike[str] | None) -> tuple[str, list[str]]: ...
    def jplace(self) -> str | None: ...

def call(
    command: str,
    arguments: list[tuple[str, object]],
    progress: Callable[[str, int, int | None, float | None], object] | None,
    warn: Callable[[str, str], object],
) -> tuple[list[dict[str, Any]], list[Outcome]]: ...
def main(arguments: list[str]) -> int: ...
