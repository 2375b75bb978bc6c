"""The beat network in PyTorch. Its weights bear the names and shapes under which the engine runs them."""

import logging
from collections.abc import Sequence

import numpy as np

from analytics.models.inference import Arrays
from analytics.stages.beat_network import DILATIONS, KERNEL, LEAD, POOLED_AFTER, STRIDE, WIDTH
from analytics.stages.template import READ, ROWS
from analytics.training.heart.beats import JUDGED, LAGS, Streams
from analytics.training.networks import nn, torch

logger = logging.getLogger(__name__)

# The answer should lie near the beat's loudest moment: each of this many samples away costs one nat.
_LAG_SCALE = 5
# For this share of the training, templates are learned partly from the true beats.
_TAUGHT_SHARE = 0.08
# Beats. An error in the count much under this is not worth mending.
_COUNT_FLOOR = 0.25
# (frames, KERNEL): the samples that the first layer reads.
_PATCHES = (np.arange(0, READ, STRIDE)[:, None] + np.arange(KERNEL) - LEAD).clip(0, READ - 1)


class Dense(nn.Module):
    def __init__(self, inputs: int, outputs: int, gain: float, bias: float = 0) -> None:
        super().__init__()
        self.weight = nn.Parameter(torch.randn(inputs, outputs) * gain / inputs**0.5)
        self.bias = nn.Parameter(torch.full((outputs,), float(bias)))

    def forward(self, values: torch.Tensor) -> torch.Tensor:
        return nn.functional.linear(values, self.weight.T, self.bias)


class BeatNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.first = Dense(KERNEL * ROWS, WIDTH, 1)
        self.layers = nn.ModuleList(Dense(3 * WIDTH, WIDTH, 0.5) for _ in DILATIONS)
        self.pooled = Dense(WIDTH, WIDTH, 0.1)
        self.last = Dense(WIDTH, STRIDE, 0.1, bias=-3.5)
        self.doubt = Dense(WIDTH, 1, 0.01, bias=0.5)

    def forward(self, rows: torch.Tensor, shares: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        patches = rows.transpose(-1, -2)[..., torch.from_numpy(_PATCHES), :].flatten(-2)
        frames = (self.first(patches).relu() * shares[..., None, None]).sum(dim=1)
        # As an image one row high with its channels last, for which PyTorch has its quickest convolution.
        frames = frames[:, None].permute(0, 3, 1, 2)
        for number, (layer, gap) in enumerate(zip(self.layers, DILATIONS, strict=True)):
            kernel = layer.weight.T.reshape(WIDTH, 1, 3, WIDTH).permute(0, 3, 1, 2)
            frames = frames + nn.functional.conv2d(frames, kernel, layer.bias, 1, (0, gap), (1, gap)).relu()
            if number == POOLED_AFTER:
                frames = frames + self.pooled(frames.mean(dim=(2, 3)))[..., None, None]
        return self.last(frames.permute(0, 2, 3, 1)).flatten(1), self.doubt(frames.mean(dim=(2, 3)))[:, 0]


def fit(groups: Sequence[Streams], batches: int, seed: int) -> Arrays:
    torch.manual_seed(seed)
    network = BeatNetwork()
    inner = [layer.weight for layer in (network.first, *network.layers)]
    others = [each for each in network.parameters() if all(each is not weight for weight in inner)]
    optimisers = (
        torch.optim.Muon(inner, 0.01, weight_decay=0.01, ns_steps=4),
        torch.optim.Adam(others, 0.004, (0.9, 0.99), fused=True),
    )
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(each, lambda done: min((done + 1) / 100, 1.02 - done / batches))
        for each in optimisers
    ]
    lag_prior, losses = torch.log_softmax(-torch.tensor(np.abs(LAGS), dtype=torch.float32) / _LAG_SCALE, 0), []
    for number in range(batches):
        streams = groups[number % len(groups)]
        found, beats, usable = streams.measure()
        rows, shares = np.array([each.rows for each in found]), np.array([each.shares for each in found])
        logits, doubt = network(torch.from_numpy(rows), torch.from_numpy(shares))
        judged, mask = logits[:, JUDGED], torch.from_numpy(usable)
        # The Bernoulli log-likelihood of the true beats, summed over the lag at which they are marked.
        fits = (torch.from_numpy(beats) @ (judged * mask)[..., None])[..., 0] + lag_prior
        timing = (nn.functional.softplus(judged) * mask).sum(dim=1) - fits.logsumexp(dim=1)
        # The rate is a count, so the count is judged too, by a Laplace likelihood whose scale is the doubt.
        count = (fits.detach().softmax(dim=1) * torch.from_numpy(beats @ usable[..., None])[..., 0]).sum(dim=1)
        error = (((judged.sigmoid() * mask).sum(dim=1) - count) ** 2 + _COUNT_FLOOR**2).sqrt()
        loss = (timing + error * (-doubt).exp() + doubt).mean()
        network.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 5, foreach=True)
        for part in (*optimisers, *schedules):
            part.step()
        probabilities = logits.detach().sigmoid().numpy()
        taught = round(len(beats) * max(1 - number / batches / _TAUGHT_SHARE, 0))
        probabilities[:taught, JUDGED] = beats[:taught, 2 * int(-LAGS[0])]
        streams.learn(found, probabilities)
        losses.append(loss.item())
        if len(losses) == 300:
            logger.info("Batch %d of %d: loss %.2f", number + 1, batches, np.mean(losses))
            losses.clear()
    return {name: weights.numpy().astype(np.float16) for name, weights in network.state_dict().items()}
