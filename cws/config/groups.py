"""Tell Hydra about the choices of ``method`` and ``model``, whose defaults are in typed classes and not in YAML."""

from hydra.core.config_store import ConfigStore
from omegaconf import OmegaConf

from cws.job.values import absolute
from cws.methods.catalog import METHODS
from cws.models.settings import CouplingSettings, LanguageModelSettings
from cws.named.fetch import corpus_file
from cws.named.packaged import package_file

DEFAULT_MODEL = {"_target_": "cws.models.Tagger"}  # This is what ``conf/model/tagger.yaml`` holds.
MODELS = {
    "coupled": {"_target_": "cws.models.CoupledTagger", **CouplingSettings.defaults()},
    "npycrf": {"_target_": "cws.models.NPYCRFTagger", **LanguageModelSettings.defaults()},
}


def register() -> None:
    """Add our choices to Hydra's config store, and our resolvers to OmegaConf."""
    store = ConfigStore.instance()
    for name, entry in METHODS.items():
        store.store(group="method", name=name, node={"name": name, **entry.settings_class.defaults()}, provider="cws")
    for name, keys in MODELS.items():
        store.store(group="model", name=name, node=keys, provider="cws")
    OmegaConf.register_new_resolver("package", package_file, replace=True)
    OmegaConf.register_new_resolver("corpus", corpus_file, replace=True)
    OmegaConf.register_new_resolver("absolute", absolute, replace=True)
