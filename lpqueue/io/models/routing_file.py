"""SkillRouting in a model file."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from lpqueue.core.errors import InputError
from lpqueue.core.schedule import Schedule
from lpqueue.io.models import network_file
from lpqueue.io.models.section import Section
from lpqueue.routing import Duration, SkillRouting, arguments
from lpqueue.routing.instances import INSTANCES

MODEL = SkillRouting
KEYS = (
    "slack",
    "service_time",
    "patience",
    "payoff_distribution",
    "payoff_noise",
    *network_file.KEYS,
    "payoff_changes",
    "arrival_log",
)
__all__ = ["INSTANCES", "KEYS", "MODEL", "read", "write"]


def read(top: Section) -> SkillRouting:
    classes = top.named("classes", ("rate", "schedule", "service_time", "patience"))
    servers = top.named("servers", ("rate", "agents"))
    changes = top.listed("payoff_changes", ("time", "payoffs"))
    return SkillRouting(
        network_file.read_network(top, classes, servers),
        agents={
            name: arguments.agent_count(part.schedule("agents"), part.place("agents"))
            for name, part in servers.items()
            if "agents" in part
        },
        arrivals=_arrivals(top, classes),
        service_times=_durations(top, classes, "service_time", arguments.service_time),
        patience=_durations(top, classes, "patience", arguments.patience),
        payoff_changes=[(part.get("time"), part.get("payoffs")) for part in changes],
        **top.given("slack", "payoff_distribution", "payoff_noise"),
    )


def _arrivals(top: Section, classes: Mapping[str, Section]) -> Any:
    schedules = {
        name: part.schedule("schedule") for name, part in classes.items() if "schedule" in part
    }
    for name, schedule in schedules.items():
        where = classes[name].place("schedule")
        if not isinstance(schedule, Schedule):
            raise InputError(
                f"{where}: this is not a schedule; write {{ times = [...], values = [...] }}"
            )
        if "arrival_log" in top:
            raise InputError(
                f"{where}: the arrival_log already sets the arrivals; remove one of them"
            )
    return top.arrival_log() or schedules


def _durations(top: Section, classes: Mapping[str, Section], key: str, check: Any) -> Any:
    """The file's own setting holds for each class that has none."""

    def read_one(part: Section) -> Duration | None:
        if key not in part:
            return None
        return check(
            part.build(key, Duration, ("distribution",), ("mean", "cv", "samples")), part.place(key)
        )

    shared = read_one(top)
    if not any(key in part for part in classes.values()):
        return shared
    return {name: found for name, part in classes.items() if (found := read_one(part) or shared)}


def write(model: SkillRouting) -> dict[str, Any]:
    top: dict[str, Any] = {"slack": model.slack, **network_file.write_network(model.network)}
    settings = (
        ("servers", "agents", "agents", model.agents),
        ("classes", "schedule", "arrival_log", model.arrivals),
        ("classes", "service_time", "service_time", model.service_times),
        ("classes", "patience", "patience", model.patience),
    )
    for table, own_key, shared_key, setting in settings:
        if isinstance(setting, Mapping):
            for name, value in setting.items():
                top[table][name][own_key] = value
        elif setting is not None:
            top[shared_key] = setting
    if model.payoff_distribution:
        top["payoff_distribution"] = model.payoff_distribution
    if model.payoff_noise != 1:
        top["payoff_noise"] = model.payoff_noise
    if model.payoff_changes:
        top["payoff_changes"] = [{"time": t, "payoffs": new} for t, new in model.payoff_changes]
    return top
