"""Long work says how far it is, and stops when asked. Nobody has to listen."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from functools import cache
from threading import Event

from epiloom._core.errors import Cancelled
from epiloom._core.text import Text

Advance = Callable[[], None]
Listener = Callable[[Text, int | None], AbstractContextManager[Advance]]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
_hearer: ContextVar[Callable[[Text], object] | None] = ContextVar("hearer", default=None)
_stop_signals: ContextVar[tuple[Event, ...]] = ContextVar("stop_signals", default=())


def task(label: Text, total: int | None = None) -> AbstractContextManager[Advance]:
    """Announce work of `total` parts; call what it yields after each part, from any thread."""
    listener = _listener.get()
    return listener(label, total) if listener else nullcontext(lambda: None)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def notice(sentence: Text) -> None:
    """Say why there is a wait that no task accounts for."""
    if hearer := _hearer.get():
        hearer(sentence)


@contextmanager
def hearing(hearer: Callable[[Text], object]) -> Iterator[None]:
    """`hearer` is given each notice once, however often it is made."""
    token = _hearer.set(cache(hearer))
    try:
        yield
    finally:
        _hearer.reset(token)


@contextmanager
def stoppable(signal: Event | None = None) -> Iterator[Event]:
    """Once the yielded event is set, work inside raises Cancelled at its next checkpoint."""
    signal = signal or Event()
    token = _stop_signals.set((*_stop_signals.get(), signal))
    try:
        yield signal
    finally:
        _stop_signals.reset(token)


def checkpoint() -> None:
    for signal in _stop_signals.get():
        if signal.is_set():
            raise Cancelled
