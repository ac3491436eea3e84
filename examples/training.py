"""Fit a cloud of points to a ring by gradient descent, with exact transport as the loss. It needs torch."""

import torch

import drot

torch.manual_seed(0)
points = torch.randn(200, 2, requires_grad=True)
optimizer = torch.optim.Adam([points], lr=0.1)

for step in range(101):
    angles = 2 * torch.pi * torch.rand(200)
    ring = 3 * torch.stack([angles.cos(), angles.sin()], dim=1)

    loss = drot.wasserstein(points, ring)
    optimizer.zero_grad()
    loss.backward()
    optimizer.step()
    if step % 25 == 0:
        print(f"step {step}: loss {loss.item():.3f}")
