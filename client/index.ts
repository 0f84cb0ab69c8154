// The public library. Whatever is exported here keeps working in later releases.
export {
  BadInputError,
  CancelledError,
  MemoryError,
  StorageError,
  SweepjoinError,
  UnavailableError,
  UsageError,
} from '../shared/errors.js';
export type { JobStats, Progress } from '../shared/job/spec.js';
export { connect, createEngine, type Engine, type Pairs, type Row } from './engine.js';
export type {
  ArrowOptions,
  ConnectOptions,
  EngineOptions,
  Input,
  JoinOptions,
  RowsOptions,
  WriteOptions,
} from './options.js';
