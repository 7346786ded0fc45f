export { applyLpd } from './lpd-apply.js';
export { initialLpd } from './lpd-network.js';
export { lpdLearningRate } from './lpd-optimiser.js';
export { LpdTrainer } from './lpd-trainer.js';
