"""The declaration of one macro.

DuckDB pastes a macro's arguments into its body, where they could bind to our own names. So every
name that a body invents starts with `_`, and our tables are written `main.NAME`, which a caller's
CTE of the same name cannot hide. One added macro calls another as `builtin.NAME`.
"""

from typing import NamedTuple

from seqduck.store.quoting import quoted_text

BLOCKS_TYPE = "STRUCT(start_pos BIGINT, end_pos BIGINT, strand VARCHAR)[]"


class Macro(NamedTuple):
    name: str
    parameters: str
    comment: str
    body: str
    returns_table: bool = False
    schema: str = "main"  # BUILTIN for every macro that is added

    def statements(self) -> list[str]:
        table = "TABLE" if self.returns_table else ""
        name = f"{self.schema}.{self.name}"
        return [
            f"CREATE OR REPLACE MACRO {name}({self.parameters}) AS {table} {self.body}",
            f"COMMENT ON MACRO {table} {name} IS {quoted_text(self.comment)}",
        ]


def folded(position: str, length: str) -> str:
    """SQL for a position on a circle, brought into 1 to `length`."""
    return f"(((({position}) - 1) % {length} + {length}) % {length} + 1)"
