/** Slow, plain float64 twins of the kernels, for one slice. They share no code with the engine. */

/** `conv2d` of `[inputs, rows, columns]` with zero padding. With `transpose`, its adjoint, by scattering. */
export function plainConvolve({ outputs, inputs, size, weights }, x, rows, columns, transpose = false) {
  const out = new Float64Array((transpose ? inputs : outputs) * rows * columns);
  forEachTap({ outputs, inputs, size }, rows, columns, (weight, from, to) => {
    if (transpose) out[from] += weights[weight] * x[to];
    else out[to] += weights[weight] * x[from];
  });
  return out;
}

export function plainFilterGradient(bank, input, output, rows, columns) {
  const gradient = new Float64Array(bank.outputs * bank.inputs * bank.size ** 2);
  forEachTap(bank, rows, columns, (weight, from, to) => (gradient[weight] += input[from] * output[to]));
  return gradient;
}

function forEachTap({ outputs, inputs, size }, rows, columns, visit) {
  const radius = (size - 1) / 2;
  let weight = 0;
  for (let o = 0; o < outputs; o++)
    for (let i = 0; i < inputs; i++)
      for (let dy = -radius; dy <= radius; dy++)
        for (let dx = -radius; dx <= radius; dx++, weight++)
          for (let r = Math.max(0, -dy); r < Math.min(rows, rows - dy); r++)
            for (let c = Math.max(0, -dx); c < Math.min(columns, columns - dx); c++)
              visit(weight, (i * rows + r + dy) * columns + c + dx, (o * rows + r) * columns + c);
}

/** Two points on a bin's ray, from the source and the detector as the geometry describes them. */
export function rayEnds({ bins, binSize, axisOffset, fan }, angle, bin) {
  const t = (bin - (bins - 1) / 2 - axisOffset) * binSize;
  const at = (across, depth) => [
    across * Math.cos(angle) - depth * Math.sin(angle),
    across * Math.sin(angle) + depth * Math.cos(angle),
  ];
  if (!fan) return [at(t, 0), at(t, 1)];
  const { sourceDistance, detectorDistance: d, detector } = fan;
  const [across, depth] = detector === 'flat' ? [t, d] : [d * Math.sin(t / d), d * Math.cos(t / d)];
  return [at(0, -sourceDistance), at(across, depth - sourceDistance)];
}

/** Joseph's matrix `[ray][pixel]` in closed form: a tent in the pixel's distance from the ray. */
export function plainProjectorMatrix(geometry) {
  const { rows, columns, pixelSize, angles, bins } = geometry;
  return angles.flatMap((angle) =>
    Array.from({ length: bins }, (_, bin) => {
      const [[x0, y0], [x1, y1]] = rayEnds(geometry, angle, bin);
      const length = Math.hypot(x1 - x0, y1 - y0);
      const [dx, dy] = [(x1 - x0) / length, (y1 - y0) / length];
      const major = Math.max(Math.abs(dx), Math.abs(dy));
      return Float64Array.from({ length: rows * columns }, (_, pixel) => {
        const x = ((pixel % columns) - (columns - 1) / 2) * pixelSize;
        const y = ((rows - 1) / 2 - Math.floor(pixel / columns)) * pixelSize;
        const distance = Math.abs((x - x0) * dy - (y - y0) * dx);
        return (pixelSize / major) * Math.max(0, 1 - distance / (pixelSize * major));
      });
    }),
  );
}
