/** Tomaid as a library. Each job takes the options of its command, and optional hooks for aborting and for events. */

export { readAnswers, saveAnswers, type Answers } from './jobs/answers.js';
export { bench, type Benchmark } from './jobs/bench/bench.js';
export { checkModel, type ModelReport } from './jobs/check-model.js';
export { convert, type ConvertResult } from './jobs/convert.js';
export { demo, type DemoResult } from './jobs/demo.js';
export { doctor, type Diagnosis } from './jobs/doctor.js';
export { draw } from './jobs/draw.js';
export { evaluate, type Evaluation, type Score, type SliceEvent } from './jobs/evaluate.js';
export { exportRun, type ExportResult } from './jobs/export-run.js';
export { inspect, type Inspection } from './jobs/inspect.js';
export { reconstruct, type ReconstructResult } from './jobs/reconstruction/reconstruct.js';
export { repeatJob, repeatRun } from './jobs/repeat.js';
export type { CommandLine } from './jobs/command-line.js';
export { reproduce, type Reproduction } from './jobs/reproduce/reproduce.js';
export { simulate, type SimulateResult } from './jobs/simulation/simulate.js';
export { sweep, type SweepOptions, type SweepResult } from './jobs/sweep/sweep.js';
export { planTraining, train, type TrainingPlan } from './jobs/training/train.js';
export type { TrainOptions } from './jobs/training/options.js';
export type { TrainEvent, TrainResult } from './jobs/training/session.js';
export type { CommonEvent, Job, JobHooks } from './jobs/job.js';

export { builtInRegularizers, loadRegularizer, methods, type Method } from './jobs/catalogue.js';
export { readRegularizer, writeRegularizer, type Regularizer } from './storage/regularizer-file.js';
export { readRun, type Run } from './storage/run/run-folder.js';
export type { TraceLine } from './storage/run/trace.js';
export { findImages } from './images/images.js';
export { openScan } from './scans/open-scan.js';
export type { ImageSeries, Scan } from './formats/arrays/sources.js';

export { AmbiguousInputError, InputError, OutOfMemoryError, TomaidError } from './core/errors.js';
export { parallelGeometry, type Geometry } from './core/geometry.js';
export type { Stack } from './core/stack.js';
export { psnr, ssim } from './operators/metrics.js';
export { backproject, fbp, penaltyGradients, penaltyValues, project, reconstructArrays } from './jobs/arrays.js';

export * from './models/custom/blocks.js';
export type { ModelDefinition } from './models/custom/definition.js';
export type { Expression, FilterBank } from './backend/expression.js';
export { useModel, useModelFiles } from './jobs/model-files.js';
