"""MuTANT's own mechanism: as little traffic unreserved as a budget allows."""

import math
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from mutant.sizing import Floats, Indexes, Mechanism, Samples, format_rate

from .outlook import DAY, HOUR, MULTIPLES, Outlook

REGRET_TIME = 2.5 * HOUR
SHORTFALL_TIME = HOUR
LOOK_AHEAD = 0.25
LEAST_SHRINK, LEAST_GROWTH = 0.9, 1.02
# Each price follows its account, kept in days' worth of budget: by so much for each day's worth
# saved or owed, and again for each day that this lasts. Savings are capped, and so are debts.
ROOM_GAIN, ROOM_ACCOUNT, ROOM_PRICES = 30.0, (-0.6, 0.1), (-9.0, 0.0)
MOVE_GAIN, MOVE_ACCOUNT, MOVE_PRICES = 5.0, (-5.0, 0.12), (-5.0, 8.0)
FIRST_ROOM_PRICE, FIRST_MOVE_PRICE = 0.04, 0.009 * HOUR
SMALL = 0.02
LEAST_CARE, LARGE_GROUP = 0.3, 40
# A debt raises the price of room by at most e to this, lest a morning's rise go unserved.
SWING = 2.0
LEARNING_TIME, FORGIVEN_BELOW = 1.5 * DAY, -0.7
AIM = 0.997

_WIDTHS = np.diff(MULTIPLES)
# Row n of _AREAS weighs odds into the area under them up to the nth multiple.
_STRIPS = (np.eye(len(MULTIPLES)) + np.eye(len(MULTIPLES), k=1)) * np.append(0, _WIDTHS / 2)
_AREAS = _STRIPS.cumsum(axis=1).T.copy()


class Forecast(Mechanism, Outlook):
    """Puts a price on reserved room and on a resize, and steers both so that the budget holds.

    The best reservation is the one that traffic exceeds with odds equal to the price of room.
    A tunnel moves to it once its regret for staying has outgrown the price of a resize. Regret
    is in bits, so large tunnels get most of the resizes.
    """

    class Settings(Mechanism.Settings):
        reserved: float = Field(1.75, gt=0, le=100)
        resizes: float = Field(4, gt=0)

    settings: Settings
    sweep: ClassVar[dict[str, list[Any]]] = {
        "reserved": [1.25, 1.5, 1.75, 2, 2.5],
        "resizes": [1, 2, 4, 8],
    }

    def start(self) -> None:
        self.start_outlook()
        self.last_seen, self.last_size, self.moved_at = (
            np.full(self.count, np.nan) for _ in range(3)
        )
        self.regret, self.chosen_odds = np.zeros(self.count), np.zeros(self.count)
        self.holds_for = np.full(self.count, 4 * HOUR)
        self.grew = np.zeros(self.count, dtype=bool)
        self.room_saved = self.moves_saved = self.move_price = 0.0
        self.room_price = math.log(FIRST_ROOM_PRICE)

    def propose(self, samples: Samples) -> Floats:
        i, held, usual = samples.index, samples.reserved, self.settings.sample
        silence = samples.time - self.last_seen[i]
        seconds = np.where((silence > 0) & (silence < 3 * usual), silence, usual)
        self.last_seen[i] = samples.time
        traffic = float(self.daily.sum()) or float(samples.rate.sum())
        if traffic == 0:
            return np.zeros(len(held))
        level, odds = self.learn(samples, seconds, 1e-6 * traffic / self.count)
        price, fee = self._prices(samples, seconds)

        # No tunnel chases a burst far past the whole group's budget, least of all when resizes
        # are so few that it could not soon come back.
        leeway = 1 + min(self.settings.resizes * self.count / 8, 1)
        most = (
            leeway * self.settings.reserved * max(float(self.daily.sum()), float(self.level.sum()))
        )
        best = np.minimum(level * _quantile(odds, price), np.minimum(self.maximum[i], most))
        best = np.maximum(best, self.minimum[i])
        cost = _cost(odds, price, np.array([held / level, best / level]))
        loss, grows = level * np.maximum(cost[0] - cost[1], 0), best > held
        kept = self.regret[i] * np.exp(-seconds / REGRET_TIME)
        self.regret[i] = regret = np.where(
            grows, np.maximum(kept + loss * seconds, 0), np.minimum(kept - loss * seconds, 0)
        )

        sizes = np.full(len(held), np.nan)
        # Were all charged alike, the very smallest tunnels would never be worth a resize.
        fees = fee * np.minimum(np.maximum(level, held) * self.count / (SMALL * traffic), 1)
        rows = np.flatnonzero(np.abs(regret) + loss * grows * SHORTFALL_TIME > fees)
        if len(rows):
            self._move(samples, rows, best[rows], sizes, price)
        return sizes

    def reason(self, tunnel: int) -> str:
        why = (
            "too likely to be exceeded" if self.grew[tunnel] else "held room better spent elsewhere"
        )
        return (
            f"the reservation {'was ' * bool(self.grew[tunnel])}{why}; traffic is near "
            f"{format_rate(self.level[tunnel])}, and the budget allows odds of about "
            f"{self.chosen_odds[tunnel]:.2%} that it exceeds the new one"
        )

    def _move(
        self, samples: Samples, rows: Indexes, best: Floats, sizes: Floats, price: float
    ) -> None:
        """Leave room for the rise that the coming hours usually bring."""
        tunnels, held = samples.tunnels[rows], samples.reserved[rows]
        new = best * self.rise(
            samples, rows, LOOK_AHEAD * self.holds_for[tunnels] / HOUR, self.settings.sample
        )
        new = np.minimum(new, self.maximum[tunnels])
        worth = np.where(best > held, new > LEAST_GROWTH * held, new < LEAST_SHRINK * held)
        tunnels = tunnels[worth]
        sizes[rows[worth]], self.grew[tunnels] = new[worth], (best > held)[worth]
        lasted = np.fmax(samples.time - self.moved_at[tunnels], 0)
        self.holds_for[tunnels] += 0.3 * (lasted - self.holds_for[tunnels])
        self.moved_at[tunnels], self.regret[tunnels], self.chosen_odds[tunnels] = (
            samples.time,
            0,
            price,
        )

    def _prices(self, samples: Samples, seconds: Floats) -> tuple[float, float]:
        """Settle both accounts for what was really reserved and resized, and price the two."""
        i, settings, traffic = samples.index, self.settings, float(self.daily.sum())
        days = float(seconds.sum()) / self.count / DAY
        allowed = AIM * settings.reserved
        saved = float((allowed * samples.rate - samples.reserved) @ seconds) / (
            allowed * traffic * DAY
        )
        resized = np.count_nonzero(np.abs(samples.reserved - self.last_size[i]) > 0)
        self.last_size[i] = samples.reserved
        self.room_saved = _within(self.room_saved + saved, ROOM_ACCOUNT)
        spent = resized / self.count / (AIM * settings.resizes)
        self.moves_saved = _within(self.moves_saved + days - spent, MOVE_ACCOUNT)
        # The first prices are guesses, and what they cost in resizes is let go.
        if self.age.max() < LEARNING_TIME:
            self.moves_saved = max(self.moves_saved, FORGIVEN_BELOW)
        # A small group's accounts swing with every burst, so its prices follow them less closely.
        care = LEAST_CARE + (1 - LEAST_CARE) * min(self.count / LARGE_GROUP, 1)
        room, moves = care * ROOM_GAIN * self.room_saved, care * MOVE_GAIN * self.moves_saved
        # Savings are capped, so they must act the faster.
        lasting = 1 / care if moves > 0 else care
        self.room_price = _within(self.room_price - care * room * days, ROOM_PRICES)
        self.move_price = _within(self.move_price - lasting * moves * days, MOVE_PRICES)
        price = min(math.exp(self.room_price + min(-room, SWING)), 0.95)
        fee = FIRST_MOVE_PRICE * math.exp(self.move_price - moves)
        return price, fee * traffic / self.count * (price / FIRST_ROOM_PRICE) ** 0.3


def _within(value: float, limits: tuple[float, float]) -> float:
    return min(max(value, limits[0]), limits[1])


def _quantile(odds: Floats, price: float) -> Floats:
    """The multiple that is exceeded with odds of `price`."""
    rows = np.arange(len(odds))
    below = np.minimum(np.maximum((odds > price).sum(axis=1) - 1, 0), len(_WIDTHS) - 1)
    high, low = odds[rows, below], odds[rows, below + 1]
    part = np.minimum(np.maximum((high - price) / np.maximum(high - low, 1e-12), 0), 1)
    multiple: Floats = MULTIPLES[below] + part * _WIDTHS[below]
    return multiple


def _cost(odds: Floats, price: float, multiples: Floats) -> Floats:
    """Room at its price plus the traffic expected above it, up to a constant of each tunnel.

    That traffic is the area under the odds, which run straight between the multiples.
    """
    rows = np.arange(len(odds))
    inside = np.minimum(np.maximum(multiples, MULTIPLES[0]), MULTIPLES[-1])
    below = np.minimum(np.searchsorted(MULTIPLES, inside, "right") - 1, len(_WIDTHS) - 1)
    past, high = inside - MULTIPLES[below], odds[rows, below]
    # Not a matrix product: its threads would fight the rest of a busy machine.
    covered = np.einsum("kij,ij->ki", _AREAS.take(below, axis=0), odds) + past * (
        high + (odds[rows, below + 1] - high) * past / (2 * _WIDTHS[below])
    )
    cost: Floats = price * multiples - covered + np.maximum(MULTIPLES[0] - multiples, 0)
    return cost
