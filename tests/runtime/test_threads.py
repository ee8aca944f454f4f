"""Tasks keep their order, and nested ones never use more threads than were asked for."""

from threading import get_ident

from npcfcov.runtime.threads import Workers


def test_nested_tasks_stay_in_their_thread():
    workers = Workers(2)

    def outer(number):
        inner = {*workers.map(lambda _: get_ident(), range(4)), *workers.both(get_ident, get_ident)}
        return number, inner == {get_ident()}

    assert list(workers.map(outer, range(5))) == [(number, True) for number in range(5)]


def test_a_lone_task_may_share_out_its_own():
    workers = Workers(2)
    (threads,) = workers.map(lambda _: set(workers.map(lambda _: get_ident(), range(4))), [0])
    assert get_ident() not in threads
