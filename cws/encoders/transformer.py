"""Any Hugging Face encoder with a fast tokenizer."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from cws.checks import require_number
from cws.encoders.network import Network
from cws.errors import InputError
from cws.text.alphabet import Alphabet
from cws.text.codes import to_text

try:
    import transformers
    from tokenizers import Tokenizer
except ImportError as error:
    raise InputError("a transformer needs its library: pip install transformers (extra: transformer)") from error


class Transformer(Network):
    """A character takes the state of its subword, through one of four output layers by its place in that subword.

    Args:
        config: The encoder's Hugging Face configuration.
        tokenizer: The UTF-8 of its ``tokenizer.json``.
        body: The pretrained encoder; when a saved model is opened, ``weights`` instead.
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
        body: Any = None,
    ) -> None:
        super().__init__(alphabet, tags, window)
        self._settings = {"config": config, "tokenizer": tokenizer}
        self.body = body or transformers.AutoModel.from_config(transformers.AutoConfig.for_model(**_in_float32(config)))
        if getattr(self.body, "pooler", None) is not None:
            self.body.pooler.requires_grad_(False)  # no loss reaches it, which DDP would not allow
        self.output = nn.Linear(self.body.config.hidden_size, 4 * tags)
        self._tokenizer = Tokenizer.from_str(tokenizer.tobytes().decode())
        self._tokenizer.enable_padding(pad_id=self.body.config.pad_token_id or 0)
        self._tokenizer.enable_truncation(getattr(self.body.config, "max_position_embeddings", 512) - 2)
        if hasattr(self._tokenizer.model, "max_input_chars_per_word"):
            self._tokenizer.model.max_input_chars_per_word = window  # unspaced Thai is one long word to WordPiece
        if weights is not None:
            self.load(weights)

    @classmethod
    def of(
        cls, alphabet: Alphabet, tags: int, window: int, model: str, layers: int | None, freeze_embeddings: bool
    ) -> "Transformer":
        """Start from a hub name or a folder, keeping only the first ``layers`` if given."""
        name = str(Path(model).expanduser()) if Path(model).expanduser().is_dir() else model
        transformers.logging.set_verbosity_error()
        try:
            tokenizer = transformers.AutoTokenizer.from_pretrained(name, trust_remote_code=False)
            shape = _shortened(transformers.AutoConfig.from_pretrained(name, trust_remote_code=False), layers)
            body = transformers.AutoModel.from_pretrained(name, config=shape, trust_remote_code=False).float().train()
        except InputError:
            raise
        except (OSError, ValueError) as error:
            raise InputError(f"encoder.model={model}: {str(error).splitlines()[0]}") from error
        if not hasattr(tokenizer, "backend_tokenizer") or body.config.is_encoder_decoder:
            raise InputError(f"encoder.model={model}: choose a plain encoder with a fast tokenizer")
        body.get_input_embeddings().requires_grad_(not freeze_embeddings)
        config = _in_float32(json.loads(body.config.to_json_string(use_diff=False)))
        serialised = np.frombuffer(tokenizer.backend_tokenizer.to_str().encode(), np.uint8)
        return cls(alphabet, tags, window, config, serialised, body=body)

    def settings(self) -> dict[str, Any]:
        return self._settings

    def fits(self, chars: np.ndarray) -> bool:
        return not self._tokenizer.encode(_text(self.alphabet.fold[chars])).overflowing

    def encode(self, chars: np.ndarray, lengths: np.ndarray) -> list[np.ndarray]:
        encodings = self._tokenizer.encode_batch([_text(row[:n]) for row, n in zip(chars, lengths, strict=True)])
        ids, mask = (np.array([getattr(each, name) for each in encodings]) for name in ("ids", "attention_mask"))
        return [ids, mask, *np.stack([align(each.offsets, chars.shape[1]) for each in encodings], axis=1)]

    def score(self, *inputs: Tensor) -> Tensor:
        ids, mask, tokens, places = inputs
        scores = self.output(self.body(input_ids=ids, attention_mask=mask).last_hidden_state).unflatten(2, (4, -1))
        return scores[torch.arange(len(ids), device=ids.device)[:, None], tokens, places]


def _text(chars: np.ndarray) -> str:
    return to_text(np.where(chars >> 11 == 0xD800 >> 11, np.uint32(0xFFFD), chars))  # the tokenizer refuses surrogates


def _in_float32(config: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in config.items() if key not in ("dtype", "torch_dtype", "_name_or_path")}


def _shortened(config: Any, layers: int | None) -> Any:
    if layers is not None:
        require_number("encoder.layers", layers, 1, config.num_hidden_layers, whole=True)
        if isinstance(getattr(config, "layer_types", None), list):
            config.layer_types = config.layer_types[:layers]
        config.num_hidden_layers = layers
    return config


def align(offsets: list[tuple[int, int]], chars: int) -> np.ndarray:
    """``[2, chars]``: each character's last subword, and its place there as one of ``POSITION_TAGS``.

    A character that the tokenizer dropped counts as inside the subword before it.
    """
    tokens, places = np.zeros(chars, np.int64), np.full(chars, 2)
    for token, (start, end) in enumerate(offsets):
        if start < end:
            tokens[start:end], places[start:end] = token, 2
            places[start] = 0
            places[end - 1] += 1
    return np.stack([np.maximum.accumulate(tokens), places])
