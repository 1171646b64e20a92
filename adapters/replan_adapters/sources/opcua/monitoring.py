"""The subscriptions of one session: items come and go, within the server's limits, and dead ones are made again.

The library's own subscription hides the terms that were granted and the messages that were lost, and replaces
itself without a word when it falls silent.
"""

import asyncio
import itertools
import logging
import math
import time
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from asyncua import ua
from asyncua.common.events import Event, get_filter_from_event_type

from replan_adapters.sources.opcua.settings import ServerSettings
from replan_adapters.sources.opcua.space import Space, doubt_of

log = logging.getLogger("replan.sources")

_VALUES_QUEUED = 100
"""By default a server keeps only a node's last change between two messages."""
_EVENTS_QUEUED = 1000
_OVERFLOW = 0x480
"""The info bits that say: values before this one were dropped."""
_AUDIT = 30.0
"""Seconds between readings of all nodes, which find an item that has died without a word."""


class DataChange(NamedTuple):
    node: Any
    data_value: Any
    after_gap: bool = False


class Notification(NamedTuple):
    changes: list[DataChange]
    events: list[Any]
    after_gap: bool = False


@dataclass(eq=False, slots=True)
class _Subscription:
    id: int = 0
    longest_silence: float = math.inf
    heard: float = field(default_factory=time.monotonic)
    sequence: int = 0
    size: int = 0


@dataclass(eq=False, slots=True)
class _Item:
    node: Any
    event_type: Any = None
    event_filter: Any = None
    subscription: _Subscription | None = None
    id: int = 0
    handle: int = 0
    last: Any = None
    differs_since: float | None = None
    """When a reading showed what the item has not told."""
    after_gap: bool = False


class Monitor:
    def __init__(self, space: Space, settings: ServerSettings) -> None:
        self.interval = settings.interval
        """As granted."""
        self._space, self._settings, self._session = space, settings, space.client.uaclient
        self._messages: asyncio.Queue[Notification | None] = asyncio.Queue()
        self._subscriptions: list[_Subscription] = []
        self._values: dict[Any, _Item] = {}
        self._notifiers: dict[Any, _Item] = {}
        self._handles: dict[int, _Item] = {}
        self._numbers, self._audited = itertools.count(1), time.monotonic()

    async def next_message(self) -> Notification:
        """Raises ConnectionError."""
        if (message := await self._messages.get()) is None:
            raise ConnectionError
        return message

    async def add(self, nodes: Collection[Any], notifiers: Collection[Any] = (), event_type: Any = None) -> None:
        values = {node: _Item(node) for node in nodes if node not in self._values}
        self._values |= values
        await self._create(list(values.values()))
        self._notifiers |= {node: _Item(node, event_type) for node in notifiers if node not in self._notifiers}
        await self._create_notifiers()

    async def keep_only(self, nodes: Collection[Any], notifiers: Collection[Any]) -> None:
        for items, kept in ((self._values, nodes), (self._notifiers, notifiers)):
            await self._delete([items.pop(node) for node in list(items) if node not in kept])

    async def retry_items(self) -> None:
        """Try again what was refused, and what no longer follows its node. Raises ConnectionError."""
        now, items = time.monotonic(), list(self._values.values())
        if any(now - it.heard > it.longest_silence for it in self._subscriptions):
            raise ConnectionError
        dead = [it for it in items if it.differs_since and now - it.differs_since > 2 * self.interval + 0.5]
        await self._delete(dead)
        await self._create([it for it in items if it.subscription is None])
        await self._create_notifiers()
        if is_audit := now - self._audited >= _AUDIT:
            self._audited = now
        watched = [it for it in self._values.values() if it.subscription and not it.differs_since]
        told = {it: it.last for it in watched if is_audit or it.last is None or doubt_of(it.last)}
        for item, found in zip(told, await self._space.data_values([it.node for it in told]), strict=True):
            if item.last is told[item] and not _agree(item.last, found):
                item.differs_since = now

    async def _create_notifiers(self) -> None:
        for item in (it for it in self._notifiers.values() if it.subscription is None):
            try:
                event_type = self._space.client.get_node(item.event_type)
                item.event_filter = item.event_filter or await get_filter_from_event_type([event_type], True)
                await self._create([item])
            except ua.UaError as error:
                self._refuse([(item, ua.StatusCode(getattr(error, "code", ua.StatusCodes.BadEventFilterInvalid)))])

    async def _create(self, items: list[_Item]) -> None:
        most = self._space.limits.items_in_subscription
        while items:
            try:
                subscription = next((it for it in self._subscriptions if it.size < most), None) or await self._open()
            except ua.UaStatusCodeError as error:
                if not self._subscriptions:
                    raise
                self._refuse([(it, ua.StatusCode(error.code)) for it in items])
                return
            room = most - subscription.size
            await self._create_in(subscription, items[:room])
            items = items[room:]

    async def _create_in(self, subscription: _Subscription, items: list[_Item]) -> None:
        async def create(some: list[Any]) -> Any:
            parameters = ua.CreateMonitoredItemsParameters(subscription.id, ua.TimestampsToReturn.Both, some)
            return await self._session.create_monitored_items(parameters)

        results = await self._space.in_batches("monitor", [self._request(it) for it in items], create)
        refused = []
        for item, result in zip(items, results, strict=True):
            if result.StatusCode.is_good():
                item.subscription, item.id = subscription, result.MonitoredItemId
                subscription.size += 1
            else:
                del self._handles[item.handle]
                refused.append((item, result.StatusCode))
        self._refuse(refused)

    def _request(self, item: _Item) -> Any:
        # A first value may overtake the answer to this request.
        item.handle = next(self._numbers)
        self._handles[item.handle] = item
        attribute = ua.AttributeIds.EventNotifier if item.event_filter else ua.AttributeIds.Value
        terms = ua.MonitoringParameters(
            ClientHandle=item.handle,
            SamplingInterval=0 if item.event_filter else 1000 * self._settings.interval,
            QueueSize=_EVENTS_QUEUED if item.event_filter else _VALUES_QUEUED,
            DiscardOldest=True,
        )
        if item.event_filter:
            terms.Filter = item.event_filter
        return ua.MonitoredItemCreateRequest(ua.ReadValueId(item.node, attribute), ua.MonitoringMode.Reporting, terms)

    def _refuse(self, refused: list[tuple[_Item, Any]]) -> None:
        for item, status in refused:
            if item.last is not None and item.last.StatusCode == status:
                continue
            item.last = ua.DataValue(StatusCode=status)
            if item.event_type:
                node = self._space.text_of(item.node)
                log.warning("%s: %s sends no scan events: %s. Trying again", self._settings.url, node, status.name)
            else:
                self._messages.put_nowait(Notification([DataChange(item.node, item.last)], []))

    async def _delete(self, items: list[_Item]) -> None:
        for subscription in self._subscriptions:
            own = [it for it in items if it.subscription is subscription]
            for item in own:
                del self._handles[item.handle]
                item.subscription, item.differs_since, item.after_gap = None, None, True
            subscription.size -= len(own)

            async def delete(some: list[int], within: int = subscription.id) -> Any:
                return await self._session.delete_monitored_items(ua.DeleteMonitoredItemsParameters(within, some))

            await self._space.in_batches("monitor", [it.id for it in own], delete)

    async def _open(self) -> _Subscription:
        settings, subscription = self._settings, _Subscription()
        keep_alive = math.ceil(settings.timeout / settings.interval)
        wanted = ua.CreateSubscriptionParameters(
            RequestedPublishingInterval=1000 * settings.interval,
            RequestedLifetimeCount=max(10_000, 3 * keep_alive),
            RequestedMaxKeepAliveCount=keep_alive,
            MaxNotificationsPerPublish=10_000,
            PublishingEnabled=True,
        )
        granted = await self._session.create_subscription(wanted, lambda result: self._hear(subscription, result))
        self.interval = max(settings.interval, granted.RevisedPublishingInterval / 1000)
        subscription.id = granted.SubscriptionId
        subscription.longest_silence = 3 * self.interval * max(1, granted.RevisedMaxKeepAliveCount) + settings.timeout
        self._subscriptions.append(subscription)
        return subscription

    def _hear(self, subscription: _Subscription, result: Any) -> None:
        sent = result.NotificationMessage
        message = Notification([], [], after_gap=0 < subscription.sequence < sent.SequenceNumber - 1)
        subscription.heard, subscription.sequence = time.monotonic(), sent.SequenceNumber
        if message.after_gap:
            self._audited = -math.inf
        for data in sent.NotificationData or ():
            if isinstance(data, ua.StatusChangeNotification):
                self._messages.put_nowait(None)
                return
            for told in getattr(data, "MonitoredItems", None) or ():
                if item := self._handles.get(told.ClientHandle):
                    status = told.Value.StatusCode
                    has_overflowed = status is not None and status.value & _OVERFLOW == _OVERFLOW
                    message.changes.append(DataChange(item.node, told.Value, item.after_gap or has_overflowed))
                    item.last, item.differs_since, item.after_gap = told.Value, None, False
            for told in getattr(data, "Events", None) or ():
                if item := self._handles.get(told.ClientHandle):
                    message.events.append(Event.from_event_fields(item.event_filter.SelectClauses, told.EventFields))
        if any(message):
            self._messages.put_nowait(message)


def _agree(told: Any, found: Any) -> bool:
    if told is None:
        return False
    if doubt_of(told) or doubt_of(found):
        return doubt_of(told) == doubt_of(found)
    return repr(told.Value and told.Value.Value) == repr(found.Value and found.Value.Value)
