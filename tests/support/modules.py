"""Small LightningModules of each kind on the embedded sample, and a quiet Trainer for them."""

import pytorch_lightning as pl
import torch
from pytorch_lightning.callbacks import ModelCheckpoint

from cws.data import SAMPLE, EasyAdaptDataModule, SegmentationDataModule
from cws.models import CoupledTagger, NPYCRFTagger, Tagger

FILES = {key: SAMPLE / f"{key}.txt" for key in ("train", "test", "source", "raw", "partial", "lexicon")}
SMALL = {"name": "bilstm", "hidden": 8, "embedding": 8, "sparse": True}
TEXT = "我们明天去博物馆看瓷器，他爱喝云杉茶。"
KINDS = {
    "chain": (Tagger, SegmentationDataModule, ["partial", "lexicon"], {}),
    "pos": (Tagger, SegmentationDataModule, [], {}),
    "bilstm": (Tagger, SegmentationDataModule, [], {"encoder": SMALL}),
    "easyadapt": (Tagger, EasyAdaptDataModule, ["source"], {}),
    "coupled": (CoupledTagger, SegmentationDataModule, ["source"], {}),
    "npycrf": (NPYCRFTagger, SegmentationDataModule, ["raw", "partial"], {}),
}


def trainer(**options):
    quiet = {"logger": False, "enable_progress_bar": False, "enable_model_summary": False, "accelerator": "cpu"}
    saving = any(isinstance(each, ModelCheckpoint) for each in options.get("callbacks", []))
    return pl.Trainer(**quiet | {"enable_checkpointing": saving} | options)


def make(kind="chain", **options):
    module, data_module, keys, settings = KINDS[kind]
    files = {key: FILES[key] for key in ("train", "test", *keys)}
    data = data_module(**{"train": FILES["source"], "test": FILES["source"], "task": "pos"} if kind == "pos" else files)
    torch.manual_seed(0)
    return module(data, **settings | options), data
