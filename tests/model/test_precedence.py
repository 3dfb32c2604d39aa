from dispatcher.model.bound_ids import bound_id
from dispatcher.model.parts import Constraint, Link
from dispatcher.model.plan import Plan
from dispatcher.model.precedence import Follower, Precedence


def test_followers_come_from_links_and_from_either_bound():
    plan = Plan(
        links=(Link("a", "b", 2, 9),),
        constraints=(Constraint("b", "c", 3), Constraint("d", "a", max_ns=-1), Constraint("a", "early", -1)),
    )
    direct = [Follower("b", 2, ()), Follower("d", 1, (bound_id(1, upper=True),))]
    assert list(Precedence(plan).followers("a", lambda event: False)) == direct
    onward = Follower("c", 5, (bound_id(0, upper=False),))
    assert list(Precedence(plan).followers("a", lambda event: True)) == [*direct, onward]
