"""Where a result came from, as far as its run folder tells."""

from importlib.metadata import version
from pathlib import Path

from drb_ctrl.checks.wording import local_time
from drb_schemas.experiment import DesignRecord
from drb_schemas.results import Result


def run_facts(folder: Path, record: DesignRecord, result: Result) -> dict[str, str]:
    """Headings with their text."""
    device, experiment = record.device, record.experiment
    settings = experiment.model_dump(exclude_defaults=True, exclude={"qubits", "depths", "seed"})
    settings = {"protocol": experiment.protocol, "circuits": experiment.circuits} | settings
    if experiment.layer_list:
        settings["layer_list"] = f"{len(experiment.layer_list)} layers"
    depths = sorted({point.depth for group in result.groups for point in group.depths})
    facts = {
        "Folder": folder.resolve().name,
        "First shot": "" if result.start_time is None else local_time(result.start_time, zone=True),
        "Device": f"{device.name}: {len(device.qubits)} qubits, "
        f"gates {', '.join(device.native_gates)}, fingerprint {device.fingerprint}",
        "Design": ", ".join(f"{key} {value}" for key, value in settings.items()),
        "Depths": ", ".join(map(str, depths)),
        "Seed": str(experiment.seed),
        "Fit": result.fit,
        "Circuits by": ", ".join(f"{name} {number}" for name, number in record.versions.items()),
        "Report by": f"drb-ctrl {version('drb-ctrl')}",
    }
    return {heading: text for heading, text in facts.items() if text}
