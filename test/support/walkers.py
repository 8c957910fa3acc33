from dataclasses import replace

import numpy as np

from indoor_loc.models.inertial.pedometer import Pedometer
from indoor_loc.robot import Robot
from indoor_loc.simulation.phone import Phone
from indoor_loc.simulation.scenario import Scenario
from indoor_loc.simulation.simulate import simulate, true_world
from indoor_loc.simulation.walk import Walk
from indoor_loc.site import Site

ROBOT = Robot("pedestrian", height=1.2)
LOOP = Walk(((0, 0), (16, 0), (16, 10), (0, 10)))


def walking(route=LOOP, duration=30.0, seed=0, **phone):
    return Scenario(Site(), ROBOT, route, seed, duration, imu=Phone(**phone))


def standing(duration, **phone):
    return walking(replace(LOOP, pause=duration + 10), duration, **phone)


def samples(scenario):
    return list(simulate(scenario).readings())


def steps_from(imus, robot=ROBOT):
    pedometer = Pedometer(robot)
    return [step for imu in imus for step in pedometer.update(imu)]


def strides(scenario, robot=ROBOT):
    return [step for step in steps_from(samples(scenario), robot) if step.length]


def heading_errors(scenario, steps):
    """In degrees. A step describes the way that was walked about half a second before its stamp."""
    true = true_world(scenario).motion.yaw(np.array([step.stamp - 0.5 for step in steps]))
    return np.abs(np.angle(np.exp(1j * ([step.heading for step in steps] - true)), deg=True))
