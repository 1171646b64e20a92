from replan_solver.kernels.runtime.jit import entry
from replan_solver.kernels.runtime.rng import Rng, below


@entry
def toss(rng: Rng) -> int:
    return 1 if below(rng, 2) else 0


def test_a_coin_is_tossed_with_its_own_draw_and_not_with_the_one_before():
    rng = Rng(1)
    state = rng.state
    for _ in range(200):
        state = (state * 6364136223846793005 + 1442695040888963407) % 2**64
        assert toss(rng) == state >> 63
