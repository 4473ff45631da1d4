"""One peer's run of an epidemic like network-city: a million people, mean degree 13.5, 180 days.

Each peer gets an SIR model on a fixed random graph, the nearest and lightest that it offers,
with its chance of infection set so that about as many people are infected.
"""

import json
import sys
import time

import numpy as np

DEGREE = 13.5
DAYS = 180
FIRST_INFECTED = 100


def starsim(people: int) -> float:
    import starsim as ss

    edges = int(people * DEGREE / 2)
    ends = np.random.default_rng(1).integers(people, size=(2, edges))
    network = ss.Network(p1=ss.uids(ends[0]), p2=ss.uids(ends[1]), beta=np.ones(edges))
    disease = ss.SIR(
        beta=ss.probperday(0.034),
        dur_inf=ss.constant(ss.days(5)),
        init_prev=FIRST_INFECTED / people,
        p_death=0,
    )
    sim = ss.Sim(
        n_agents=people, networks=network, diseases=disease, dur=ss.days(DAYS), dt=ss.days(1)
    )
    sim.run(verbose=0)
    return float(1 - sim.results.sir.n_susceptible[-1] / people)


def epiworldpy(people: int) -> float:
    from epiworldpy import epimodels

    model = epimodels.ModelSIR("covid", FIRST_INFECTED / people, 0.031, 0.2)
    model.agents_bernoulli(people, DEGREE / people, False)
    model.verbose_off()
    model.run(DAYS, 1)
    return float(1 - model.get_db().get_today_total()["counts"][0] / people)


if __name__ == "__main__":
    peer = {"starsim": starsim, "epiworldpy": epiworldpy}[sys.argv[1]]
    peer(10_000)  # imports and compiles
    began = time.perf_counter()
    attack_rate = peer(int(sys.argv[2]))
    print(json.dumps({"seconds": time.perf_counter() - began, "attack_rate": attack_rate}))
