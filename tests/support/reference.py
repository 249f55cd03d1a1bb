"""The paper's equations, written out per material and retailer. It imports nothing from the product."""

import numpy as np


class Reference:
    def __init__(self, chain):
        def column(part, name):
            return np.array([entry[name] for entry in chain[part]], dtype=float)

        factory, retail = chain["manufacturer"], chain["retail"]
        self.names = [material["id"] for material in chain["materials"]]
        self.K, self.P, self.st = chain["recovery_cycles"], factory["production_rate"], factory["setup_time_years"]
        self.S2, self.H2 = factory["setup_cost"], factory["holding_cost"]
        self.B1, self.L1 = factory["back_order_cost"], factory["lost_sale_cost"]
        self.B2, self.L2 = retail["back_order_cost"], retail["lost_sale_cost"]
        self.N, self.H1, self.S1 = (
            column("materials", n) for n in ("units_per_product", "holding_cost", "ordering_cost")
        )
        self.Dj, self.H3, self.S3 = (column("retailers", n) for n in ("annual_demand", "holding_cost", "ordering_cost"))
        self.D = D = self.Dj.sum()
        holding = D / self.P * (self.N @ self.H1) + self.H2 * D / self.P + (self.Dj @ self.H3) / D
        self.Q = float(np.sqrt(2 * D * (self.S1.sum() + self.S2 + self.S3.sum()) / holding))
        self.idle = float(self.Q / D - self.Q / self.P - self.st)

    def capacity(self, T, W):
        return self.P * (W * self.Q / self.D - W * self.st - T)

    def delay(self, T, k, made):
        """Of lot k (from 1), when `made` units are made up to and including it."""
        return np.maximum(0, T + made / self.P + (k - 1) * self.st - (k - 1) * self.Q / self.D - self.Q / self.P)

    def lot_terms(self, T, disrupted, k, Y, made):
        """Lot k's share of terms (11)-(20). `Y` and `made` may be arrays."""
        Y, delay = np.broadcast_arrays(np.asarray(Y, dtype=float), self.delay(T, k, made))
        X, Z = Y[..., None] * self.N, Y[..., None] * self.Dj / self.D
        owed = np.clip(Z - self.Dj * (self.Q / self.D - delay[..., None]), 0, Z)
        waits = np.array([k == 1 and name not in disrupted for name in self.names])
        return [
            (X @ self.H1) * Y / (2 * self.P) + (X * waits) @ self.H1 * T,
            self.S1.sum(),
            Y**2 / (2 * self.P) * self.H2,
            self.S2,
            self.B1 * Y * delay,
            self.L1 * (self.Q - Y),
            ((Z - owed) ** 2 / (2 * self.Dj)) @ self.H3,
            self.S3.sum(),
            self.B2 * delay / 2 * owed.sum(-1),
            self.L2 * (self.Q - Z.sum(-1)),
        ]

    def terms(self, T, disrupted, lots):
        made = np.cumsum(lots)
        return np.sum([self.lot_terms(T, disrupted, k + 1, Y, made[k]) for k, Y in enumerate(lots)], axis=0)

    def cheapest(self, T, disrupted, W, steps=48, rounds=14):
        """The least total that a dynamic programme over a grid of cumulative output finds.

        The first grid spans all outputs. Each later one is finer, and lies around the best path so far.
        """
        capacity = max(self.capacity(T, W), 0.0)
        step = min(self.Q / steps, max(capacity, 1e-9) / steps)
        grids = []
        for k in range(1, W + 1):
            top = min(k * self.Q, capacity)
            upward = np.arange(0, top + step / 2, step)
            grids.append(np.concatenate([upward, capacity - np.arange(0, capacity + step / 2, step)]))
        best = np.inf
        for _ in range(rounds):
            total, path = self._best_path(T, disrupted, capacity, grids)
            best = min(best, total)
            step /= 3
            grids = [made + step * np.arange(-12, 13) for made in path]
        return best

    def _best_path(self, T, disrupted, capacity, grids):
        before, cost, links = np.zeros(1), np.zeros(1), []
        slack = self.Q * 1e-12
        for k, grid in enumerate(grids, 1):
            made = grid[(grid >= -slack) & (grid <= min(k * self.Q, capacity) + slack)]
            Y = made[:, None] - before[None, :]
            rows, columns = np.nonzero((-slack <= Y) & (self.Q + slack >= Y))
            totals = np.full(Y.shape, np.inf)
            own = self.lot_terms(T, disrupted, k, np.clip(Y[rows, columns], 0, self.Q), made[rows])
            totals[rows, columns] = sum(own) + cost[columns]
            links.append((made, totals.argmin(1)))
            before, cost = made, totals.min(1)
        at, path = cost.argmin(), []
        for made, came_from in reversed(links):
            path.append(made[at])
            at = came_from[at]
        return cost.min(), path[::-1]
