// piscina tries `require` first, and Node aborts the whole process if a thread is ended while that links an ES module.
export = import('./worker.js').then((worker) => worker.default);
