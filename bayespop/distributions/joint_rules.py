"""Early refusal of known parameters that break a rule on several values together."""

from typing import Any

import numpy as np
from pymc.logprob.utils import ParameterValueError
from pytensor.graph import Constant
from pytensor.graph.traversal import graph_inputs

from bayespop.distributions.base import FormulaRV
from bayespop.distributions.parameters import convert_by_name
from bayespop.formulas.special import Tensor, uncompiled


class JointlyRuledRV(FormulaRV):
    """Tests `joint_rules` at once where it can: in a sampler they only give an unnamed −inf."""

    @classmethod
    def rv_op(cls, *params: Any, size: Any = None, rng: Any = None) -> Tensor:
        tensors, _ = convert_by_name(cls.parameters, params, cls.name)
        known = {
            rule: condition
            for rule, condition in cls.joint_rules(*tensors).items()
            if all(isinstance(x, Constant) for x in graph_inputs([condition]))
        }
        for rule, holds in zip(known, uncompiled([], list(known.values()))(), strict=True):
            if not np.all(holds):
                raise ParameterValueError(f"{cls.name}: {rule}")
        return super().rv_op(*params, size=size, rng=rng)
