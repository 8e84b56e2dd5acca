/// <reference types="node" preserve="true" />
/** @internal */
import '../preload/index.js';

export type { HttpOptions } from './body.js';
export { responseFilter } from './fetch.js';
export { middleware } from './middleware.js';
