from tests.stimulus.simulated import SimulatedScreen as SimulatedScreen
