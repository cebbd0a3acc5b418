"""Puts back what MuTANT had made on a router that has lost it, as by a restart."""

from mutant.device.device import Device
from mutant.device.plan import RouterChange
from mutant.platforms.base import Running
from mutant.platforms.config import Config


def restoration(device: Device, running: Running) -> RouterChange | None:
    """Only a loss of most of the record, or of a whole tunnel, counts; a lone edit is the user's.

    What now stands in a lost statement's place is never overwritten.
    """
    dialect, config = device.platform.dialect, running.config
    made = dialect.last_wins(Config(running.record.owned))
    visible = [one for one in running.record.owned if one not in dialect.hidden]
    lost = [one for one in visible if one not in config]
    if not lost:
        return None
    taken = {dialect.slot(one) for one in config if not dialect.is_factory(one, config)} - {None}
    if len(lost) > len(visible) / 2:
        wanted = list(made)
    else:
        present = device.platform.tunnels(config)
        missing = [
            one for name, one in device.platform.tunnels(made).items() if name not in present
        ]
        parts = set().union(*(one.statements | one.steering for one in missing))
        wanted = [one for one in made if one in parts]
    change = RouterChange(
        device, running, Config(one for one in wanted if dialect.slot(one) not in taken), set()
    )
    return change if change.edits and not change.conflicts else None
