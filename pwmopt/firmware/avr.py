"""The `#error` that explains an array which is too large for a compiler for AVR."""

from collections.abc import Iterator, Sequence

from pwmopt.firmware.header_data import Array
from pwmopt.spec.export import ExportSpec

AVR_ERROR_START = "/* AVR limits the size of an array. */\n"

# The largest array in bytes. GCC holds the size in a signed 16-bit number, Clang in an unsigned.
GCC_ARRAY_LIMIT, _CLANG_LIMIT = 2**15 - 1, 2**16 - 1


def _fixes(array: Array, spec: ExportSpec) -> Iterator[str]:
    yield "export fewer rows, for example with --N, --she, --m-min or --m-max"
    if array.name in ("beta", "line_levels", "beta_ticks"):
        yield "leave out --layout beta"
    elif array.name == "ticks":
        yield "leave out --clock"
    elif array.name == "angles" and spec.type != "u16" and array.size // 2 <= GCC_ARRAY_LIMIT:
        yield "use --type u16"


def avr_errors(arrays: Sequence[Array], prefix: str, spec: ExportSpec) -> Iterator[str]:
    """An `#error` for each array that is too large. It stops only a compiler that would fail."""
    for array in arrays:
        if array.size > GCC_ARRAY_LIMIT:
            fixes = ", or ".join(_fixes(array, spec))
            compiler = "" if array.size > _CLANG_LIMIT else " && !defined(__clang__)"
            yield (
                f"{AVR_ERROR_START}#if defined(__AVR__){compiler}\n"
                f'#error "{prefix}_{array.name} has {array.size:,} bytes, and avr-gcc allows'
                f' {GCC_ARRAY_LIMIT:,} in an array; {fixes}"\n#endif\n\n'
            )
