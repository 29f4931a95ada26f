"""The loops of the smooth fit that NumPy cannot do quickly. Each row is computed on its own."""

import numpy as np

from arviz_spin.core.jit import kernel


@kernel
def values_at(draws: np.ndarray, lower: np.ndarray, upper: np.ndarray, at: np.ndarray) -> None:
    """Replace positions in sorted rows by values. Ties spread halfway to their neighbours."""
    top = draws.shape[1] - 1
    for row in range(len(at)):
        for j in range(at.shape[1]):
            position = at[row, j] if at[row, j] > 0 else 0.0  # NaN must not become an index
            position = position if position < top else top
            first = last = int(position + 0.5)
            value = draws[row, first]
            while first > 0 and draws[row, first - 1] == value:
                first -= 1
            while last < top and draws[row, last + 1] == value:
                last += 1
            down = value - draws[row, first - (first > 0)]
            up = draws[row, last + (last < top)] - value
            if first == last:
                at[row, j] = value + (position - first) * (up if position > first else down)
                continue
            # An outermost run spreads as far out as in, unless it lies on its bound. Just
            # under half a step, since rounded draws can be exactly that far from it.
            if first == 0 and value - 0.499 * up >= lower[row]:
                down = up
            if last == top and value + 0.499 * down <= upper[row]:
                up = down
            along = (position - first + 0.5) / (last - first + 1)
            at[row, j] = value + (along * (down + up) - down) / 2


@kernel
def cubics_at(curve: np.ndarray, at: np.ndarray) -> None:
    """Replace positions, clipped to the grid, by cubics through (row, value or slope, point)."""
    top = curve.shape[2] - 1 - 1e-12
    for row in range(len(at)):
        for j in range(at.shape[1]):
            position = at[row, j] if at[row, j] > 0 else 0.0
            position = position if position < top else top
            i = int(position)
            t, rise = position - i, curve[row, 0, i + 1] - curve[row, 0, i]
            bow = (1 - t) * (curve[row, 1, i] - rise) - t * (curve[row, 1, i + 1] - rise)
            at[row, j] = curve[row, 0, i] + t * (rise + (1 - t) * bow)


@kernel
def add_product(vectors: np.ndarray, table: np.ndarray, out: np.ndarray) -> None:
    """Add ``vectors @ table`` to `out`, skipping the vectors' zeros."""
    for row in range(len(vectors)):
        for i in range(len(table)):
            factor = vectors[row, i]
            if factor != 0:
                for j in range(table.shape[1]):
                    out[row, j] += factor * table[i, j]


@kernel
def quadratic_forms(
    spacings: np.ndarray, forms: np.ndarray, products: np.ndarray, out: np.ndarray
) -> None:
    """Evaluate forms, given by pair i >= j, on both mirrors at once. `products` is scratch."""
    for row in range(len(spacings)):
        for mirror in range(2):
            for i in range(spacings.shape[2]):
                for j in range(i + 1):
                    product = spacings[row, mirror, i] * spacings[row, mirror, j]
                    products[mirror, i * (i + 1) // 2 + j] = product
        for model in range(len(forms)):
            plain = mirrored = 0.0
            for pair in range(forms.shape[1]):
                plain += forms[model, pair] * products[0, pair]
                mirrored += forms[model, pair] * products[1, pair]
            out[row, 0, model], out[row, 1, model] = plain, mirrored


@kernel
def apply_mixture(
    model_probs: np.ndarray,
    matrices: np.ndarray,
    spacings: np.ndarray,
    mixed: np.ndarray,
    out: np.ndarray,
) -> None:
    """Multiply the log spacings by the models' averaged matrices. `mixed` is scratch."""
    n_spacings = spacings.shape[2]
    for row in range(len(model_probs)):
        for mirror in range(2):
            for cell in range(len(mixed)):
                mixed[cell] = 0.0
            for model in range(len(matrices)):
                model_prob = model_probs[row, mirror, model]
                if model_prob != 0:
                    for cell in range(len(mixed)):
                        mixed[cell] += model_prob * matrices[model, cell]
            for i in range(out.shape[2]):
                total = 0.0
                for j in range(n_spacings):
                    # Unsigned, the index needs no check for wrapping around.
                    total += mixed[np.uint64(i * n_spacings + j)] * spacings[row, mirror, j]
                out[row, mirror, i] = total
