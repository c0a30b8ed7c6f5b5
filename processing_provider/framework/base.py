"""What all algorithms share: their description, and the one place where errors are worded."""

from __future__ import annotations

import html
import inspect
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterRasterLayer,
)
from qgis.PyQt.QtGui import QIcon

from ...plugin.errors import BhtemError, Cancelled, disk_error
from ...plugin.formats.staging import Staging
from ...plugin.resources import ICON
from .job import Job
from .parameters import geopackage_out

GROUPS = {
    "survey": "Whole survey",
    "raw": "Raw transients",
    "stacks": "Stacked data",
    "plates": "Conductors",
    "geometry": "Holes and loops",
    "noise": "Tunnel noise",
    "profiles": "Profiles and grids",
}


class Algorithm(QgsProcessingAlgorithm):
    """A subclass sets TITLE and GROUP and writes `define` and `work`.

    Its module's name is its id, and its docstring is its help text.
    """

    TITLE: str
    GROUP: str

    def define(self) -> list[Any]:
        """The parameters, and any outputs that are not parameters."""
        raise NotImplementedError

    def work(self, job: Job) -> None:
        raise NotImplementedError

    def name(self) -> str:
        return type(self).__module__.rpartition(".")[2]

    def displayName(self) -> str:
        return self.TITLE

    def group(self) -> str:
        return GROUPS[self.GROUP]

    def groupId(self) -> str:
        return self.GROUP

    def icon(self) -> QIcon:
        return QIcon(str(ICON))

    def tags(self) -> list[str]:
        return ["tem", "borehole", "geophysics", self.name()]

    def paragraphs(self) -> list[str]:
        text = inspect.cleandoc(type(self).__doc__ or "")
        return [" ".join(paragraph.split()) for paragraph in text.split("\n\n")]

    def shortDescription(self) -> str:
        return self.paragraphs()[0]

    def shortHelpString(self) -> str:
        return "\n".join(html.escape(paragraph, quote=False) for paragraph in self.paragraphs())

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, config: Any = None) -> None:
        for definition in self.define():
            if hasattr(definition, "checkValueIsAcceptable"):
                self.addParameter(definition)
            else:
                self.addOutput(definition)
        if [output.type() for output in self.destinationParameterDefinitions()].count("sink") > 1:
            self.addParameter(geopackage_out())

    def checkParameterValues(
        self, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> tuple[bool, str]:
        """As QGIS checks them, but a file that QGIS cannot open is left to our readers."""
        for definition in self.parameterDefinitions():
            value = parameters.get(definition.name())
            is_layer = isinstance(
                definition, (QgsProcessingParameterFeatureSource, QgsProcessingParameterRasterLayer)
            )
            if is_layer and isinstance(value, str) and Path(value).is_file():
                continue
            if not definition.checkValueIsAcceptable(value, context):
                return False, (
                    f"{definition.description()} ({definition.name()}) is missing or cannot be "
                    f"used: {value!r}. {definition.help()}"
                )
        return True, ""

    def processAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> dict[str, Any]:
        feedback = feedback or QgsProcessingFeedback()
        try:
            with Staging() as staging:
                job = Job(self, parameters, context, feedback, staging)
                job.check_destinations()
                self.work(job)
                job.progress(1.0)
                return job.finish()
        except Cancelled:
            feedback.pushInfo("Cancelled. Nothing was written.")
            return {}
        except BhtemError as error:
            raise QgsProcessingException(str(error)) from error
        except OSError as error:
            raise QgsProcessingException(
                str(disk_error(error.filename or "The output", error))
            ) from error
