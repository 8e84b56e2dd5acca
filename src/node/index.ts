export { toDuplex } from './duplex.js';
export { type FileSource, file } from './file.js';
export { type FileOptions, toFile } from './to-file.js';
