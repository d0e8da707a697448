"""tests/micropython/power.py checks the promises after each cut; `make torture` is the long run."""

from support.power import cut_power


def test_a_cut_at_every_flash_operation_and_again_during_recovery():
    result = cut_power("every")
    assert result["crossed"] == {"wrap": True, "day": True}
    assert result["cuts"] > 8 * result["operations"] > 300
    assert result["worst_ms"] <= 10_000


def test_random_cuts():
    result = cut_power("random", seed=1, cuts=300)
    assert result["warned"] > 20 and result["wrapped"][:2] == [True, True]
    assert result["worst_ms"] <= 10_000
