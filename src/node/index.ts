/// <reference types="node" preserve="true" />

export { type ParallelOptions, parallel } from '../parallel/parallel.js';
export { type Connection, type ConnectionOptions, connect } from './connection.js';
export { toDuplex } from './duplex.js';
export { type FileSource, type FileSourceOptions, file } from './file.js';
export type { LogEntry } from './stream-log.js';
export { type FileOptions, toFile } from './to-file.js';
