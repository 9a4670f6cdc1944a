"""`settings.json`: how the backend was set up, each time that it differed from the time before."""

import logging
import time
from pathlib import Path

from drb_adapters.link.frames import printable
from drb_schemas.errors import first_few
from drb_schemas.files import StrPath, load, save
from drb_schemas.runs import SettingsEntry, SettingsLog
from drb_schemas.wire import SettingsRecord

FILE = "settings.json"

_log = logging.getLogger(__name__)
_NAMES_SHOWN = 3


def read_settings(folder: StrPath) -> tuple[SettingsEntry, ...]:
    """In order of time; none if the run's backends reported none."""
    path = Path(folder) / FILE
    return load(SettingsLog, path).entries if path.exists() else ()


def record_settings(folder: Path, record: SettingsRecord, shots: int) -> None:
    """Add a record if it is new, and warn if the `shots` so far were taken with other settings."""
    entries = read_settings(folder)
    if entries and entries[-1].settings == record:
        return
    entry = SettingsEntry(time=time.time(), first_shot=shots, settings=record)
    save(SettingsLog(entries=(*entries, entry)), folder / FILE)
    if not (entries and shots):
        return
    before, now = entries[-1].settings.used, record.used
    if changed := [name for name in before | now if before.get(name) != now.get(name)]:
        _log.warning(
            "The backend's settings changed after %s shots: %s. All shots are fitted together. "
            "See %s.",
            f"{shots:,}",
            printable(first_few(changed, _NAMES_SHOWN)),
            folder / FILE,
        )
