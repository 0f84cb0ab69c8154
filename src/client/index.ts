// The public library. Whatever is exported here keeps working in later releases.
export {
  BadInputError,
  CancelledError,
  MemoryError,
  StorageError,
  SweepjoinError,
  UsageError,
} from '../shared/errors.js';
export type { JobStats, Progress } from '../shared/job.js';
export { createEngine, type Engine, type Pairs, type Row } from './engine.js';
export type { EngineOptions, Input, JoinOptions, RowsOptions } from './options.js';
