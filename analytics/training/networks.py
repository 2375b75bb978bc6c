"""The two recurrent networks, in PyTorch. Their layers bear the names under which NumPy runs them."""

from collections.abc import Callable

import numpy as np

from analytics.methods.jpeaks import STRIDE
from analytics.methods.reliability import CONTEXT
from analytics.models import ModelError
from analytics.models.inference import Arrays
from analytics.stages.signals import BREATHING_HZ

try:
    import torch
    from torch import nn
except ImportError as error:
    raise ModelError("training this model needs PyTorch: pip install torch") from error

_BATCH = 32


class HybridRnn(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.first = nn.LSTM(BREATHING_HZ, 50)
        self.second = nn.LSTM(50, 50)
        self.backward = nn.LSTM(BREATHING_HZ, 50)
        self.verdict = nn.Linear(50, 1)

    def forward(self, windows: torch.Tensor) -> torch.Tensor:
        rows = windows.transpose(0, 1)
        past = self.second(self.first(rows[:-CONTEXT])[0])[0][CONTEXT:]
        coming = torch.stack([rows[CONTEXT + ahead : len(rows) - CONTEXT + ahead] for ahead in range(CONTEXT, -1, -1)])
        future = self.backward(coming.flatten(1, 2))[0][-1].reshape(past.shape)
        return self.verdict(past + future)[..., 0].T


class BiLstm(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.ahead = nn.LSTM(STRIDE, 128, batch_first=True)
        self.back = nn.LSTM(STRIDE, 128, batch_first=True)
        self.verdict = nn.Linear(256, STRIDE)

    def forward(self, windows: torch.Tensor) -> torch.Tensor:
        steps = windows.reshape(len(windows), -1, STRIDE)
        both = self.ahead(steps)[0], self.back(steps.flip(1))[0].flip(1)
        return self.verdict(torch.cat(both, dim=2)).flatten(1)


def fit(
    build: Callable[[], nn.Module],
    inputs: np.ndarray,
    targets: np.ndarray,
    *,
    batches: int,
    seed: int,
    yes_weight: float = 1,
) -> Arrays:
    """Targets are 1, 0, or NaN where unknown. A sensor's polarity is arbitrary, so half the inputs are inverted."""
    torch.manual_seed(seed)
    network = build()
    optimiser = torch.optim.Adam(network.parameters(), weight_decay=1e-6)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 0.01, total_steps=batches, pct_start=0.15)
    loss = nn.BCEWithLogitsLoss(pos_weight=torch.tensor(yes_weight))
    all_inputs, all_targets = torch.tensor(inputs, dtype=torch.float32), torch.tensor(targets, dtype=torch.float32)
    signs = torch.tensor([1, -1]).repeat(_BATCH // 2).reshape(-1, *[1] * (inputs.ndim - 1))
    for _ in range(batches):
        chosen = torch.randint(len(inputs), (_BATCH,))
        known = ~all_targets[chosen].isnan()
        optimiser.zero_grad()
        loss(network(signs * all_inputs[chosen])[known], all_targets[chosen][known]).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1)
        optimiser.step()
        schedule.step()
    return {name: weights.numpy().astype(np.float16) for name, weights in network.state_dict().items()}
