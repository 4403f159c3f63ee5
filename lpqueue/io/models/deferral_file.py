"""Deferral in a model file."""

from __future__ import annotations

from dataclasses import fields
from typing import Any

from lpqueue.deferral import Cost, Deferral, JobClass
from lpqueue.deferral.instances import INSTANCES
from lpqueue.io.models.section import Section, prefixed

MODEL = Deferral
KEYS = ("horizon", "reviewers", "classes")
__all__ = ["INSTANCES", "KEYS", "MODEL", "read", "write"]


def read(top: Section) -> Deferral:
    classes = top.named("classes", tuple(field.name for field in fields(JobClass)))
    return Deferral(
        {name: _job_class(part) for name, part in classes.items()},
        reviewers=top.schedule("reviewers"),
        horizon=top.get("horizon"),
    )


def _job_class(part: Section) -> JobClass:
    settings = {
        "rate": part.schedule("rate"),
        "service_rate": part.get("service_rate"),
        "cost": part.build("cost", Cost, (), tuple(field.name for field in fields(Cost))),
        **part.given("features", "cost_bound", "known"),
    }
    if "holding_cost" in part:
        settings["holding_cost"] = part.schedule("holding_cost")
    with prefixed(f"{part.where}."):
        return JobClass(**settings)


def write(model: Deferral) -> dict[str, Any]:
    classes = {
        name: {
            field.name: value
            for field in fields(job)
            if (value := getattr(job, field.name)) != field.default
        }
        for name, job in model.classes.items()
    }
    return {"horizon": model.horizon, "reviewers": model.reviewers, "classes": classes}
