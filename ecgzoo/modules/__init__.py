"""A LightningModule for each task, and the callbacks that training uses."""

from ecgzoo.modules.base import EcgModule
from ecgzoo.modules.classifier import Classifier
from ecgzoo.modules.detector import Detector
from ecgzoo.modules.regressor import Regressor
from ecgzoo.modules.task import TASKS

__all__ = ["TASKS", "Classifier", "Detector", "EcgModule", "Regressor"]
