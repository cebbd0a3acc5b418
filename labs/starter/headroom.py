"""A sizing mechanism of your own. Score it on generated traffic, or run it on the routers:

mutant generate > trace.csv && mutant replay trace.csv -m headroom.py:Headroom,forecast
mutant run network.yml
"""

from mutant import TunnelMechanism


class Headroom(TunnelMechanism):
    class Settings(TunnelMechanism.Settings):
        factor: float = 1.5

    def decide(self, time: float, rate: float, reserved: float) -> float | None:
        """Resize once the traffic outgrows the reservation, or falls under a third of it."""
        if reserved / 3 <= rate <= reserved:
            return None
        self.reason = f"the traffic is {rate / 1e6:.1f}M"
        return self.settings.factor * rate
