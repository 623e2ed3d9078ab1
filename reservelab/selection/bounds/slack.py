"""For the relaxation, targets that may be missed become hard ones, with extra units that can make up for them."""

from __future__ import annotations

import dataclasses

import numpy as np
from scipy import sparse

from reservelab.selection.instance import Cap, Form, Instance
from reservelab.selection.loss import Measure


def with_slack(instance: Instance) -> Instance:
    cost, shares = instance.slack
    adjacency, links = instance.adjacency, instance.links

    def longer(by_unit: np.ndarray, value: bool = False) -> np.ndarray:
        return np.pad(by_unit, (0, len(cost)), constant_values=value)

    return Instance(
        cost=np.append(instance.cost, cost),
        shares=sparse.hstack([instance.shares, shares], format="csr"),
        required=longer(instance.required),
        allowed=longer(instance.allowed, True),
        adjacency=dataclasses.replace(adjacency, outer=longer(adjacency.outer), exterior=longer(adjacency.exterior)),
        size=longer(instance.size),
        penalty=instance.penalty,
        caps=tuple(Cap(Form(longer(form.per_unit), form.per_edge), most) for form, most in instance.caps),
        edge_factor=instance.edge_factor,
        links=links and links._replace(per_unit=longer(links.per_unit)),
    )


def guess_for_loss(instance: Instance) -> np.ndarray | None:
    """The size of each price: a target's is at most its weight, and a cap's is what the targets would pay for it."""
    if (loss := instance.loss) is None or not loss.is_soft.any():
        return None
    weights = np.where(loss.is_soft, loss.weights, 0)
    if loss.measure is Measure.MAX:
        weights = weights / loss.is_soft.sum()
    paid = weights.sum() / 2
    for_caps = [paid / max(abs(most), np.abs(form.per_unit).mean(), 1e-300) for form, most in instance.caps]
    return np.append(np.divide(for_caps, max(len(for_caps), 1)), np.where(loss.is_soft, weights, paid / 10))
