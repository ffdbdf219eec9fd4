"""A pretrained transformer as the network. It may be any Hugging Face encoder that has a fast tokenizer."""

import json
import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from cws.checks import require_number
from cws.corpus.tags import POSITION_TAGS
from cws.encoders.network import Network
from cws.encoders.subwords import SubwordCoder
from cws.errors import InputError
from cws.text.alphabet import Alphabet

try:
    import transformers
    from tokenizers import Tokenizer
except ImportError as error:
    raise InputError("a transformer needs its library: pip install transformers (extra: transformer)") from error

_DEFAULT_MAX_POSITIONS = 512

log = logging.getLogger(__name__)
_RESERVED_POSITIONS = 2  # RoBERTa and its kin number their positions from 2.
_UNSAVED_CONFIG_KEYS = ("dtype", "torch_dtype", "_name_or_path")


class Transformer(Network):
    """A transformer over subwords, with linear output layers that score characters.

    A character is scored from the state of its subword. The characters of one subword share that state, so there are
    four output layers, and a character's position in its subword (B, S, I or E) chooses among them.

    Build a new one with ``Transformer.of``. ``Network`` describes the first three arguments.

    Args:
        config: The transformer's Hugging Face configuration, as a dict.
        tokenizer: The bytes of its ``tokenizer.json``, as uint8.
        weights: The weights of a saved network.
        body: The pretrained transformer, if the network is new.
    """

    kind = "transformer"

    def __init__(
        self,
        alphabet: Alphabet,
        tags: int,
        window: int,
        config: Mapping[str, Any],
        tokenizer: np.ndarray,
        weights: Mapping[str, np.ndarray] | None = None,
        body: "transformers.PreTrainedModel | None" = None,
    ) -> None:
        super().__init__(alphabet, tags, window)
        self._settings = {"config": config, "tokenizer": tokenizer}
        if body is None:
            body = transformers.AutoModel.from_config(transformers.AutoConfig.for_model(**_portable(config)))
        self.body = body
        if getattr(body, "pooler", None) is not None:
            body.pooler.requires_grad_(False)  # No loss reaches it, and DDP refuses a parameter with no gradient.
        self.output = nn.Linear(body.config.hidden_size, len(POSITION_TAGS) * tags)
        self.coder = SubwordCoder(alphabet, _open_tokenizer(tokenizer, body.config, window))
        if weights is not None:
            self.load(weights)

    @classmethod
    def of(
        cls, alphabet: Alphabet, tags: int, window: int, model: str, layers: int | None, freeze_embeddings: bool
    ) -> "Transformer":
        """Build a network from a pretrained transformer.

        Args:
            model: Its name on the Hugging Face Hub, or its folder.
            layers: Keep only this many of its first layers. None keeps them all.
            freeze_embeddings: Whether to leave the embeddings of its subwords untrained.
        """
        folder = Path(model).expanduser()
        name = str(folder) if folder.is_dir() else model
        verbosity = transformers.logging.get_verbosity()
        transformers.logging.set_verbosity_error()  # It would list every weight of the head that we do not use.
        try:
            tokenizer = transformers.AutoTokenizer.from_pretrained(name, trust_remote_code=False)
            config = transformers.AutoConfig.from_pretrained(name, trust_remote_code=False)
            if layers is not None:
                _keep_first_layers(config, layers)
            body, loading = transformers.AutoModel.from_pretrained(
                name, config=config, trust_remote_code=False, output_loading_info=True
            )
        except InputError:  # It is a ValueError that already names its key.
            raise
        except (OSError, ValueError) as error:
            raise InputError(f"encoder.model={model}: {str(error).splitlines()[0]}") from error
        finally:
            transformers.logging.set_verbosity(verbosity)
        if missing := sorted(key for key in loading["missing_keys"] if "pooler" not in key):
            log.warning("encoder.model=%s lacks weights, such as %s, which start at random", model, missing[0])
        body = body.float().train()
        if not hasattr(tokenizer, "backend_tokenizer") or body.config.is_encoder_decoder:
            raise InputError(f"encoder.model={model}: choose a plain encoder with a fast tokenizer")

        body.get_input_embeddings().requires_grad_(not freeze_embeddings)
        saved_config = _portable(json.loads(body.config.to_json_string(use_diff=False)))
        saved_tokenizer = np.frombuffer(tokenizer.backend_tokenizer.to_str().encode(), np.uint8)
        return cls(alphabet, tags, window, saved_config, saved_tokenizer, body=body)

    def settings(self) -> dict[str, Any]:
        return self._settings

    def score(self, *inputs: Tensor) -> Tensor:
        ids, attention_mask, subwords, position_tags = inputs
        states = self.body(input_ids=ids, attention_mask=attention_mask).last_hidden_state
        scores = self.output(states).unflatten(2, (len(POSITION_TAGS), -1))  # [windows, subwords, 4, tags]
        windows = torch.arange(len(ids), device=ids.device)[:, None]
        return scores[windows, subwords, position_tags]


def _open_tokenizer(saved: np.ndarray, config: "transformers.PretrainedConfig", window: int) -> Tokenizer:
    """Rebuild a tokenizer from its bytes, and have it pad, and truncate to what the transformer can read."""
    tokenizer = Tokenizer.from_str(saved.tobytes().decode())
    tokenizer.enable_padding(pad_id=config.pad_token_id or 0)
    max_positions = getattr(config, "max_position_embeddings", _DEFAULT_MAX_POSITIONS)
    tokenizer.enable_truncation(max_positions - _RESERVED_POSITIONS)
    if hasattr(tokenizer.model, "max_input_chars_per_word"):
        # WordPiece sees unspaced Thai as one long word, and would replace all of it by the unknown token.
        tokenizer.model.max_input_chars_per_word = window
    return tokenizer


def _portable(config: Mapping[str, Any]) -> dict[str, Any]:
    """Return a configuration without the path that it came from, and without its type, so that it builds in float32."""
    return {key: value for key, value in config.items() if key not in _UNSAVED_CONFIG_KEYS}


def _keep_first_layers(config: "transformers.PretrainedConfig", layers: int) -> None:
    require_number("encoder.layers", layers, 1, config.num_hidden_layers, whole=True)
    if isinstance(getattr(config, "layer_types", None), list):
        config.layer_types = config.layer_types[:layers]
    config.num_hidden_layers = layers
