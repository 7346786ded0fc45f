/** Axis orders that turn PyTorch's `[outputs, inputs, size, size]` into TensorFlow's `[size, size, inputs, outputs]`… */
export const toTensorflowFilters = [2, 3, 1, 0];

/** …and back. */
export const toTorchFilters = [3, 2, 0, 1];
