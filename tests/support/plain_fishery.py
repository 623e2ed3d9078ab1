"""The daily model written out for every cohort, sex and cell of a bare grid. It shares no code with the package."""

import numpy as np
from scipy import linalg

import reservelab as rl

DAYS = 365


def ogive(x, half, width):
    return 1 / (1 + 19 ** (-(x - half) / width)) if width else (x >= half) * 1.0


def life_history(stock):
    """By sex and day of age: weight, eggs and selectivity. Fish that change sex are all in the first row."""
    age = np.arange(round(stock.max_age * DAYS)) / DAYS
    male = (
        stock.male_linf or stock.linf,
        stock.male_k or stock.k,
        stock.t0 if stock.male_t0 is None else stock.male_t0,
    )
    length = np.array(
        [linf * (1 - np.exp(-k * (age - t0))) for linf, k, t0 in ((stock.linf, stock.k, stock.t0), male)]
    ).clip(0)
    weight = stock.weight_a * length**stock.weight_b
    eggs = ogive(length, stock.length_at_maturity, stock.maturity_width) * weight**stock.egg_power * [[1], [0]]
    born = np.array([0.5, 0.5])
    if stock.sex_change_age or stock.sex_change_length:
        by, half = (age, stock.sex_change_age) if stock.sex_change_age else (length, stock.sex_change_length)
        eggs, born = eggs * (1 - ogive(by, half, stock.sex_change_width)), np.array([1.0, 0])
    return born, weight, eggs, ogive(length, stock.length_at_capture, stock.capture_width)


def plain_simulation(stock, xy, fish, effort, closed, movement, displaced, years, steepness=1):
    """By year: SPR, yield and biomass by cell, in tonnes for a million recruits. Every cell has fish."""
    share, distance = fish / fish.sum(), np.linalg.norm(xy[:, None] - xy, axis=2)
    before = stock.fishing_mortality * effort / (share @ effort)
    after = before * ~closed * (effort.sum() / effort[~closed].sum() if displaced else 1)
    move = np.eye(len(fish))
    if isinstance(movement, rl.HomeRange):
        time = (distance <= movement.radius) * share
        before, after = (time @ f / time.sum(axis=1) for f in (before, after))
    if isinstance(movement, rl.RandomWalk):
        rate = (distance == 1) * movement.step**2 / 4 * 2 * share / (share + share[:, None])
        move = linalg.expm(rate - np.diag(rate.sum(axis=1)))
    born, weight, eggs, selectivity = life_history(stock)

    def a_day_on(numbers, fishing):
        caught = 0
        for half in range(2):
            total = stock.natural_mortality + fishing + 1e-300
            dead = numbers * -np.expm1(-total / (2 * DAYS))
            numbers, caught = numbers - dead, caught + dead * fishing / total
            numbers = numbers if half else numbers @ move
        return numbers, caught

    def equilibrium(mortality):
        numbers = [born[:, None] * share * 1e6 / DAYS]
        for age in range(weight.shape[1] - 1):
            numbers.append(a_day_on(numbers[-1], selectivity[:, age, None] * mortality)[0])
        return np.stack(numbers, axis=1)

    unfished, numbers, h = (eggs[..., None] * equilibrium(0 * before)).sum(), equilibrium(before), steepness
    recruits, settling = 1.0, numbers[:, 0].copy()
    for _ in range(2000):
        laid = recruits * (eggs[..., None] * numbers).sum() / unfished if h < 1 else 1
        recruits = 4 * h * laid / (1 - h + (5 * h - 1) * laid)
    numbers *= recruits
    ratios, maps = [], []
    landings = [DAYS * (weight[..., None] * a_day_on(numbers, selectivity[..., None] * before)[1]).sum() / 1e6]
    for day in range(years * DAYS + 1):
        laid = (eggs[..., None] * numbers).sum() / unfished
        if day % DAYS == 0:
            ratios.append(laid), maps.append((weight[..., None] * numbers).sum(axis=(0, 1)) / 1e6), landings.append(0)
        numbers, caught = a_day_on(numbers, selectivity[..., None] * after)
        landings[-1] += (weight[..., None] * caught).sum() / 1e6
        numbers = np.concatenate(
            [settling[:, None] * 4 * h * laid / (1 - h + (5 * h - 1) * laid), numbers[:, :-1]], axis=1
        )
    return np.array(ratios), np.array(landings[:-1]), np.array(maps)
