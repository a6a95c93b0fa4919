import numpy as np
import pytest


def test_the_stages_of_a_rare_type_grow_at_their_common_rate(summary):
    """Residents rest at one adult, so each mutant's stages follow a constant matrix."""
    births = {"1": 2, "2": 200, "3": 0.5}
    adults = {f"a{k}": {"next": f"s{k}/2"} for k in births}
    seeds = {f"s{k}": {"next": f"s{k}/2 + {b}*a{k}/(1 + adult)"} for k, b in births.items()}
    found = summary(
        {
            "model": {
                "kind": "cml",
                "species": {"adult": {"types": adults}, "seed": {"types": seeds}},
            },
            "start": {"densities": {"adult": 1, "seed": 2}},
            "time": {"end": 3000},
            "analysis": {"invasion": {}},
        }
    )["exclusion"]
    for k in "23":
        exact = np.log(np.linalg.eigvals([[0, 0.5], [births[k] / 2, 0.5]]).max())
        rates = [found[stage + k]["invasion_exponent"] for stage in "as"]
        assert rates == pytest.approx([exact, exact], rel=1e-6)
