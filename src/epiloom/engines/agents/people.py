"""Everyone's state, and the rules by which it changes, whoever they meet."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epiloom._core.arrays import Bools, Bytes, Ints, PersonIds
from epiloom._core.kernels import inlined, kernel, prefetch
from epiloom._core.keyed import Key, as_uniform, fold, shuffled, uniform
from epiloom.engines.agents.agenda import Agenda, book, last_page_of, tear_out_last_page
from epiloom.engines.agents.course import Course, draw_duration, draw_next_stage
from epiloom.engines.agents.person_set import PersonSet, add, discard

EVER_INFECTED, ISOLATED, DOSED, REMOTE, VIGILANT = (1 << bit for bit in range(5))
INFECTIONS, ONSETS, DEATHS, FIRST_INFECTIONS = range(4)
LOOK_AHEAD = 12  # people whose memory is fetched while one is handled

PERSON = np.dtype([("entered", np.int32), ("moves", np.uint16), ("flags", np.uint16)])


class People(NamedTuple):
    stage: Bytes  # apart from the rest, because contacts read it most: it stays in cache
    records: NDArray[Any]  # PERSON: the step they entered the stage at, and their moves so far
    infectious: PersonSet
    newly_reported: PersonSet
    agenda: Agenda
    in_stage: Ints
    tally: Ints  # INFECTIONS, ONSETS, DEATHS and FIRST_INFECTIONS so far
    course: Course
    duration_key: Key
    branch_key: Key


@inlined
def key_of_stay(people: People, root: Key, person: int) -> Key:
    """Draws belong to a person's nth stay, not to a date: a delayed epidemic keeps its luck."""
    return fold(root, (np.int64(person) << 16) | people.records[person].moves)


@inlined
def susceptibility(people: People, person: int, step: int) -> float:
    stage = people.course.stages[people.stage[person]]
    if stage.fading:
        return float(stage.fading * min(step - people.records[person].entered, stage.steps))
    return float(stage.susceptibility)


@inlined
def greatest_susceptibility(people: People) -> float:
    most = 0.0
    for stage in people.course.stages:
        most = max(most, stage.susceptibility)
    return most


@inlined
def _length_of_stay(people: People, person: int) -> int:
    stage = people.course.stages[people.stage[person]]
    return draw_duration(stage, key_of_stay(people, people.duration_key, person))


@inlined
def _stage_after(people: People, person: int) -> int:
    luck = as_uniform(key_of_stay(people, people.branch_key, person))
    return draw_next_stage(people.course, people.stage[person], luck)


@inlined
def _change_stage(people: People, person: int, stage: int, step: int) -> None:
    record, old = people.records[person], people.stage[person]
    before, after = people.course.stages[old], people.course.stages[stage]
    people.in_stage[old] -= 1
    people.in_stage[stage] += 1
    people.stage[person] = stage
    record.entered = step
    record.moves += 1
    if after.infectiousness and not record.flags & ISOLATED:
        add(people.infectious, person)
    elif before.infectiousness:
        discard(people.infectious, person)
    if after.reported:
        people.tally[ONSETS] += 1
        add(people.newly_reported, person)
    if after.dead and not before.dead:
        people.tally[DEATHS] += 1


@inlined
def enter(people: People, person: int, stage: int, step: int) -> None:
    """Move someone to a stage and book its end. A stay of no steps leads straight on."""
    while True:
        _change_stage(people, person, stage, step)
        if not people.course.stages[stage].steps:
            return
        steps = _length_of_stay(people, person)
        if steps:
            book(people.agenda, step + steps, person)
            return
        stage = _stage_after(people, person)


@inlined
def _fetch_ahead(people: People, queue: PersonIds, index: int) -> None:
    person = queue[min(index + LOOK_AHEAD, len(queue) - 1)]
    prefetch(people.stage, person)
    prefetch(people.records, person)


@inlined
def isolate(people: People, person: int) -> None:
    """They infect nobody for the rest of this infection."""
    people.records[person].flags |= ISOLATED
    discard(people.infectious, person)


@kernel
def place(people: People, persons: PersonIds, stage: int, is_infection: bool, step: int) -> None:
    """Put distinct people into a stage."""
    for index in range(len(persons)):
        _fetch_ahead(people, persons, index)
        record = people.records[persons[index]]
        if is_infection:
            people.tally[INFECTIONS] += 1
            people.tally[FIRST_INFECTIONS] += not record.flags & EVER_INFECTED
            record.flags = (record.flags | EVER_INFECTED) & ~ISOLATED
        enter(people, persons[index], stage, step)


@kernel
def progress(people: People, step: int) -> None:
    """Move on everyone whose stage ends at this step."""
    while people.agenda.booked[step]:
        first, end = last_page_of(people.agenda, step)
        page = people.agenda.people[first:end]
        for person in page:
            prefetch(people.stage, person)
            prefetch(people.records, person)
        for person in page:
            # A booking lapses if its person has left the stage early, by infection or a vaccine.
            ends = people.records[person].entered + _length_of_stay(people, person)
            if ends == step and people.course.stages[people.stage[person]].steps:
                enter(people, person, _stage_after(people, person), step)
        tear_out_last_page(people.agenda, step)


@kernel
def give_doses(
    people: People,
    eligible: Bools,
    key: Key,
    position: int,
    doses: int,
    efficacy: float,
    protected: PersonIds,
) -> tuple[int, int, int]:
    """Go on down a random queue of people, one dose each.

    Gives the new position, the doses left over, and how many it listed in `protected`.
    """
    count = 0
    while doses and position < len(people.stage):
        person = shuffled(fold(key, 0), position, len(people.stage))
        position += 1
        record, stage = people.records[person], people.course.stages[people.stage[person]]
        if eligible[person] and not stage.dead and not record.flags & DOSED:
            record.flags |= DOSED
            doses -= 1
            if stage.takes_vaccine and uniform(fold(key, 1), person) < efficacy:
                protected[count] = person
                count += 1
    return position, doses, count


@kernel
def pick_at_random(people: People, key: Key, step: int, chosen: PersonIds) -> int:
    """Fill `chosen` with distinct people, each as likely as they are susceptible."""
    most = greatest_susceptibility(people)
    count = position = 0
    while count < len(chosen) and position < len(people.stage):
        person = shuffled(fold(key, 0), position, len(people.stage))
        position += 1
        if uniform(fold(key, 1), person) * most < susceptibility(people, person, step):
            chosen[count] = person
            count += 1
    return count
