"""Calling into QGIS's main thread, which alone may change the project, from an algorithm's."""

from __future__ import annotations

import time
from concurrent import futures
from functools import cache
from typing import Any, Callable, TypeVar

from qgis.PyQt.QtCore import QCoreApplication, QObject, QThread, pyqtSignal, pyqtSlot

from ...errors import BhtemError, Cancelled

Result = TypeVar("Result")

#: A script that waits for the algorithm on the main thread would otherwise wait for ever.
PATIENCE_S = 60.0


class _Messenger(QObject):
    asked = pyqtSignal(object, object)

    @pyqtSlot(object, object)
    def answer(self, work: Callable[[], Any], future: futures.Future[Any]) -> None:
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(work())
            except BaseException as error:
                future.set_exception(error)


@cache
def _messenger() -> _Messenger:
    messenger = _Messenger()
    messenger.moveToThread(QCoreApplication.instance().thread())
    messenger.asked.connect(messenger.answer)
    return messenger


def on_main_thread(work: Callable[[], Result], cancelled: Callable[[], bool]) -> Result:
    """Wait for `work`, and raise what it raises. Once begun, it is always finished."""
    if QThread.currentThread() == QCoreApplication.instance().thread():
        return work()
    future: futures.Future[Result] = futures.Future()
    _messenger().asked.emit(work, future)
    deadline = time.monotonic() + PATIENCE_S
    while not futures.wait([future], timeout=0.05).done:
        if cancelled() and future.cancel():
            raise Cancelled
        if time.monotonic() > deadline and future.cancel():
            raise BhtemError(
                "An output is open in QGIS, which is too busy to let go of it, so nothing was "
                "written. Run again when QGIS is idle, or remove that layer from the project."
            )
    return future.result()
