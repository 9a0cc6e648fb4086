"""From what a study has found to an `Estimate`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ._estimate import Estimate, Outcomes, from_report, to_complex
from ._laws import NORMAL
from ._study import Call, Found
from ._values import Form


def to_estimate(call: Call, found: Found) -> Estimate:
    report = found.report
    run = report["estimate"]
    run["warnings"] = found.warnings
    run["evaluations"] += found.trial_rows
    estimate = from_report(run, found.figures.shape, form=found.figures)
    more: dict[str, Any] = {}
    if report["skipped"]:
        more["skipped"] = report["skipped"]
        more["skipped_reasons"] = tuple(filter(None, report["skipped_reasons"]))
        points = np.array(report["skipped_points"])
        more["skipped_inputs"] = found.to_inputs(points) if points.size else None
    # The interval "decay" keeps the values for its own use, and they are shown too.
    if call.keywords.get("keep") or call.keywords.get("interval") == "decay":
        importance = call.keywords.get("importance")
        level = call.keywords.get("level", 0.95)
        more["outcomes"] = Outcomes._of_run(report["outcomes"], found.form, level, importance)
    estimate = replace(estimate, **more) if more else estimate
    return to_complex(estimate) if found.figures.is_complex else estimate


def to_probability(call: Call, found: Found, dim: int) -> Estimate:
    if call.combine is None:
        # A name of the margin is no name for its probability.
        found.figures = Form(found.figures.shape)
    estimate = to_estimate(call, found)
    points = np.reshape(found.report["likeliest"], (-1, dim))
    index = -NORMAL.quantile(min(float(np.ravel(estimate.mean)[0]), 1.0))
    likeliest = found.to_inputs(points) if len(points) else points
    return replace(estimate, reliability_index=index, likeliest=likeliest)
