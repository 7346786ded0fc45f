"""Reconstructs a parallel-beam scan file with an exported foe, icnn, acr or guided regularizer, in PyTorch alone.

    python reconstruct.py SCAN.npz REGULARIZER.safetensors OUT.npy

It minimises ½‖Ax − u‖² + R(x) at the trained weight, with all rays alike. A is a sparse matrix, so keep the scan small.
"""
import json
import sys

import numpy as np
import torch
from safetensors import safe_open
from torch.nn.functional import conv2d


def projector(geometry, angles):
    """Joseph's matrix: a pixel counts by a tent in its distance from the ray."""
    rows, columns, size = geometry["rows"], geometry["columns"], geometry["pixel_size"]
    bins, width = geometry["bins"], geometry["bin_size"]
    y, x = np.mgrid[:rows, :columns].reshape(2, -1)
    x, y = (x - (columns - 1) / 2) * size, ((rows - 1) / 2 - y) * size
    s = (np.arange(bins) - (bins - 1) / 2 - geometry.get("axis_offset", 0)) * width
    views = []
    for angle in angles:
        major = max(abs(np.cos(angle)), abs(np.sin(angle)))
        distance = np.abs(s[:, None] - (x * np.cos(angle) + y * np.sin(angle)))
        views.append(torch.tensor(size / major * np.maximum(1 - distance / (size * major), 0)).to_sparse())
    return torch.cat(views).coalesce()


def filtered(x, filters, bias=None):
    return conv2d(x, filters, bias, padding=filters.shape[-1] // 2)


def maps(g, tensors):
    """Λ of a guided regularizer."""
    h = filtered(20 * g, tensors["net.0.weight"], tensors["net.0.bias"]) + filtered(g - 0.3, tensors["net.level"])
    for layer in range(1, sum(name.endswith(".bias") for name in tensors)):
        h = filtered(h.relu(), tensors[f"net.{layer}.weight"], tensors[f"net.{layer}.bias"])
    return 2 * h.sigmoid()


def main(scan_path, regularizer_path, out):
    scan = np.load(scan_path)
    geometry = json.loads(scan["geometry.json"])
    if "fan" in geometry:
        sys.exit(f"{scan_path} is a fan-beam scan, and this example builds only a parallel beam's matrix.")
    with safe_open(regularizer_path, "pt") as file:
        tensors = {name: file.get_tensor(name).double() for name in file.keys()}
        metadata = file.metadata()
    if metadata["model"] not in ("foe", "icnn", "acr", "guided"):
        sys.exit(f"{regularizer_path} is a {metadata['model']}, whose formula this example does not have.")
    gamma, w, intensity = (float(metadata.get(key, 1)) for key in ("gamma", "w", "intensity"))
    A = projector(geometry, scan["angles"])
    u = torch.tensor(scan["sinogram"]).double().flatten(1).T / intensity
    x = torch.zeros(u.shape[1], 1, geometry["rows"], geometry["columns"], dtype=torch.float64, requires_grad=True)

    def minimise(layers, weights=1):
        optimiser = torch.optim.LBFGS([x], max_iter=400, history_size=10, line_search_fn="strong_wolfe")

        def objective():
            optimiser.zero_grad()
            h = x
            for filters in layers:
                v = filtered(h, filters)
                h = torch.where(v < w, v.clamp(min=0) ** 2 / (2 * w), v - w / 2)
            value = (A @ x.flatten(1).T - u).square().sum() / 2 + gamma * (weights * h).sum()
            value.backward()
            return value

        optimiser.step(objective)
        return x.detach().clone()

    weights = maps(minimise([tensors["first.K"]]), tensors) if "first.K" in tensors else 1
    images = minimise([tensors[name] for name in ("K", "V", "W") if name in tensors], weights)
    np.save(out, (intensity * images[:, 0]).float().numpy())


if __name__ == "__main__":
    main(*sys.argv[1:])
