"""The Processing provider."""

from __future__ import annotations

import pkgutil
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingModelAlgorithm, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..plugin.resources import ICON
from . import algorithms
from .framework.base import Algorithm

MODELS = Path(__file__).parent / "models"


def algorithm_classes() -> list[type[Algorithm]]:
    """The algorithm that each module of `algorithms` defines."""
    names = [module.name for module in pkgutil.iter_modules(algorithms.__path__)]
    # QGIS watches `__import__` to know what to unload; it would miss `importlib`.
    package = __import__(algorithms.__name__, fromlist=names)
    modules = [getattr(package, name) for name in names]
    return [
        member
        for module in modules
        for member in vars(module).values()
        if isinstance(member, type)
        and issubclass(member, Algorithm)
        and member.__module__ == module.__name__
    ]


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "bhtem"

    def name(self) -> str:
        return "Borehole TEM"

    def icon(self) -> QIcon:
        return QIcon(str(ICON))

    def supportsNonFileBasedOutput(self) -> bool:
        return True

    def defaultVectorFileExtension(self, hasGeometry: bool = True) -> str:
        return "gpkg"

    def load(self) -> bool:
        QgsApplication.processingRegistry().providerAdded.connect(self._registered)
        return bool(super().load())

    def _registered(self, _: str) -> None:
        """A model finds its steps, and so its outputs, only once the provider is registered."""
        QgsApplication.processingRegistry().providerAdded.disconnect(self._registered)
        self.refreshAlgorithms()

    def loadAlgorithms(self) -> None:
        for algorithm in algorithm_classes():
            self.addAlgorithm(algorithm())
        for path in sorted(MODELS.glob("*.model3")):
            model = QgsProcessingModelAlgorithm()
            if not model.fromFile(str(path)):
                raise OSError(f"{path} is damaged. Install the plugin again.")
            model.setSourceFilePath(str(path))
            self.addAlgorithm(model)
