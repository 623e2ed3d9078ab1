"""Random rules for a small problem."""

import reservelab as rl


def rules_for(name, asked, kind):
    scale = 1 if kind == "cost" else 0.04
    return {
        "none": {},
        "penalty": {"boundary_penalty": 0.7 * scale, "edge_factor": 0.5},
        "caps": {"max_area_share": 0.5, "max_perimeter": 14},
        "limits": {
            "limits": [
                rl.Limit("catch", at_most=4, region="west"),
                rl.Limit("area", at_least=1, at_most=3, region="east"),
                rl.Limit("change", at_least=-1),
            ]
        },
        "reward": {"connectivity": rl.Connectivity(asked.flows, 2.5 * scale)},
        "outflow": {"connectivity": rl.Connectivity(asked.flows, scale, "outflow"), "boundary_penalty": 0.2 * scale},
        "whole": {"connected": True, "gap_free": True, "min_patch_area": 3},
        "network": {"max_pieces": 2, "max_radius": 1, "limits": [rl.Limit("b", at_least=2)]},
        "linked patches": {"min_patch_area": 2, "connectivity": rl.Connectivity(asked.flows, 1.5 * scale)},
    }[name]
