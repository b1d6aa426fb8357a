"""What the networks for any set of leads share."""

from torch import Tensor


def pooled_over_leads(features: Tensor, scores: Tensor, leads: int) -> Tensor:
    """A weighted mean over the leads, with weights of its own for each channel and moment.

    The result lies between the single leads' values, so it suits any number of leads.

    Args:
        features: (batch * leads) x channels x 1 x time, stored channels-last.
        scores: The logits of the weights. One may serve several successive moments.
        leads: How many successive rows belong to one example.

    Returns:
        Batch x channels x 1 x time, stored channels-last.
    """
    channels, steps = scores.shape[1], scores.shape[3]
    weights = scores.permute(0, 2, 3, 1).reshape(-1, leads, steps, 1, channels).softmax(dim=1)
    rows = features.permute(0, 2, 3, 1).reshape(weights.shape[0], leads, steps, -1, channels)
    pooled = (rows * weights.to(rows.dtype)).sum(dim=1)
    return pooled.reshape(weights.shape[0], 1, -1, channels).permute(0, 3, 1, 2)


def exclusive_log_odds(logits: Tensor) -> Tensor:
    """For classes along axis 1 that exclude each other: the logits whose sigmoid is the softmax."""
    logs = logits.float().log_softmax(dim=1)
    return logs - (1 + 1e-6 - logs.exp()).log()
