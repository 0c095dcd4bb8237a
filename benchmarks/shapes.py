"""True rates for the accuracy benchmark, all on [0, 7]."""

import numpy as np

import simpy_nhpp as nhpp

WAVE = {"gamma": [1.0592], "omega": [6.2831], "phi": [-0.6193]}
PAPER = {
    "case 1": nhpp.EPTMPRate([3.6269], **WAVE, end=7),
    "case 2": nhpp.EPTMPRate([3.6269, -0.1, 0.045], **WAVE, end=7),
    "case 3": nhpp.EPTMPRate([3.6269], [1.0592, 0.75], [6.2831, 3.1416], [-0.6193, 0.7], end=7),
}


def bump(t, centre, width):
    return np.exp(-(((t - centre) / width) ** 2) / 2)


def curve(f):
    t = np.linspace(0, 7, 5601)
    return nhpp.LinearRate(t, f(t))


OTHER = {
    "flat": nhpp.StepRate([0, 7], [70]),
    "one jump": nhpp.StepRate([0, 2.93, 7], [30, 100]),
    "four jumps": nhpp.StepRate([0, 1.13, 2.41, 4.07, 5.29, 7], [20, 130, 50, 150, 15]),
    "closed at both ends": nhpp.StepRate([0, 2.2, 5.1, 7], [0, 170, 0]),
    "ramp": nhpp.LinearRate([0, 7], [0, 140]),
    "lunch wagon": nhpp.LinearRate([0, 2.33, 3.89, 7], [6, 100, 100, 25]),
    "sawtooth": nhpp.LinearRate([0, 2.9, 2.9, 4.6, 4.6, 7], [10, 140, 10, 120, 20, 130]),
    "one narrow rush": curve(lambda t: 45 + 700 * bump(t, 4.3, 0.09)),
    "three rushes": curve(lambda t: 25 + 300 * bump(t, 1.2, 0.12) + 180 * bump(t, 3.4, 0.3) + 500 * bump(t, 5.9, 0.07)),
    "two broad peaks": curve(lambda t: 10 + 130 * bump(t, 2.1, 0.6) + 110 * bump(t, 5, 0.8)),
    "onset and decay": curve(lambda t: 20 + 400 * (t > 1.7) * np.exp(-1.2 * np.abs(t - 1.7))),
    "chirp": curve(lambda t: 70 + 55 * np.sin(t * t / 2.2)),
    "a rush every day": curve(lambda t: 35 + 350 * bump(t % 1, 0.37, 0.04)),
    "square wave": curve(lambda t: 30 + 90 * (t % 1.4 < 0.6)),
}

# These played no part in setting any of fit's constants.
UNSEEN = {
    "triangle": nhpp.LinearRate([0, 3.5, 7], [7, 137, 7]),
    "plateau": nhpp.LinearRate([0, 1.75, 2.33, 4.67, 5.25, 7], [7, 7, 154, 154, 7, 7]),
    "stairs": nhpp.StepRate(np.linspace(0, 7, 7), [17, 41, 69, 96, 123, 151]),
    "two commuter rushes": curve(lambda t: 27 + 411 * bump(t, 2.33, 0.0875) + 309 * bump(t, 5.1, 0.146)),
    "vee": nhpp.LinearRate([0, 2.92, 7], [137, 3.4, 137]),
    "logistic": curve(lambda t: 17 + 120 / (1 + np.exp(-5.1 * (t - 3.2)))),
    "notch": nhpp.StepRate([0, 3.21, 3.79, 7], [86, 3.4, 86]),
    "decay": curve(lambda t: 7 + 274 * np.exp(-t / 1.46)),
    "box": nhpp.StepRate([0, 2.92, 3.06, 7], [51, 857, 51]),
}
