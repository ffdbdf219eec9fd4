"""Every method that ``method=NAME`` can choose. To add one, write its function and its settings, and list it here.

Only the settings are imported, so that the command can check a config before it spends seconds on importing torch.
"""

from typing import NamedTuple

from cws.job.method import MethodSettings
from cws.methods.adaptation.settings import AdaptSettings
from cws.methods.distillation.settings import DistillSettings
from cws.methods.fujii2017.settings import NPYCRFSettings, NPYLMSettings
from cws.methods.settings import BestSettings, EntropySettings
from cws.methods.xia2016.settings import CoupledSettings, EnsembleSettings, GuideSettings
from cws.methods.yang2014.settings import EasyAdaptSettings, InterpolateSettings, SelectionSettings
from cws.methods.zeng2013.settings import CoregularizeSettings, PerceptronSettings
from cws.methods.zhang2013.settings import CotrainSettings, StatisticsSettings


class Entry(NamedTuple):
    """A method's module, which has a function ``train``, and the class of its settings."""

    module: str
    settings_class: type[MethodSettings]


METHODS = {
    "crf": Entry("cws.methods.crf", MethodSettings),
    "best": Entry("cws.methods.best", BestSettings),
    "adapt": Entry("cws.methods.adaptation.adapt", AdaptSettings),
    "entropy": Entry("cws.methods.entropy", EntropySettings),
    "distill": Entry("cws.methods.distillation.distill", DistillSettings),
    "partial": Entry("cws.methods.yang2014.partial", SelectionSettings),
    "constrained": Entry("cws.methods.yang2014.constrained", SelectionSettings),
    "interpolate": Entry("cws.methods.yang2014.interpolate", InterpolateSettings),
    "easyadapt": Entry("cws.methods.yang2014.easyadapt", EasyAdaptSettings),
    "statistics": Entry("cws.methods.zhang2013.statistics", StatisticsSettings),
    "cotrain": Entry("cws.methods.zhang2013.cotrain", CotrainSettings),
    "perceptron": Entry("cws.methods.zeng2013.perceptron", PerceptronSettings),
    "coregularize": Entry("cws.methods.zeng2013.coregularize", CoregularizeSettings),
    "guide": Entry("cws.methods.xia2016.guide", GuideSettings),
    "coupled": Entry("cws.methods.xia2016.coupled", CoupledSettings),
    "ensemble": Entry("cws.methods.xia2016.ensemble", EnsembleSettings),
    "npylm": Entry("cws.methods.fujii2017.npylm", NPYLMSettings),
    "npycrf": Entry("cws.methods.fujii2017.npycrf", NPYCRFSettings),
}
