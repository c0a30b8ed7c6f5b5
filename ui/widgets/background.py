"""Slow work off the interface's thread."""

from __future__ import annotations

import threading
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Callable

from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ...plugin.errors import BhtemError, Cancelled
from ...plugin.types import Progress, Warn


class Background(QObject):
    """Only the latest request counts. The thread touches no Qt object, so it may outlive them."""

    #: The share that is done, many times a second while there is work.
    progressed = pyqtSignal(float)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._pool = ThreadPoolExecutor(1, "bhtem-dock")
        self._request: tuple[Future[Any], threading.Event, Callable[[Any], None], Warn] | None = (
            None
        )
        self._share = 0.0
        self._timer = QTimer(self)
        self._timer.setInterval(25)
        self._timer.timeout.connect(self._poll)

    @property
    def busy(self) -> bool:
        return self._request is not None

    def start(
        self, work: Callable[[Progress], Any], done: Callable[[Any], None], failed: Warn
    ) -> None:
        """`done` or `failed` is called on the interface's thread."""
        self.cancel()
        stop, self._share = threading.Event(), 0.0

        def progress(share: float) -> None:
            if stop.is_set():
                raise Cancelled
            self._share = share

        self._request = (self._pool.submit(work, progress), stop, done, failed)
        self._timer.start()

    def cancel(self) -> None:
        self._timer.stop()
        if self._request is not None:
            self._request[0].cancel()
            self._request[1].set()
            self._request = None

    def close_down(self) -> None:
        self.cancel()
        self._pool.shutdown(wait=True)

    def _poll(self) -> None:
        if self._request is None or not self._request[0].done():
            self.progressed.emit(self._share)
            return
        future, _, done, failed = self._request
        self.cancel()
        try:
            result = future.result()
        except BhtemError as error:
            failed(str(error))
        except Exception:
            # Whoever waits for the result must stop waiting, and QGIS shows the fault.
            failed("The work stopped on a fault of the plugin. See the Python error in the log.")
            raise
        else:
            done(result)
