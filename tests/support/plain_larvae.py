"""Every cohort in every cell of a bare grid, day by day, with larvae. It shares no code with the package."""

import numpy as np
from scipy import linalg

import reservelab as rl
from tests.support.plain_fishery import DAYS, life_history


class PlainStock:
    """`links[j, i]` is the share of the larvae of `j` that reach `i`. Every cell has fish, and gets some larvae."""

    def __init__(self, stock, xy, fish, effort, movement, links, steepness):
        self.stock, self.links, self.steepness = stock, links, steepness
        self.share = share = fish / fish.sum()
        distance = np.linalg.norm(xy[:, None] - xy, axis=2)
        self.time = self.move = np.eye(len(fish))
        if isinstance(movement, rl.HomeRange):
            self.time = (distance <= movement.radius) * share
            self.time /= self.time.sum(axis=1, keepdims=True)
        if isinstance(movement, rl.RandomWalk):
            rate = (distance == 1) * movement.step**2 / 4 * 2 * share / (share + share[:, None])
            self.move = linalg.expm(rate - np.diag(rate.sum(axis=1)))
        self.born, self.weight, self.eggs, self.selectivity = life_history(stock)
        self.fishing = stock.fishing_mortality * effort / (share @ effort)
        self.unfished = self.laid(self.lives(0 * share).sum(axis=2)) @ links

    def a_day_on(self, numbers, fishing):
        caught, total = 0, self.stock.natural_mortality + fishing
        dying = -np.expm1(-total / (2 * DAYS))
        for half in range(2):
            dead = numbers * dying
            numbers, caught = numbers - dead, caught + dead * fishing / total
            numbers = numbers if half else numbers @ self.move
        return numbers, caught

    def lives(self, fishing):
        """(sex, age, cell of settlement, cell): the fish from each cell's unfished recruits."""
        numbers = [self.born[:, None, None] * np.diag(self.share) * 1e6 / DAYS]
        for selectivity in self.selectivity.T[:-1]:
            numbers.append(self.a_day_on(numbers[-1], selectivity[:, None, None] * (self.time @ fishing))[0])
        return np.stack(numbers, axis=1)

    def laid(self, numbers):
        return np.tensordot(self.eggs, numbers, 2)

    def recruits(self, laid):
        settlers, h = laid @ self.links / self.unfished, self.steepness
        return 4 * h * settlers / (1 - h + (5 * h - 1) * settlers)

    def steady(self, fishing):
        """The recruits as shares of the unfished, the fish by sex, age and cell, and the persistence."""
        lives, recruits = self.lives(fishing), np.ones(len(fishing))
        laid = self.laid(lives)
        for _ in range(2000):
            recruits = self.recruits(recruits @ laid)
        leading = np.linalg.eigvals(laid @ self.links / self.unfished).real.max()
        return recruits, recruits @ lives, leading * 4 * self.steepness / (1 - self.steepness)

    def tonnes(self, numbers):
        return np.tensordot(self.weight, numbers, 2) / 1e6

    def yearly_catch(self, numbers, fishing):
        return DAYS * self.tonnes(self.a_day_on(numbers, self.selectivity[..., None] * (self.time @ fishing))[1]).sum()

    def run(self, after, years):
        """By year: recruitment as a share of the unfished, yield, and biomass by cell."""
        recruits, numbers, _ = self.steady(self.fishing)
        recruitment, landings, maps = [], [self.yearly_catch(numbers, self.fishing)], []
        fishing = self.selectivity[..., None] * (self.time @ after)
        for day in range(years * DAYS + 1):
            if day % DAYS == 0:
                recruitment.append(recruits @ self.share), maps.append(self.tonnes(numbers)), landings.append(0)
            recruits = self.recruits(self.laid(numbers))
            numbers, caught = self.a_day_on(numbers, fishing)
            landings[-1] += self.tonnes(caught).sum()
            settling = self.born[:, None, None] * recruits * self.share * 1e6 / DAYS
            numbers = np.concatenate([settling, numbers[:, :-1]], axis=1)
        return np.array(recruitment), np.array(landings[:-1]), np.array(maps)
