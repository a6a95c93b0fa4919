"""Individual predators and prey in Mesa, on its cell space.

Cells keep their own lists of prey and counts of predators, so that no agent scans its cell.
"""

import mesa
import numpy as np
from mesa.discrete_space import CellAgent, OrthogonalVonNeumannGrid

DISCS = [
    [(x, y) for x in range(-3, 4) for y in range(-3, 4) if x * x + y * y <= reach**2]
    for reach in (2, 3)
]


class Animal(CellAgent):
    def __init__(self, model, cell, kind):
        super().__init__(model)
        self.kind, self.slot = kind, len(model.living)
        model.living.append(self)
        self.enter(cell)

    def move(self):
        (x, y), (dx, dy) = self.cell.coordinate, self.random.choice(DISCS[self.kind])
        if 0 <= x + dx < self.model.side and 0 <= y + dy < self.model.side:
            self.leave()
            self.enter(self.model.grid[x + dx, y + dy])
        else:
            self.die()

    def die(self):
        self.leave()
        last = self.model.living.pop()
        if last is not self:
            self.model.living[self.slot], last.slot = last, self.slot
        self.remove()


class Prey(Animal):
    def enter(self, cell):
        self.cell = cell
        cell.prey.append(self)

    def leave(self):
        self.cell.prey.remove(self)

    def step(self):
        if self.random.random() < 1 / 2:
            self.move()
        else:
            for _ in range(min(2, 10 - len(self.cell.prey))):
                Prey(self.model, self.cell, self.kind)


class Predator(Animal):
    handling = False

    def enter(self, cell):
        self.cell = cell
        cell.predators += 1

    def leave(self):
        self.cell.predators -= 1

    def step(self):
        action = self.random.random()
        if action < 1 / 3:
            self.move()
        elif action < 1 / 2:
            self.die()
        elif action < 2 / 3:
            pass
        elif self.handling:
            self.handling = False
            for _ in range(min(5, 50 - self.cell.predators)):
                Predator(self.model, self.cell, self.kind)
        elif self.cell.prey:
            self.random.choice(self.cell.prey).die()
            self.handling = True


class PredatorsAndPrey(mesa.Model):
    def __init__(self, counts):
        """`counts` is by group (r1, r2, p1 searching, p1 handling, p2 likewise), y and x."""
        super().__init__(seed=1)
        self.side, self.living = counts.shape[1], []
        self.grid = OrthogonalVonNeumannGrid((self.side, self.side), random=self.random)
        for cell in self.grid.all_cells:
            cell.prey, cell.predators = [], 0
        for (group, y, x), count in np.ndenumerate(counts):
            for _ in range(count):
                if group < 2:
                    Prey(self, self.grid[x, y], group)
                else:
                    Predator(self, self.grid[x, y], group // 4).handling = group % 2 == 1

    def advance(self, span):
        time = 0.0
        while time < span and self.living:
            time += 1 / len(self.living)
            self.random.choice(self.living).step()

    def totals(self):
        return np.array([len(self.agents_by_type[kind]) for kind in (Prey, Predator)])
