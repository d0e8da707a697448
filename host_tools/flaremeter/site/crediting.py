"""`[method]`: what turns methane into credits. None of it reaches the controller."""

from dataclasses import dataclass

from flaremeter.site.table import Table


@dataclass(frozen=True)
class Crediting:
    name: str
    gwp: float
    adjustment_factor: float
    grid_tco2_per_mwh: float


def read_crediting(root: Table) -> Crediting:
    table = root.table("method", required=True)
    return Crediting(
        table.text("name", ("ACM0001-v4",), required=True) or "",
        table.number("gwp", 1, 100, required=True) or 0,
        table.number("adjustment_factor", 0, 1, "20 % is 0.2", required=True) or 0,
        table.number("grid_tco2_per_mwh", 0, 2.5, "tonnes, not kg", required=True) or 0,
    )
